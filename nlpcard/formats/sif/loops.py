"""Run the cards of the data part, loops included, within the limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from nlpcard.formats.sif.cards import Card
from nlpcard.formats.sif.limits import MAX_COEFFICIENTS, MAX_LOOP_DEPTH, MAX_LOOP_WORK, MAX_NAMES
from nlpcard.formats.sif.model import Model, Step
from nlpcard.formats.sif.names import Mistake

CODES = frozenset(("DO", "DI", "OD", "ND"))

_CHECK_EVERY = 8192  # cards
_FORECAST_AFTER = 500_000  # cards of one nest of loops, which then show its pace


class _Usage(NamedTuple):
    work: float = 0
    coefficients: float = 0
    names: float = 0


class _Loop:
    def __init__(self, card: Card) -> None:
        self.card = card
        self.index = card.name(2, "the loop's index")
        self.first, self.last = card.name(3, "the loop's first value"), card.name(5, "the loop's last value")
        self.increment: Card | None = None
        self.body: list[tuple[Card, Step]] = []
        self.turn = self.turns = 0


class Runner:
    """Runs a card at once, or keeps it until the outermost loop around it is closed."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._open: list[_Loop] = []
        self._running: list[_Loop] = []
        self._work = 0
        self._next_check = _CHECK_EVERY
        self._before_nest = _Usage()
        self._checked_names = 0.0

    def add(self, card: Card, step: Step) -> None:
        if self._open:
            self._open[-1].body.append((card, step))
            return
        _run(((card, step),))
        self._work += 1
        if self._work > self._next_check:
            self._check_limits(card)

    def control(self, card: Card) -> None:
        """Obey a DO, DI, OD or ND card."""
        if card.code == "DO":
            if len(self._open) == MAX_LOOP_DEPTH:
                raise card.error(1, f"loops are nested past the limit of {MAX_LOOP_DEPTH}")
            self._open.append(_Loop(card))
        elif card.code == "DI":
            if not self._open:
                raise card.error(1, "DI must follow a DO card")
            named = [loop for loop in self._open if loop.index == card.field2] or self._open
            named[-1].increment = card
        elif not self._open:
            self._model.warnings.add(card.position(1), f"{card.code} has no loop to close")
        else:
            # OD closes the innermost loop whatever index it names, as many decks of the collection need.
            for _ in range(len(self._open) if card.code == "ND" else 1):
                self._close(self._open.pop())

    def end_section(self) -> None:
        if self._open:
            raise self._open[-1].card.error(1, "this loop is still open at the end of its section", "add an ND card")

    def _close(self, loop: _Loop) -> None:
        self.add(loop.card, lambda: self._repeat(loop))

    def _repeat(self, loop: _Loop) -> None:
        integers, index, body, cost = self._model.integers, loop.index, loop.body, len(loop.body) + 1
        increment = self._increment(loop.increment) if loop.increment else 1
        values = range(integers[loop.first], integers[loop.last] + (1 if increment > 0 else -1), increment)
        loop.turns = len(values)
        if self._work + loop.turns * cost > MAX_LOOP_WORK:
            raise _too_much_work(loop.card, f"this loop has {loop.turns:,} turns")
        if not self._running:
            self._before_nest = self._usage()
        self._running.append(loop)
        for loop.turn, integers[index] in enumerate(values):
            _run(body)
            self._work += cost
            if self._work > self._next_check:
                self._check_limits(loop.card)
        self._running.pop()

    def _increment(self, card: Card) -> int:
        try:
            increment = self._model.integers[card.name(3, "the loop's increment")]
        except Mistake as mistake:
            raise mistake.at(card) from None
        if not increment:
            raise card.error(3, "the loop's increment is zero")
        return increment

    def _check_limits(self, card: Card) -> None:
        self._next_check = self._work + _CHECK_EVERY
        work, coefficients, names = self._forecast()
        card = self._running[0].card if self._running else card
        if work > MAX_LOOP_WORK:
            raise _too_much_work(card, "these loops have too many turns")
        if coefficients > MAX_COEFFICIENTS:
            raise card.error(1, f"the deck would pass the limit of {MAX_COEFFICIENTS:,} coefficients")
        if names > MAX_NAMES:
            kinds = "variables, groups, elements and parameters"
            raise card.error(1, f"the deck would pass the limit of {MAX_NAMES:,} {kinds}")

    def _usage(self) -> _Usage:
        return _Usage(self._work, self._model.coefficient_count(), self._model.name_count())

    def _forecast(self) -> _Usage:
        """What will have been used when the running loops end, if they keep their pace."""
        now, before, earlier_names = self._usage(), self._before_nest, self._checked_names
        self._checked_names = now.names
        if not self._running or now.work - before.work < _FORECAST_AFTER:
            return now
        done = 1.0
        for loop in reversed(self._running):
            done = (loop.turn + done) / loop.turns
        forecast = _Usage(*(old + (new - old) / done for old, new in zip(before, now, strict=True)))
        # A nest may make all its names in its first turn, and only use them after that.
        still_naming = self._running[0].turn > 1 and now.names > earlier_names
        return forecast if still_naming else forecast._replace(names=now.names)


def _run(body: Sequence[tuple[Card, Step]]) -> None:
    for card, step in body:
        try:
            step()
        except Mistake as mistake:
            raise mistake.at(card) from None
        except ZeroDivisionError:
            raise card.error(5 if card.code.endswith("/") else 3, "division by zero") from None
        except OverflowError:
            raise card.error(2, f"{card.field2} is too large for double precision") from None


def _too_much_work(card: Card, reason: str) -> Exception:
    return card.error(1, f"{reason}, past the limit on loop work of {MAX_LOOP_WORK:,} cards")
