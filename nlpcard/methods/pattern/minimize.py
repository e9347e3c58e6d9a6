"""Pattern moves on an inverse barrier, with r reduced after every cycle (Park and Cin). No derivative is used."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.evaluator import Evaluator, Measured
from nlpcard.log import Log
from nlpcard.methods.pattern.barrier import Task
from nlpcard.methods.pattern.descent import Descent
from nlpcard.methods.pattern.options import PatternOptions
from nlpcard.numerics.feasible import Stage, find_interior
from nlpcard.numerics.one_sided import OneSided
from nlpcard.result import Candidate
from nlpcard.sparse import Mask, Vector

_STIFFNESSES = (1.0, 1e3, 1e6)  # of the exterior term, in successive attempts


def minimize(evaluator: Evaluator, options: PatternOptions, log: Log) -> Candidate:
    rows = OneSided(evaluator.problem)
    descent = Descent(evaluator, rows, options, log)

    def lower_stage(stage: Stage, x: Vector) -> Vector:
        return descent.run(_start_task(stage, rows), x).sample.point.x

    x = evaluator.start
    for stiffness in _STIFFNESSES:
        x, outside = find_interior(evaluator, rows, x, lower_stage, one_by_one=True)  # VI.2
        if outside.any():
            log.values(
                "With no interior, so in the exterior term", [rows.name(int(k)) for k in outside.nonzero()[0]], 1
            )
        end = descent.run(_main_task(evaluator, rows, outside, options.r0), x, stiffness)  # V
        if end.converged:
            return Candidate(end.sample.point.x, "converged", "the stopping test passed", end.multipliers)

        point = descent.run(_violation_task(rows, evaluator.tolerance), end.sample.point.x).sample.point
        if point.violation > evaluator.tolerance:
            return Candidate(point.x, "infeasible", "the violation cannot be lowered further")
        if not evaluator.problem.has_objective:
            return Candidate(point.x, "converged", "the constraints hold")
        x = point.x
    return Candidate(evaluator.best.x, "failed", "the exterior term cannot hold the constraints; try another method")


def _start_task(stage: Stage, rows: OneSided) -> Task:
    """Lower the worst row until it holds."""

    def goal(point: Measured, g: Vector) -> float:
        return -math.inf if stage.reached(g) else stage.objective(g)

    title = f"Search for a start that meets {rows.name(int(stage.targets.argmax()))}"
    return Task(title, goal, stage.ceilings, np.zeros(rows.size, dtype=bool))


def _main_task(evaluator: Evaluator, rows: OneSided, outside: Mask, r0: float) -> Task:
    """Lower the objective. With none, any feasible point will do."""
    enough = -1.0 if evaluator.problem.has_objective else 0.01 * evaluator.tolerance

    def goal(point: Measured, g: Vector) -> float:
        return -math.inf if point.violation <= enough else point.objective

    exterior = outside | (np.arange(rows.size) < rows.equalities)
    return Task("Pattern moves", goal, np.where(exterior, math.inf, 0.0), exterior, r0)


def _violation_task(rows: OneSided, tolerance: float) -> Task:
    """Lower the squared misses: either the constraints can be met, or this shows that they cannot."""

    def goal(point: Measured, g: Vector) -> float:
        return -math.inf if point.violation <= 0.01 * tolerance else float(point.misses.dot(point.misses))

    return Task("Search for the least violation", goal, np.full(rows.size, math.inf), np.zeros(rows.size, dtype=bool))
