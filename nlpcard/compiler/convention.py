"""How a classic deck's statements are called: ALPHA goes in, and FNT, GBAR, FNTX and G come out.

In bare statements, FUNT and FFXGGX these names mean the same things, whether they are arguments, in COMMON or neither.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from typing import Any

from nlpcard.compiler.graph import Value
from nlpcard.compiler.image import BLOCK, Image
from nlpcard.compiler.machine import Fault, Machine, Place
from nlpcard.compiler.supplied import Entry
from nlpcard.compiler.tracing import Results
from nlpcard.diagnostics import Position
from nlpcard.fortran import syntax
from nlpcard.fortran.checker import check, never_set, reached
from nlpcard.fortran.program import Symbol, Unit
from nlpcard.fortran.scope import Scope

_ENTRIES = "", "FUNT", "FFXGGX"  # in the order in which they run
_RANKS = {"ALPHA": 1, "FNT": 0, "GBAR": 1, "FNTX": 1, "G": 2}
_ROWS = 10**7  # of a G that has no DIMENSION


class Convention:
    def __init__(self, statements: Sequence[syntax.Statement], n: int, meq: int, mineq: int, sign: float) -> None:
        self._n, self._m, self._sign = n, meq + mineq, sign
        self._sizes = {"N": n, "MEQ": meq, "MINEQ": mineq, "M": meq + mineq}
        self._roles: dict[Symbol, str] = {}
        self.units, self.warnings, self.errors = check(statements, self._prepare)
        self._last = statements[-1].position if statements else None
        entries = [name for name in _ENTRIES if name in self.units]
        self.unset = never_set(self.units, entries)
        called = {callee for name in entries for callee in reached(self.units, [name])[1:]}
        self._entries = [self.units[name] for name in entries if name not in called]
        self._image = Image(self.units)

    def link(self) -> None:
        """Give the roles their storage. Raises DeckError."""
        image, n = self._image, self._n
        self._shared = {role: image.new_block() for role in _RANKS}
        self._shared["ALPHA"] = self._shared["ALPHA"]._replace(end=self._shared["ALPHA"].address + n)
        for symbol, role in list(self._roles.items()):
            if role in self._sizes:
                image.presets[symbol] = float(self._sizes[role]) if symbol.type == "REAL" else self._sizes[role]
                del self._roles[symbol]
            elif role == "G" and symbol.feeds_others and not symbol.dummy:
                del self._roles[symbol]  # the deck's own table, which happens to have that name
            elif symbol.common is None:
                image.storage[symbol] = self._shared[role]
        image.link()

    def _prepare(self, scope: Scope, subprograms: Container[str]) -> None:
        unit = scope.unit
        entry = unit.kind == "PROGRAM" or (unit.kind == "SUBROUTINE" and unit.name in _ENTRIES)
        for name in self._sizes:
            known = unit.symbols.get(name)
            passed = known and (known.common is not None or (entry and known.dummy))
            if (passed or (entry and name != "M")) and name not in scope.bounds and name not in scope.constants:
                self._roles[scope.give(name, "INTEGER")] = name
        if not entry:
            return
        for name, role in _names(scope, subprograms).items():
            symbol = scope.give(name, "REAL")
            self._roles[symbol] = role
            if symbol.type != "REAL" or name in scope.constants:
                scope.findings.error(f"{name} must be a real variable", symbol.position)
            elif name not in scope.bounds:
                scope.bounds |= {name: self._bounds(role, symbol)} if _RANKS[role] else {}
            elif len(scope.bounds[name]) != _RANKS[role]:
                shape = "a single number" if role == "FNT" else "an array with one subscript"
                scope.findings.error(f"{name} must be {shape}", symbol.position)

    def _bounds(self, role: str, symbol: Symbol) -> tuple[syntax.Bounds, ...]:
        """In COMMON an array has its own size. Elsewhere it is open, and a store past its size is found later."""
        sizes: list[Any] = [_ROWS, None][-_RANKS[role] :]
        if symbol.common is not None:
            sizes = {"GBAR": [self._m], "G": [self._m, self._n]}.get(role, [self._n])
        return tuple((None, None if size is None else syntax.Constant(size, symbol.position)) for size in sizes)

    def run(self, machine: Machine, x: Sequence[Value]) -> Results:
        self._image.load(machine)
        for symbol, place in self._homes(machine, "ALPHA"):
            if place.end - place.address < self._n:
                raise Fault(f"{symbol.name} has room for fewer than N = {self._n} variables", symbol.position)
            machine.memory.update(zip(range(place.address, place.end), x, strict=False))
        for unit in self._entries:
            self._call(machine, unit)
        objective = self._stored(machine, "FNT")
        if not objective and "FUNT" in self.units:  # it was called, but with another name for its result
            self._call(machine, self.units["FUNT"])
            objective = self._stored(machine, "FNT")
        constraints = self._stored(machine, "GBAR")
        found = [objective.get((0, 0)) or self._missing(machine, "FNT", self._last)]
        last = max((position for _, position in constraints.values() if position), default=self._last)
        found += [constraints.get((i, 0)) or self._missing(machine, f"GBAR({i + 1})", last) for i in range(self._m)]
        values = [self._sign * found[0][0], *(value for value, _ in found[1:])]
        supplied = [
            Entry(0, j, self._sign * value, at) for (j, _), (value, at) in self._stored(machine, "FNTX").items()
        ]
        supplied += [Entry(i + 1, j, value, at) for (i, j), (value, at) in self._stored(machine, "G").items()]
        return Results(values, [position for _, position in found], supplied)

    def _call(self, machine: Machine, unit: Unit) -> None:
        image = self._image
        for dummy in unit.parameters:
            if dummy in image.presets:
                machine.store(image.address(dummy), image.presets[dummy])
            elif dummy.procedure:
                raise Fault(f"nothing is passed to {unit.name} for the procedure {dummy.name}", dummy.position)
            elif dummy not in image.storage:
                image.storage[dummy] = image.new_block()
        image.call(machine, unit, [image.storage[dummy] for dummy in unit.parameters])

    def _homes(self, machine: Machine, role: str) -> Iterator[tuple[Symbol, Place]]:
        """Each place that holds a role, once, by preference in the shape of a unit that stores into it."""
        homes = {}
        for symbol in sorted((s for s, its in self._roles.items() if its == role), key=lambda s: s.assigned):
            storage = self._image.storage[symbol]
            shaped = machine.places.get(symbol, storage)
            if shaped.address != storage.address:  # an argument for which the deck passed something of its own
                homes[shaped.address] = symbol, shaped
            homes[storage.address] = symbol, storage._replace(bounds=shaped.bounds)
        return iter(homes.values())

    def _stored(self, machine: Machine, role: str) -> dict[tuple[int, int], tuple[Value, Position]]:
        """What has been put into a role, by row and column. Past its size there may be only zeros."""
        height, width = {"FNT": (1, 1), "GBAR": (self._m, 1), "FNTX": (self._n, 1), "G": (self._m, self._n)}[role]
        stored = {}
        for symbol, place in self._homes(machine, role):
            if role == "G" and not place.bounds:
                continue
            rows = place.bounds[1][2] if role == "G" else BLOCK
            first, end = place.address, place.address + 1 if role == "FNT" else place.end
            for address in [first] if role == "FNT" else sorted([a for a in machine.memory if first <= a < end]):
                if (value := machine.memory.get(address)) is None:
                    continue
                column, row = divmod(address - first, rows)
                position = machine.origins.get(address, symbol.position)
                if row < height and column < width:
                    stored[row, column] = value, position
                elif value and address in machine.origins:
                    name = f"{symbol.name}({row + 1}{f',{column + 1}' if role == 'G' else ''})"
                    size = f"N is {self._n}" if role == "FNTX" or row < height else f"MEQ + MINEQ is {self._m}"
                    machine.recover(Fault(f"{name} is set, but {size}", position))
        return dict(sorted(stored.items(), key=lambda item: item[0]))

    def _missing(self, machine: Machine, name: str, position: Position | None) -> tuple[Value, Position | None]:
        reason = ", so there is no objective" if name == "FNT" else f", but MEQ + MINEQ is {self._m}"
        return machine.recover(Fault(f"{name} is never set{reason}", position, name=name)), position


def _names(scope: Scope, subprograms: Container[str]) -> dict[str, str]:
    """The role of each name. Arguments with names of their own take the unused roles, in the report's order."""
    unit = scope.unit
    names = {role: role for role in _RANKS if role != "G" or _has_jacobian(scope, subprograms)}
    # Beside ALPHA, an array with another name is more likely to be work space than a derivative.
    roles = ["ALPHA", "FNT"] if unit.name == "FUNT" else ["FNT", "GBAR"] if "ALPHA" in unit.symbols else list(_RANKS)
    unused = [role for role in roles if unit.parameters and role not in unit.symbols and not _targets(scope, role)]
    for dummy in unit.parameters:
        fitting = [role for role in unused if _RANKS[role] == len(scope.bounds.get(dummy.name, ()))]
        if fitting and dummy.type == "REAL" and dummy.name not in names:
            names[dummy.name] = fitting[0]
            unused.remove(fitting[0])
    return names


def _targets(scope: Scope, name: str) -> list[syntax.Name | syntax.Apply]:
    bodies = [s.body.action if isinstance(s.body, syntax.LogicalIf) else s.body for s in scope.statements]
    return [body.target for body in bodies if isinstance(body, syntax.Assignment) and body.target.name == name]


def _has_jacobian(scope: Scope, subprograms: Container[str]) -> bool:
    """G is also a natural name for gravity, a function or a vector."""
    if "G" in scope.bounds:
        return len(scope.bounds["G"]) == 2 and scope.type_of("G") == "REAL"
    if "G" in subprograms or "G" in scope.constants:
        return False
    for target in _targets(scope, "G"):
        subscripts = target.arguments if isinstance(target, syntax.Apply) else ()
        reals = [item for item in subscripts if isinstance(item, syntax.Name) and scope.type_of(item.name) == "REAL"]
        return len(subscripts) == 2 and not reals
    known = scope.unit.symbols.get("G")
    data = [target for s in scope.statements if isinstance(s.body, syntax.Data) for d in s.body.sets for target in d[0]]
    if any(isinstance(target, syntax.Name) and target.name == "G" for target in data):
        return False
    return known.dummy if known else False
