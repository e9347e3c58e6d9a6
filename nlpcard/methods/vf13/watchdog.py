"""The watchdog technique of Chamberlain, Lemaréchal, Pedersen and Powell (1982)."""

from __future__ import annotations

from nlpcard.methods.vf13.search import Merit
from nlpcard.numerics.linearized import Linearized

PATIENCE = 12  # iterations in which a relaxed step must lead to a better point than the best
_MOST_RELAXED = 10  # of those; the others use the standard search
STRICT_ITERATIONS = 10  # after backtracking


class Watchdog:
    """Keeps the best point by the standard function, and says when a search may be relaxed."""

    def __init__(self, merit: Merit, point: Linearized) -> None:
        self._merit = merit
        self.best = point
        self.backtracks = 0
        self._away = 0  # iterations since the best point
        self._strict = 0  # iterations for which the relaxed search stays barred

    @property
    def may_relax(self) -> bool:
        return not self._strict and self._away < _MOST_RELAXED

    @property
    def is_away(self) -> bool:
        return self._away > 0

    def barks(self, point: Linearized, relaxed: bool) -> bool:
        """Note the end of an iteration, and say whether it is time to go back."""
        self._strict = max(self._strict - 1, 0)
        if (relaxed or self._away) and self._merit(point) >= self._merit(self.best):
            self._away += 1
        else:
            self.best, self._away = point, 0
        return self._away >= PATIENCE

    def backtrack(self) -> Linearized:
        self.backtracks += 1
        self._away, self._strict = 0, STRICT_ITERATIONS
        return self.best
