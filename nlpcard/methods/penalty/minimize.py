"""Courant's penalty method with Newton acceleration (Indusi, 1970)."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.evaluator import Evaluator
from nlpcard.log import Log
from nlpcard.methods.penalty.acceleration import Estimate, accelerate
from nlpcard.methods.penalty.descent import Descent, Goal
from nlpcard.methods.penalty.function import Penalty, Point, Runaway
from nlpcard.methods.penalty.options import PenaltyOptions
from nlpcard.methods.penalty.report import Report
from nlpcard.result import Candidate
from nlpcard.sparse import Vector

_RETRIES = (1e3, 1e6)
_MOST_ROUNDS = 40
_MOST_ACCELERATIONS = 8


def minimize(evaluator: Evaluator, options: PenaltyOptions, log: Log) -> Candidate:
    report = Report(evaluator, log, options.maxiter)
    start = Point(evaluator, evaluator.start)
    first = _trial(start, Penalty(options.cayy), options, report)
    if first.ending == "converged" or not evaluator.problem.m:
        return first
    for factor in _RETRIES:  # the report's note 1
        log.note("There is no convergence, so the run starts again with CAYY times {}.", factor)
        candidate = _trial(start, Penalty(factor * options.cayy), options, report)
        if candidate.ending == "converged":
            return candidate
    return first


def _trial(point: Point, penalty: Penalty, options: PenaltyOptions, report: Report) -> Candidate:
    evaluator, log = point.evaluator, report.log
    descent = Descent(evaluator, options, report)
    goal, tolerances = Goal(options.delf, options.gradtol), options.geps
    estimates: list[Estimate] = []
    violations = []
    for _ in range(_MOST_ROUNDS):
        try:
            point = descent.minimize(penalty, point, goal)  # (2-7)
        except Runaway as runaway:
            log.note("FK falls while the violation grows, so the minimization is repeated with larger constants.")
            penalty = Penalty(penalty.constants * np.where(runaway.point.misses != 0, 10.0, 1.0))
            descent.metric.reset()
            continue
        if (np.abs(point.misses) <= tolerances).all():
            estimate = accelerate(
                penalty, point, descent.metric, options.delfbr * max(1, abs(point.objective)), report
            )  # (2-29)
            estimates.append(estimate)
            if estimate.error <= 0.1 * evaluator.tolerance or len(estimates) == _MOST_ACCELERATIONS:
                break
            tolerances = tolerances / 10
            goal = Goal(goal.change / 100, goal.gradient / 10)
            point = min(point, estimate.point, key=penalty.value)
            log.values("GEPS is tightened to", tolerances, level=1)
            violations = []
        else:
            violations.append(point.violation)
            if len(violations) > 2 and violations[-1] > 0.7 * violations[-3]:
                if estimates and min(e.point.violation for e in estimates) <= evaluator.tolerance:
                    break
                descent.metric.reset()
                point = descent.minimize(Penalty(np.ones(len(tolerances)), 0.0), point, Goal(0.0, 0.0))
                if point.violation > max(evaluator.tolerance, 0.01 * violations[-1]):
                    return Candidate(point.x, "infeasible", "the violation cannot be lowered")
                descent.metric.reset()
                violations = []
        penalty = _raised(penalty, point, tolerances, descent)
    if not estimates:
        return Candidate(evaluator.best.x, "failed", "no minimum")
    best = min(estimates, key=lambda estimate: estimate.error)
    return Candidate(best.point.x, "converged", "the acceleration settled", best.multipliers)


def _raised(penalty: Penalty, point: Point, tolerances: Vector, descent: Descent) -> Penalty:
    ratios = np.abs(point.misses) / tolerances
    missed = ratios > 1
    constants = penalty.constants * np.where(missed, np.maximum(ratios, 2.0), 1.0)  # (2-23)
    descent.metric.stiffen(point.derivatives[1].dense()[missed], (constants - penalty.constants)[missed])  # (2-25)
    return Penalty(constants)
