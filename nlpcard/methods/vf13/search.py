"""The two line search functions, and the search of at most five steps."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nlpcard.methods.vf13.direction import Direction
from nlpcard.methods.vf13.terms import Task
from nlpcard.numerics.line_search.interpolation import cubic_minimum, tangent_parabola_minimum
from nlpcard.numerics.line_search.ray import Trial
from nlpcard.numerics.linearized import EPSILON, Asking, Linearized
from nlpcard.sparse import Vector

MOST_STEPS = 5
SUFFICIENT = 1e-4  # the share of the predicted fall that a step must achieve


class Merit:
    """The standard line search function: f plus the weighted sum of the violations."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.weights = task.weights

    def __call__(self, point: Linearized) -> float:
        return point.objective + float(self.weights @ np.abs(point.misses)) if point.defined else math.inf

    def raise_weights(self, point: Linearized, direction: Direction) -> None:
        """Weights above the multipliers make the direction downhill. They never fall."""
        sizes = np.abs(direction.multipliers)
        self.weights = np.where(self.weights < 1.1 * sizes, 1.5 * sizes, self.weights)

    def predicted_change(self, point: Linearized, change: Vector) -> float:
        """By linear models of f and c."""
        after = self._task.region.misses(point.constraints + point.jacobian @ change)
        mended = np.abs(point.misses) - np.maximum(np.abs(after) - point.errors, 0.0)
        return float(point.gradient @ change - self.weights @ mended)

    def noise(self, point: Linearized) -> float:
        """Changes smaller than this may be rounding."""
        return 10 * EPSILON * abs(point.objective) + float(self.weights @ point.errors)


class Step(NamedTuple):
    point: Linearized | None  # None if the search failed
    length: float
    relaxed: bool = False  # whether only the Lagrangian fell


def search(
    task: Task, merit: Merit, start: Linearized, direction: Direction, slope: float, relax: bool
) -> Asking[Step]:
    base, noise = Trial(0.0, merit(start), slope), merit.noise(start)
    length = min(1.0, 2.0 / np.abs(direction.change / start.lengths).max())
    for _ in range(MOST_STEPS):
        point = yield task.region.move(start.x, length * direction.change)
        trial = Trial(length, merit(point))
        if trial.value <= base.value + SUFFICIENT * length * slope + noise:
            return Step(point, length)
        if point.defined and _is_lost_in_rounding(start, point, direction, trial.value - base.value):
            return Step(point, length)
        if relax and point.defined and _lowers_lagrangian(start, point, direction.multipliers):
            return Step(point, length, relaxed=True)
        guess = tangent_parabola_minimum(base, trial)
        if point.defined:
            s = point.lagrangian_gradient(merit.weights * np.sign(point.misses)) @ direction.change
            c = cubic_minimum(base, trial._replace(slope=float(s)))
            if 0 < c < length:
                guess = c if c < guess else (c + guess) / 2
        length = min(max(guess, 0.1 * length), 0.5 * length) if guess > 0 else 0.1 * length
    return Step(None, length)


def _lowers_lagrangian(start: Linearized, point: Linearized, multipliers: Vector) -> bool:
    """The relaxed test. The Lagrangian may have no lower limit, so the constraints must stay within reach."""
    change = point.objective - start.objective + multipliers @ (point.constraints - start.constraints)
    reach = np.abs(start.jacobian) @ start.lengths
    return bool(change < 0.0 and (np.abs(point.misses) <= np.abs(start.misses) + reach).all())


def _is_lost_in_rounding(start: Linearized, point: Linearized, direction: Direction, rise: float) -> bool:
    """Whether the slopes show progress that is too small for the values to show."""
    before, after = (float(p.lagrangian_gradient(direction.multipliers) @ (point.x - start.x)) for p in (start, point))
    return bool(max(rise, -before) <= 1e-10 * max(1.0, abs(start.objective)) and abs(after) <= -0.9 * before)
