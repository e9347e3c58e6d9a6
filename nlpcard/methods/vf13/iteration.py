"""The main loop, and what it does in trouble."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.methods.vf13.direction import Direction, find_direction
from nlpcard.methods.vf13.metric import Metric
from nlpcard.methods.vf13.report import Report
from nlpcard.methods.vf13.search import Merit, search
from nlpcard.methods.vf13.stopping import Stopping
from nlpcard.methods.vf13.terms import Inf, Task
from nlpcard.methods.vf13.watchdog import Watchdog
from nlpcard.numerics.linearized import Asking, Linearized
from nlpcard.numerics.restoration import Restoration

_MOST_FAILURES = 3  # restarts with no progress between them
_MOST_PARTIAL = 10  # directions in a row that mend only part of the violation


class Iteration:
    """The state of a run. `point` and `multipliers` are the answer once `run` has returned."""

    def __init__(self, task: Task, point: Linearized, report: Report) -> None:
        self.point = self._failed_at = point
        self.multipliers = np.zeros(len(point.constraints))
        self._task, self._report = task, report
        self._metric, self._merit, self._stopping = Metric(len(point.x)), Merit(task), Stopping(task)
        self.watchdog = Watchdog(self._merit, point)
        self._direction: Direction | None = None
        self._failures = self._partial = 0
        self._stride = 1.0  # the last step that was tried, in unit steps
        self._goal = math.inf  # of the last restoration

    def run(self) -> Asking[Inf]:
        while True:
            inf = yield from self._iterate()
            if inf > Inf.CONVERGED:
                inf = yield from self._recover(inf)
            if inf:
                return inf

    def _iterate(self) -> Asking[Inf]:
        """One iteration. INF is 0 if another should follow."""
        start, merit = self.point, self._merit
        if (direction := self._find_direction()) is None:
            return Inf.INFEASIBLE

        self._stopping.see(start, direction)
        if self._stopping.is_met:
            if not (yield from self._stopping.is_plateau(start, direction, self._stride)):
                return Inf.CONVERGED
            self._report.plateau()
            self._metric.rescale(start, 0.1)
            return Inf.EVALUATE
        if self._stopping.is_idle:
            return Inf.LINE_SEARCH

        merit.raise_weights(direction.multipliers)
        slope = merit.predicted_change(start, direction.change)
        if not slope <= merit.noise(start):
            return Inf.UPHILL
        step = yield from search(self._task, merit, start, direction, min(slope, 0.0), self.watchdog.may_relax)
        self._stride = step.length * start.stride(direction.change)
        if step.point is None:
            return Inf.LINE_SEARCH

        self.point = step.point
        self._report.iteration(step.point, step, direction, merit, self._stopping.predicted)
        if not self._metric.update(start, step.point, direction.multipliers, shortened=step.length < 1.0):
            return Inf.NOT_DEFINITE
        if self.watchdog.barks(step.point, step.relaxed):
            self._backtrack()
        return Inf.EVALUATE

    def _find_direction(self) -> Direction | None:
        """None if the linearized constraints cannot be met, now or for many iterations."""
        guess = self._direction and self._direction.sides
        self._direction = direction = find_direction(self._task, self.point, self._metric.root, guess)
        if direction is None:
            return None
        self._partial = self._partial + 1 if direction.share < 1.0 and not self._task.is_feasible(self.point) else 0
        if self._partial > _MOST_PARTIAL:
            return None
        self.multipliers = direction.multipliers
        return direction

    def _backtrack(self) -> None:
        self.point = self.watchdog.backtrack()
        self._report.backtracked(self.point)
        # Weights left over from early multipliers can tie every later step to a curved boundary.
        if self.watchdog.backtracks > 1 and self._merit.forget():
            self._report.weights_reset()

    def _recover(self, trouble: Inf) -> Asking[Inf]:
        """Go back to the best point, or restore feasibility, or restart the metric. INF is 0 unless nothing helps."""
        if self.watchdog.is_away and trouble != Inf.NOT_DEFINITE:
            self._backtrack()
            return Inf.EVALUATE
        feasible = self._task.is_feasible(self.point)
        before, now = self._merit(self._failed_at), self._merit(self.point)
        self._failures = 1 if now < before - 1e-9 * abs(before) else self._failures + 1
        self._failed_at = self.point
        if feasible and self._stopping.is_near and self._failures > 1:  # rounding bars the way to the tolerance
            return Inf.CONVERGED
        self._stopping.restart()
        if not feasible and (trouble == Inf.INFEASIBLE or self._failures > 1):
            self._report.trouble(trouble)
            return (yield from self._restore())
        if self._failures > _MOST_FAILURES:
            return Inf.UPHILL if trouble == Inf.INFEASIBLE else trouble
        self._report.trouble(trouble)
        self._metric.rescale(self.point, self._stride)
        return Inf.EVALUATE

    def _restore(self) -> Asking[Inf]:
        """Cut the violation tenfold with no regard for f, and begin again from there."""
        task = self._task
        self._goal = 0.1 * max(min(self._goal, self.point.violation), task.feasibility)
        restoration = Restoration(task.region, self._goal, self._report.restoration, task.pulse)
        self.point = yield from restoration.run(self.point)
        if self.point.violation > max(self._goal, task.feasibility):
            return Inf.INFEASIBLE
        self._metric, self._merit, self._partial = Metric(len(self.point.x)), Merit(task), 0
        self.watchdog = Watchdog(self._merit, self.point)
        return Inf.EVALUATE
