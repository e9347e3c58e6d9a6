"""Read the element and group parts, and any Fortran after them, into one kernel for each type.

Only the cards that lead to F are compiled. Derivatives are exact, so G and H cards are not needed.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import groupby

from nlpcard.compiler.kernel import Kernel, Library
from nlpcard.diagnostics import DeckError, Diagnostic, Position
from nlpcard.formats.sif.cards import Card, Indicator, Scanner, indicator
from nlpcard.formats.sif.model import FunctionType, Model, paired_fields, unknown_code
from nlpcard.formats.sif.names import Mistake, Table
from nlpcard.fortran import syntax
from nlpcard.fortran.parser import parse_expression, parse_program

_RESULT = "$F"
_TYPES: dict[str, syntax.Type] = {"R": "REAL", "I": "INTEGER", "L": "LOGICAL"}
_FORTRAN_NAME = re.compile(r"[A-Z][A-Z0-9_]*")

Formula = list[Card]  # a card with its continuations


class Part:
    """The element part or the group part."""

    def __init__(self, types: Table[FunctionType]) -> None:
        self._types = types
        self._temporaries: dict[str, tuple[syntax.Type, syntax.Entity]] = {}
        self._globals: list[syntax.Statement] = []
        self._individuals: dict[str, list[Formula]] = {}  # each starts with its T card
        self.has_externals = False

    def read(self, cards: Iterable[Card | Indicator]) -> None:
        section, formulas = "", None
        for item in _joined(cards):
            if isinstance(item, Indicator):
                if (section := item.keyword) not in ("TEMPORARIES", "GLOBALS", "INDIVIDUALS"):
                    raise item.error(f"{section} cannot stand in this part", "end the part with ENDATA first")
                continue
            card = item[0]
            if section == "TEMPORARIES":
                self._declare(card)
            elif section == "GLOBALS":
                if card.code not in ("A", "I", "E"):
                    raise unknown_code(card, section, "A, I and E")
                self._globals.append(_statement(item))
            elif section == "INDIVIDUALS":
                formulas = self._add_individual(item, formulas)
            elif card.code not in ("EV", "IV", "EP", "GV", "GP"):  # some decks repeat their types here
                raise card.error(1, "TEMPORARIES, GLOBALS or INDIVIDUALS must come before this card")

    def _declare(self, card: Card) -> None:
        if card.code not in ("R", "I", "L", "M", "F"):
            raise unknown_code(card, "TEMPORARIES", "R, I, L, M and F")
        self.has_externals |= card.code == "F"
        if card.code in _TYPES:
            # An array's dimensions may run on into the next field.
            target = _variable(card, 2, card.field2 + card.field3 if "(" in card.field2 else "")
            dimensions = tuple((None, size) for size in target.arguments) if isinstance(target, syntax.Apply) else ()
            self._temporaries[target.name] = _TYPES[card.code], syntax.Entity(target.name, dimensions, target.position)

    def _add_individual(self, formula: Formula, formulas: list[Formula] | None) -> list[Formula]:
        card = formula[0]
        if card.code not in ("T", "R", "A", "I", "E", "F", "G", "H"):
            raise unknown_code(card, "INDIVIDUALS", "T, R, A, I, E, F, G and H")
        if card.code == "T":
            if (name := _look_up(self._types, card, 2).name) in self._individuals:
                raise card.error(2, f"the type {name} was defined on line {self._individuals[name][0][0].line}")
            formulas = self._individuals[name] = []
        elif formulas is None:
            raise card.error(1, "a T card must come first, to name the type")
        formulas.append(formula)
        return formulas

    def kernel(self, kind: FunctionType, library: Library) -> Kernel:
        if (formulas := self._individuals.get(kind.name)) is None:
            mend = f"add its T and F cards to the {kind.kind.upper()}S part"
            raise kind.card.error(2, f"the {kind.kind} type {kind.name} has no function", mend)
        values = [k for k, formula in enumerate(formulas) if formula[0].code == "F"]
        if not values:
            raise formulas[0][0].error(2, f"the {kind.kind} type {kind.name} has no F card")
        # A variable that shares its name with an internal one goes by a name that no expression can hold.
        inputs = {name: f"${name}." if name in kind.internals else name for name in kind.variables}
        reserved = {*kind.variables, *kind.internals, *kind.parameters}
        statements = [
            *self._declarations(kind, reserved),
            *(statement for statement in self._globals if _assigned(statement) not in reserved),
            *_internal_variables(kind, formulas, inputs),
            *(_statement(formula) for formula in formulas[: values[-1] + 1] if formula[0].code in ("A", "I", "E", "F")),
        ]
        return Kernel(statements, list(inputs.values()), list(kind.parameters), _RESULT, library)

    def _declarations(self, kind: FunctionType, reserved: set[str]) -> Iterator[syntax.Statement]:
        position = kind.card.position(2)
        declared = [entry for name, entry in self._temporaries.items() if name not in reserved]
        declared += [("REAL", syntax.Entity(name, (), position)) for name in kind.internals]
        for fortran_type, entries in groupby(declared, key=lambda entry: entry[0]):
            entities = tuple(entity for _, entity in entries)
            yield syntax.Statement(None, syntax.Declaration(fortran_type, entities), entities[0].position)


class Formulas:
    """Everything after the data part."""

    def __init__(self, model: Model, scanner: Scanner) -> None:
        self._parts = {"element": Part(model.element_types), "group": Part(model.group_types)}
        fortran: dict[int, str] = {}
        for text in scanner.significant_lines():
            heading = None if text[0].isspace() else indicator(text, Position(scanner.read, 1, text))
            if heading is None:
                fortran[scanner.read] = text
            elif heading.keyword in ("ELEMENTS", "GROUPS"):
                self._parts[heading.keyword[:-1].lower()].read(scanner.part(expressions=True))
            elif heading.keyword != "ENDATA":
                raise heading.error(f"{heading.keyword} cannot follow ENDATA", "only ELEMENTS, GROUPS or Fortran may")
        self._library = self._read_fortran(model, fortran)

    def _read_fortran(self, model: Model, lines: dict[int, str]) -> Library:
        if not lines:
            return Library([])
        first = min(lines)
        try:
            return Library(parse_program([lines.get(line, "") for line in range(first, max(lines) + 1)], first))
        except DeckError as error:
            if any(part.has_externals for part in self._parts.values()):
                raise
            position = error.diagnostics[0].position or Position(first, 1, lines[first])
            model.warnings.add(position, f"the text after ENDATA is passed over: {error.diagnostics[0].message}")
            return Library([])

    def kernel(self, kind: FunctionType) -> Kernel:
        return self._parts[kind.kind].kernel(kind, self._library)


def product_kernel(position: Position) -> Kernel:
    """X*Y, the element of a quadratic term."""
    product = syntax.Chain([syntax.Name("X", position), syntax.Name("Y", position)], ["*"], [position])
    statement = syntax.Statement(None, syntax.Assignment(syntax.Name(_RESULT, position), product), position)
    return Kernel([statement], ["X", "Y"], [], _RESULT, Library([]))


def _joined(cards: Iterable[Card | Indicator]) -> Iterator[Formula | Indicator]:
    formula: Formula = []
    for card in cards:
        if isinstance(card, Card) and card.code.endswith("+"):
            if not formula or formula[0].code != card.code[0]:
                raise card.error(1, f"{card.code} must follow the {card.code[0]} card that it continues")
            formula.append(card)
            continue
        if formula:
            yield formula
        formula = [card] if isinstance(card, Card) else []
        if isinstance(card, Indicator):
            yield card
    if formula:
        yield formula


def _look_up(table: Table[FunctionType], card: Card, field: int) -> FunctionType:
    try:
        return table[card.word(field)]
    except Mistake as mistake:
        raise card.error(field, mistake.message, mistake.mend) from None


def _variable(card: Card, field: int, text: str = "") -> syntax.Name | syntax.Apply:
    text, position = text or card.name(field, "a Fortran variable"), card.position(field)
    if _FORTRAN_NAME.fullmatch(text.upper()):
        return syntax.Name(text.upper(), position)
    if not isinstance(target := parse_expression([(text, position)]), syntax.Name | syntax.Apply):
        raise card.error(field, f"{text!r} is not a Fortran name")
    return target


def _expression(formula: Formula) -> syntax.Expression:
    for card in formula:
        if (card.field3 and card.code not in ("I", "E")) or (card.field2 and card.code.endswith(("F", "+"))):
            field = 3 if card.field3 else 2
            if not _FORTRAN_NAME.fullmatch(card.word(field).upper()) or card.text[23:24].strip() or not card.field4:
                raise card.error(field, "an expression must start in column 25 or later")
    if not (pieces := [(card.field4, card.position(4)) for card in formula if card.field4]):
        raise formula[0].error(4, "the expression is missing", "it goes in columns 25-65")
    return parse_expression(pieces)


def _statement(formula: Formula) -> syntax.Statement:
    """An A, I, E or F card as Fortran."""
    card = formula[0]
    position = card.position(1)
    body: syntax.Body
    if card.code == "F":
        body = syntax.Assignment(syntax.Name(_RESULT, position), _expression(formula))
    elif card.code == "A":
        body = syntax.Assignment(_variable(card, 2), _expression(formula))
    else:
        test: syntax.Expression = _variable(card, 2)
        if card.code == "E":
            test = syntax.Unary(".NOT.", test, test.position)
        body = syntax.LogicalIf(test, syntax.Assignment(_variable(card, 3), _expression(formula)))
    return syntax.Statement(None, body, position)


def _assigned(statement: syntax.Statement) -> str:
    body = statement.body.action if isinstance(statement.body, syntax.LogicalIf) else statement.body
    assert isinstance(body, syntax.Assignment)
    return body.target.name


def _internal_variables(
    kind: FunctionType, formulas: list[Formula], inputs: dict[str, str]
) -> Iterator[syntax.Statement]:
    """The R cards as assignments, u = Wv."""
    terms: dict[str, list[syntax.Expression]] = {name: [] for name in kind.internals}
    for formula in formulas:
        for card in formula if formula[0].code == "R" else ():
            internal = _member(kind.internals, card if card.field2 else formula[0], 2)
            for field in paired_fields(card):
                position = card.position(field)
                variable = syntax.Name(inputs[_member(kind.variables, card, field)], position)
                weight = syntax.Constant(card.number(field + 1), position)
                terms[internal].append(syntax.Chain([weight, variable], ["*"], [position]))
    position = formulas[0][0].position(2)
    for name, operands in terms.items():
        if not operands:
            raise DeckError(Diagnostic(f"no R card gives the internal variable {name} of {kind.name}", position))
        others = len(operands) - 1
        value = syntax.Chain(operands, ["+"] * others, [position] * others) if others else operands[0]
        yield syntax.Statement(None, syntax.Assignment(syntax.Name(name, position), value), position)


def _member(table: Table[int], card: Card, field: int) -> str:
    if (name := card.word(field).upper()) not in table:
        raise card.error(field, f"{name!r} is not {table.kind}", table.likely(name))
    return name
