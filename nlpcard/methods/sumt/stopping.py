"""Step 5: when the sequence has converged, has stalled, or has run away."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.methods.sumt.function import Penalty
from nlpcard.methods.sumt.points import Point

_INACTIVE = 1e-2  # an inequality this many unit steps from its limit has no multiplier at the answer
_STALL = 1e6  # a fall in r by this factor must change the violation
_LOWEST_LEVEL = 1e-100
_ASTRAY = 100.0  # times the squares of a miss of one unit step
_ESCAPED, _LOST = 1e10, 1e15  # unit steps of the start


class Criteria:
    def __init__(self, origin: Point, gap: float) -> None:
        self._origin, self._gap = origin, gap
        self._tolerance = origin.space.evaluator.tolerance
        self._marked_level = self._marked_violation = math.inf

    def is_solution(self, point: Point) -> bool:
        """With no objective, any feasible point is the answer."""
        return not point.space.problem.has_objective and point.violation <= 0.01 * self._tolerance

    def has_converged(self, function: Penalty, point: Point) -> bool:
        """Whether both parts of the gap between f and the dual value are small."""
        return self.squares_are_small(function, point) and self.barrier_is_small(function, point)

    def barrier_is_small(self, function: Penalty, point: Point, share: float = 1.0) -> bool:
        # Even with no barrier r must be small, for it sets how closely a minimum is found.
        if function.r * max(function.barriers, 1) > share * self._allowed_gap(point):
            return False
        inactive = function.barred & (point.terms > _INACTIVE * point.reach)
        push = point.gradient(function.weigh(point.terms)[0] * inactive)
        return bool((np.abs(push) <= 0.1 * self._tolerance * point.forces).all())

    def squares_are_small(self, function: Penalty, point: Point, share: float = 1.0) -> bool:
        feasible = point.violation <= 0.1 * share * self._tolerance
        return feasible and 2 * function.squares(point.terms) <= share * self._allowed_gap(point)

    def has_stalled(self, function: Penalty, point: Point, level: float) -> bool:
        """Ask this once for each `level`, which falls as r does."""
        steady = self._marked_violation / 3 < point.violation < 3 * self._marked_violation
        if not steady or self.squares_are_small(function, point):
            self._marked_level, self._marked_violation = level, point.violation
        return level < max(self._marked_level / _STALL, _LOWEST_LEVEL)

    def is_escaping(self, point: Point) -> bool:
        """Whether a feasible point has gone so far that the constraints' constants are lost in rounding."""
        far = (np.abs(point.x) > _LOST * self._origin.lengths).any()
        return bool(far) and point.violation <= self._tolerance and point.objective < self._origin.objective

    def runs_away(self, function: Penalty, start: Point, point: Point) -> bool:
        """Whether f has fallen faster than the squares can grow, since the start of this minimization."""
        if point.violation <= self._tolerance or not point.space.problem.has_objective:
            return False
        unit_miss = float((function.weights * np.maximum(start.reach, self._origin.reach) ** 2).max()) / function.r
        astray = function.squares(point.terms) > _ASTRAY * max(function.squares(start.terms), unit_miss)
        return astray or bool((np.abs(point.x) > _ESCAPED * self._origin.lengths).any())

    def _allowed_gap(self, point: Point) -> float:
        """An objective whose slopes are all small is measured against them, not against 1."""
        value, slopes = abs(point.objective), max(float(self._origin.reach[0]) or 1.0, float(point.reach[0]))
        return self._gap * self._tolerance * max(min(max(1.0, value), slopes), 1e-7 * value)
