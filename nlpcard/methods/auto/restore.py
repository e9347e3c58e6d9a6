"""Restoration: lower the sum of the squared misses, by Levenberg and Marquardt's method and then by Newton's."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nlpcard.evaluator import Measured
from nlpcard.methods.auto.box import Quadratic, Squares, Step, box_step
from nlpcard.methods.auto.convex import convex_qp
from nlpcard.methods.auto.frame import Frame, Units
from nlpcard.methods.auto.newton import shrunk
from nlpcard.methods.auto.run import Run, Tactics
from nlpcard.numerics.norms import largest, length
from nlpcard.result import Ending
from nlpcard.sparse import Matrix, Vector

SLOW = 0.8
GROW = 2.0
CORRECT = True


class Restored(NamedTuple):
    point: Measured
    ending: Ending  # "converged" if the goal was met, "infeasible" if the misses stopped falling
    radius: float


class Misses:
    """A model of half the sum of the squared misses: the constraints are linear, and `bends` adds their curvature."""

    def __init__(self, frame: Frame, rows: Matrix, lower: Vector, upper: Vector, bends: Matrix | None) -> None:
        self.frame, self.rows, self.bends = frame, rows, bends
        self.lower, self.upper = lower, upper  # of rows·d
        self.equal = lower == upper
        self.smooth = np.count_nonzero(self.equal) == len(lower)
        self.misses = self._misses(np.zeros(len(lower)))
        self.level = 0.5 * float(self.misses.dot(self.misses))
        self._first = self._piece(self.misses, 0.0)

    def _misses(self, changes: Vector) -> Vector:
        if self.smooth:
            return changes - self.lower
        return changes - np.minimum(np.maximum(changes, self.lower), self.upper)

    def _piece(self, misses: Vector, changes: Vector | float) -> Quadratic:
        """The quadratic that the model equals where the same rows are missed."""
        residuals, rows = misses - changes, self.rows
        if not self.smooth:
            counted = self.equal | (misses != 0.0)
            residuals, rows = residuals[counted], rows[counted]
        if self.bends is None and len(rows):
            return Squares(residuals, rows)
        return Quadratic(residuals.dot(rows), rows.T.dot(rows) + (0.0 if self.bends is None else self.bends))

    def fall(self, step: Vector) -> float:
        if self.smooth:
            return self._first.fall(step)
        misses = self._misses(self.rows.dot(step))
        fall = 0.5 * float((self.misses - misses).dot(self.misses + misses))
        return fall if self.bends is None else fall - 0.5 * float(step.dot(self.bends.dot(step)))

    def slope(self, step: Vector) -> float:
        return float(self._first.gradient.dot(step))

    def step(self, radius: float) -> Step:
        if self.smooth:
            return self.frame.step(self._first, radius)
        if self.bends is None and (nearest := self._nearest()) is not None and length(nearest) <= radius:
            return Step(nearest, False)
        piece, best, best_fall = self._first, Step(np.zeros(self.rows.shape[1]), False), 0.0
        for _ in range(8):
            target, limited = self.frame.step(piece, radius)
            share, step = 1.0, target
            while not (fall := self.fall(step)) > best_fall:
                if (share := 0.4 * share) < 1e-5:
                    return best
                step = best.step + share * (target - best.step)
            best, settled, best_fall = Step(step, limited), share == 1.0 and fall < 1.01 * best_fall, fall
            changes = self.rows.dot(step)
            misses = self._misses(changes)
            before, piece = piece, self._piece(misses, changes)
            if settled or (share == 1.0 and np.allclose(before.gradient, piece.gradient, 1e-9, 0.0)):
                break
        return best

    def _nearest(self) -> Vector | None:
        """The shortest step that meets every linearized constraint."""
        n, norms = self.rows.shape[1], np.sqrt((self.rows * self.rows).sum(axis=1))
        norms[norms == 0.0] = 1.0
        lower = np.concatenate((self.frame.lower, self.lower / norms))
        upper = np.concatenate((self.frame.upper, self.upper / norms))
        tolerance = max(1e-6 * largest(self.misses / norms), 1e-15)
        solution = convex_qp(np.eye(n), np.zeros(n), self.rows / norms[:, None], lower, upper, min(tolerance, 1e-9))
        return None if solution is None else solution.step


def restore(
    run: Run, point: Measured, weights: Vector, tactics: Tactics, is_done: Callable[[Measured, bool], bool]
) -> Restored:
    """`is_done` is told each new point, and whether the step to it met the linearized constraints."""
    evaluator, problem = run.evaluator, run.problem
    units, radius = Units(tactics), tactics.radius

    def level_of(point: Measured) -> float:
        misses = weights * point.misses
        return 0.5 * float(misses.dot(misses)) if point.objective < math.inf else math.inf

    def model_at(constraints: Vector) -> Misses:
        lower, upper = problem.constraint_lower - constraints, problem.constraint_upper - constraints
        return Misses(frame, rows, weights * lower, weights * upper, bends)

    level, curved, idle = level_of(point), False, 0
    recent = deque([level], tactics.memory)
    for _ in range(tactics.iterations):
        x = point.x
        jacobian = evaluator.derivatives(x)[1]
        rows = jacobian * weights[:, None]
        scale = units.at(x, (rows * rows).sum(axis=0) if tactics.units == "curvature" else None)
        frame, rows, bends = Frame(run, x, scale), rows * scale, None
        if curved:
            bends = run.hessian(x, weights * weights * point.misses, 0.0) * scale * scale[:, None]
        model = model_at(point.constraints)
        step, limited = model.step(radius)
        fall = model.fall(step)
        if not fall > 1e-10 * level * min(radius, 1.0):
            if curved:
                return Restored(point, "infeasible", radius)
            curved = True
            continue
        corrected = False
        while True:
            size = length(step)
            if not fall > 0.0 or radius < 1e-15 or (target := frame.moved(step)).tobytes() == x.tobytes():
                return Restored(point, "infeasible", radius)
            trial = evaluator.measure(target)
            reached = level_of(trial)
            reference = level if curved else max(recent)
            if CORRECT and reached > reference - 1e-4 * fall and reached < math.inf and not curved:
                again = model_at(trial.constraints - jacobian.dot(scale * step))
                second = again.step(max(radius, size)).step
                if length(second - step) < 0.5 * size and again.level - again.fall(second) < level - 0.5 * fall:
                    trial = evaluator.measure(frame.moved(second))
                    reached, corrected = level_of(trial), True
            if reached <= reference - 1e-4 * fall and run.is_smooth(trial):
                break
            radius = shrunk(size, model.slope(step), level - reached)
            step, limited = model.step(radius)
            fall = model.fall(step)
        gain = level - reached
        if gain > 0.7 * fall:
            radius = max(radius, (GROW if gain < 0.95 * fall else 2 * GROW) * size)
        elif gain < 0.1 * fall:
            radius = 0.5 * size
        run.record(trial, size, radius, "CURVED" if curved else "RESTORE")
        if is_done(trial, not curved and not limited and fall > 0.999 * level):
            return Restored(trial, "converged", radius)
        # Where the misses fall slowly and the linear model is to blame, add the curvature (Fletcher and Xu, 1987).
        if reached < SLOW * level:
            curved = False
        elif not curved:
            curved = fall < 0.2 * level and (gain < 0.7 * fall or gain > 1.3 * fall)
        idle = idle + 1 if abs(gain) < 1e-9 * level else 0
        point, level = trial, reached
        recent.append(level)
        if idle >= 5:
            return Restored(point, "infeasible", radius)
    return Restored(point, "limit", radius)
