"""The variable-metric minimization of f_K for one K: the report's DAVIDN."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nlpcard.evaluator import Evaluator
from nlpcard.methods.penalty.escape import leave_saddle
from nlpcard.methods.penalty.function import Penalty, PenaltyRay, Point
from nlpcard.methods.penalty.metric import Metric
from nlpcard.methods.penalty.options import PenaltyOptions
from nlpcard.methods.penalty.report import Report
from nlpcard.methods.penalty.search import LineSearch
from nlpcard.numerics import updates
from nlpcard.numerics.line_search.ray import Trial
from nlpcard.numerics.qp import Program, solve_qp
from nlpcard.sparse import Vector

_RUNAWAY = 100.0  # growth of the violation within one minimization
_MOST_ESCAPES = 10


class Goal(NamedTuple):
    """Either ends a minimization."""

    change: float  # DELF
    gradient: float  # GRADTOL


class Descent:
    """Minimizes one f_K after another. H carries over from each to the next."""

    def __init__(self, evaluator: Evaluator, options: PenaltyOptions, report: Report) -> None:
        self._evaluator, self._problem, self._options, self._report = evaluator, evaluator.problem, options, report
        self._search = LineSearch(options, report.log)
        self._bounded = evaluator.bounded
        self._sides: Vector | None = None  # the bounds that held the last direction
        self.metric = Metric(self._problem.n, options)

    def minimize(self, penalty: Penalty, point: Point, goal: Goal) -> Point:
        """Raises Runaway."""
        self._report.start_descent(penalty, point)
        most_violation = _RUNAWAY * max(1.0, point.violation)
        for _ in range(_MOST_ESCAPES):
            point = self._iterate(penalty, point, goal, most_violation)
            if not self._options.escape or (lower := leave_saddle(penalty, point, most_violation)) is None:
                break
            point = lower
            self._report.descent_row(penalty, point, self._steepness(point, penalty.gradient(point)), None, "ESCAPE")
        self._report.end_descent(penalty, point)
        return point

    def _iterate(self, penalty: Penalty, point: Point, goal: Goal, most_violation: float) -> Point:
        n, metric = self._problem.n, self.metric
        value, gradient = penalty.value(point), penalty.gradient(point)
        guide, fall, alpha, was_reset = gradient, math.inf, 1.0, False
        for count in range(1, 200 + 50 * n):
            direction = self._direction(point, guide)
            ray = PenaltyRay(penalty, point, direction, most_violation)
            start = found = Trial(0.0, value, float(gradient @ direction))
            if -math.inf < start.slope < 0:
                found = self._search(
                    ray, start, self._first_step(point, direction, min(max(alpha, 1.0), -2 * fall / start.slope))
                )
            if found is start:
                if guide is not gradient:
                    guide = gradient
                    continue
                if metric.fresh or was_reset or self._steepness(point, gradient) <= goal.gradient:
                    break
                if 0 <= -start.slope <= goal.change:
                    break
                metric.reset()
                fall, was_reset = math.inf, True
                continue
            alpha = found.step
            new = ray.points[found.step]  # (2-7)
            new_gradient = penalty.gradient(new)
            step, change = new.x - point.x, new_gradient - gradient
            formula = self._learn(step, change, gradient, new_gradient)
            point, gradient, guide, value, fall = new, new_gradient, new_gradient, found.value, value - found.value
            if self._options.kelley and found.step < ray.largest and step @ change > 0:
                guide = updates.kelley_myers(gradient, step, change)[1]  # (2-19)
            steepness = self._steepness(point, gradient)
            self._report.descent_row(penalty, point, steepness, found.step, formula, metric.inverse)
            if count >= n and (steepness < goal.gradient or (fall < goal.change and found.step < ray.largest)):
                break
        return point

    def _direction(self, point: Point, gradient: Vector) -> Vector:
        """S = −H∇f_K; or, if that leaves the bounds, the best step within them on the same quadratic model."""
        direction = -(self.metric.inverse @ gradient)
        if not self._bounded:
            return direction
        below, above = self._problem.lower - point.x, self._problem.upper - point.x
        if ((below <= direction) & (direction <= above)).all():
            return direction
        none = np.zeros(0)
        program = Program(self.metric.root(), gradient, np.zeros((0, len(below))), none, none, below, above)
        solution = solve_qp(program, self._sides, pulse=self._evaluator.check_time)
        self._sides = solution.sides
        return solution.x

    def _first_step(self, point: Point, direction: Vector, as_before: float) -> float:
        """The full step, unless a shorter one would repeat the last decrease, or move x by more than its own size."""
        stride = float(np.abs(direction / np.maximum(np.abs(point.x), 1.0)).max())
        return min(as_before, 1 / stride)

    def _learn(self, step: Vector, change: Vector, gradient: Vector, new_gradient: Vector) -> str:
        """Update H, or apply the remedy if the last direction was nearly orthogonal to the gradient."""
        remedy, metric = self._options.remedy, self.metric
        if remedy == "NONE" or updates.cosine(metric.inverse @ gradient, gradient) >= self._options.cosine:
            return metric.update(step, change)
        if remedy == "TEWARSON":
            return metric.update(step, change, rescale=True)
        metric.reset()
        if remedy == "BARD":
            metric.adopt(updates.bard_reset(step, new_gradient))
        return remedy

    def _steepness(self, point: Point, gradient: Vector) -> float:
        """‖∇f_K‖, less what the bounds hold back."""
        if self._bounded:
            gradient = np.minimum(np.maximum(gradient, point.x - self._problem.upper), point.x - self._problem.lower)
        return math.sqrt(gradient @ gradient)
