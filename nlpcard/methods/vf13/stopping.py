"""When to stop: the specification's test by ACC, and then the tolerance on the Kuhn-Tucker conditions."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.methods.vf13.direction import Direction
from nlpcard.methods.vf13.terms import Task
from nlpcard.numerics.linearized import EPSILON, Asking, Gauge, Linearized

_MOST_IDLE = 10  # iterations within ACC that bring the tolerance no nearer
_ROUGH = 1e-3
_LONG, _PROBE = 0.1, 1e-3  # in unit steps


class Stopping:
    def __init__(self, task: Task) -> None:
        self._task, self._gauge = task, Gauge()
        self.predicted = self._error = self._least_error = self._lowest = math.inf
        self._within_acc = self._doubted = False
        self._idle = 0

    @property
    def is_near(self) -> bool:
        """The test by ACC. A metric that was restarted in trouble can predict anything, so it needs support."""
        return self._within_acc and (self._error <= _ROUGH or not self._doubted)

    @property
    def is_met(self) -> bool:
        return self.is_near and self._error <= 0.5 * self._task.tolerance

    @property
    def is_idle(self) -> bool:
        return self._idle > _MOST_IDLE

    def see(self, point: Linearized, direction: Direction) -> None:
        """Predict what f may still change, with an allowance for the violations."""
        self._gauge.see(point)
        prices = np.abs(direction.multipliers)
        self.predicted = float(abs(point.gradient @ direction.change) + prices @ np.abs(point.misses))
        rounding = 10 * EPSILON * abs(point.objective) + float(prices @ point.errors)
        consistent = direction.share == 1.0 or self._task.is_feasible(point)
        self._within_acc = consistent and self.predicted <= max(self._task.acc, rounding)
        if self._within_acc:
            residual = point.lagrangian_gradient(direction.multipliers) + direction.bound_multipliers
            self._error = max(point.violation, self._gauge.error(point, direction.multipliers, residual))
            falling = point.objective < self._lowest - 1e-9 * abs(point.objective)
            self._idle = 0 if falling or self._error < 0.9 * self._least_error else self._idle + 1
            self._lowest, self._least_error = min(self._lowest, point.objective), min(self._least_error, self._error)

    def restart(self) -> None:
        self._idle, self._doubted = 0, not self.is_near

    def is_plateau(self, point: Linearized, direction: Direction, stride: float) -> Asking[bool]:
        """Whether a long step has landed where f is all but flat, and yet falls. One more evaluation tells."""
        if stride < _LONG or self._task.tolerance == math.inf or not self._gauge.is_flat(point):
            return False
        downhill = -point.gradient * point.lengths**2
        probe = yield self._task.region.move(point.x, _PROBE / point.stride(downhill) * downhill)
        if not probe.objective < point.objective:
            return False
        self._gauge = Gauge()
        return True
