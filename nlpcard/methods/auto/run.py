"""What the passes of one run share: the evaluator, the log, and the verdict as their test for stopping."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from nlpcard.evaluator import Evaluator, Measured, Undefined
from nlpcard.log import Log
from nlpcard.result import Candidate, Ending
from nlpcard.sparse import Matrix, Vector
from nlpcard.verdict import judge

COLUMNS = ("ITER", "EVALS", "OBJECTIVE", "VIOLATION", "STEP", "RADIUS", "KIND")


class Tactics(NamedTuple):
    """How a pass measures and accepts its steps."""

    units: Literal["size", "curvature", "one"] = "size"  # what a unit step in a variable is taken from
    radius: float = 1.0  # of the first trust region
    memory: int = 5  # a step must improve on the worst of so many points
    iterations: int = 300
    balanced: bool = False  # weigh each constraint's miss by the inverse of its slope


class Run:
    def __init__(self, evaluator: Evaluator, log: Log) -> None:
        self.evaluator, self.log = evaluator, log
        self.problem, self.tolerance = evaluator.problem, evaluator.tolerance
        self.bent = False  # negative curvature has been met, so there may be other minima
        self._judged: Candidate | None = None

    def record(self, point: Measured, step: float, radius: float, kind: str) -> None:
        log = self.log
        log.iterate(point.x, point.objective, point.violation)
        objective = -point.objective if self.problem.maximize else point.objective
        log.row(log.iterations, self.evaluator.functions, objective, point.violation, step, radius, kind)
        log.values("X", point.x)

    def finish(self, point: Measured, ending: Ending, message: str, multipliers: Vector | None = None) -> Candidate:
        """The point with its verdict."""
        if self._judged is None or self._judged.x is not point.x or not is_optimal(self._judged):
            candidate = Candidate(point.x, ending, message, multipliers)
            self._judged = candidate._replace(verdict=judge(self.problem, candidate, self.tolerance))
        return self._judged

    def hessian(self, x: Vector, multipliers: Vector, weight: float = 1.0) -> Matrix:
        """The Hessian, with zero for what is not finite: x**1.5 at zero must not end a run."""
        try:
            return self.evaluator.hessian(x, multipliers, weight)
        except Undefined:
            hessian = self.problem.functions.hessian(x, multipliers, weight).symmetric()
            return np.where(np.isfinite(hessian), hessian, 0.0)

    def row_weights(self, point: Measured) -> Vector:
        """Weights that turn the misses of steep constraints into distances."""
        reach = abs(self.evaluator.derivatives(point.x)[1]).dot(np.maximum(abs(point.x), 1.0))
        return 1.0 / np.maximum(reach, 1.0)

    def is_smooth(self, point: Measured) -> bool:
        try:
            self.evaluator.sparse_derivatives(point.x)
        except Undefined:
            return False
        return True


def is_optimal(candidate: Candidate) -> bool:
    return candidate.verdict is not None and candidate.verdict.status == "optimal"
