"""The main loop."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.methods.vf13.direction import Direction, find_direction
from nlpcard.methods.vf13.metric import Metric
from nlpcard.methods.vf13.report import Report
from nlpcard.methods.vf13.search import Merit, search
from nlpcard.methods.vf13.terms import Inf, Task
from nlpcard.methods.vf13.watchdog import Watchdog
from nlpcard.numerics.linearized import EPSILON, Asking, Gauge, Linearized
from nlpcard.numerics.restoration import Restoration
from nlpcard.sparse import Vector

_MOST_FAILURES = 3  # restarts with no progress between them
_MOST_PARTIAL = 10  # directions in a row that mend only part of the violation
_MOST_IDLE = 10  # iterations within ACC that bring TOL no nearer


class Iteration:
    """The state of a run. `point` and `multipliers` are the answer once `run` has returned."""

    def __init__(self, task: Task, point: Linearized, report: Report) -> None:
        self.point = point
        self.multipliers = np.zeros(len(point.constraints))
        self._task, self._report = task, report
        self._metric, self._merit = Metric(len(point.x)), Merit(task)
        self.watchdog = Watchdog(self._merit, point)
        self._failures = self._partial = self._idle = 0
        self._failed_at = point
        self._gauge = Gauge()
        self._lowest = self._least_error = self._goal = math.inf

    def run(self) -> Asking[Inf]:
        task, merit, sides = self._task, self._merit, None
        while True:
            point = self.point
            self._gauge.see(point)
            direction = find_direction(task, point, self._metric.root, sides)
            self._partial = self._partial + 1 if direction and direction.share < 1.0 and not self._is_feasible() else 0
            if direction is None or self._partial > _MOST_PARTIAL:
                if inf := (yield from self._recover(Inf.INFEASIBLE)):
                    return inf
                continue
            sides, self.multipliers = direction.sides, direction.multipliers

            # What f may still change, with an allowance for the violations.
            predicted = abs(point.gradient @ direction.change) + np.abs(self.multipliers) @ np.abs(point.misses)
            within_acc = (direction.share == 1.0 or self._is_feasible()) and predicted <= max(
                task.acc, 10 * EPSILON * abs(point.objective) + np.abs(self.multipliers) @ point.errors
            )
            if within_acc and self._is_final(direction):
                return Inf.CONVERGED

            merit.raise_weights(point, direction)
            slope = merit.predicted_change(point, direction.change)
            if not slope <= merit.noise(point):
                if inf := (yield from self._recover(Inf.UPHILL, within_acc)):
                    return inf
                continue
            step = yield from search(task, merit, point, direction, min(slope, 0.0), self.watchdog.may_relax)
            if step.point is None or np.array_equal(step.point.x, point.x):
                if inf := (yield from self._recover(Inf.LINE_SEARCH, within_acc, step.length * direction.change)):
                    return inf
                continue

            self.point = step.point
            self._report.iteration(step.point, step, direction, merit, predicted)
            if not self._metric.update(point, step.point, self.multipliers):
                if inf := (yield from self._recover(Inf.NOT_DEFINITE, within_acc, step.point.x - point.x)):
                    return inf
            elif self.watchdog.barks(step.point, step.relaxed):
                self._backtrack()

    def _is_final(self, direction: Direction) -> bool:
        point = self.point
        residual = point.lagrangian_gradient(self.multipliers) + direction.bound_multipliers
        error = max(point.violation, self._gauge.error(point, self.multipliers, residual))
        falling = point.objective < self._lowest - 1e-9 * abs(point.objective)
        self._lowest = min(self._lowest, point.objective)
        self._idle = 0 if error < 0.9 * self._least_error or falling else self._idle + 1
        self._least_error = min(self._least_error, error)
        return error <= 0.5 * self._task.tolerance or (self._idle > _MOST_IDLE and self._is_feasible())

    def _is_feasible(self) -> bool:
        return self.point.violation <= min(self._task.tolerance, 1e-6)

    def _backtrack(self) -> None:
        self.point = self.watchdog.backtrack()
        self._report.backtracked(self.point)

    def _recover(self, trouble: Inf, within_acc: bool = False, change: Vector | None = None) -> Asking[Inf | None]:
        if self.watchdog.is_away and trouble != Inf.NOT_DEFINITE:
            self._backtrack()
            return None
        if within_acc and self._is_feasible():
            return Inf.CONVERGED
        before, now = self._merit(self._failed_at), self._merit(self.point)
        self._failures = 1 if now < before - 1e-9 * abs(before) else self._failures + 1
        self._failed_at = self.point
        self._report.trouble(trouble)
        if not self._is_feasible() and (trouble == Inf.INFEASIBLE or self._failures > 1):
            self._goal = max(0.1 * min(self._goal, self.point.violation), 0.1 * min(self._task.tolerance, 1e-6))
            self.point = yield from Restoration(
                self._task.region, self._goal, self._report.restoration, self._task.pulse
            ).run(self.point)
            if self.point.violation > self._goal and not self._is_feasible():
                return Inf.INFEASIBLE
            self.watchdog = Watchdog(self._merit, self.point)
            self._partial = 0
            self._merit.weights = self._task.weights
            self._metric.restart(np.ones(len(self.point.x)))
            return None
        if self._failures > _MOST_FAILURES:
            return Inf.UPHILL if trouble == Inf.INFEASIBLE else trouble
        lengths = self.point.lengths
        size = 1.0 if change is None else max(np.abs(change / lengths).max(), 1e-12)
        self._metric.restart(max(np.abs(self.point.gradient * lengths).max(), 1e-12) / size / lengths**2)
        return None
