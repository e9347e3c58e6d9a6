"""Newton's method on the conditions (2-26), with H in place of second derivatives: the report's NEWT."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nlpcard.methods.penalty.function import Penalty, Point
from nlpcard.methods.penalty.metric import Metric
from nlpcard.methods.penalty.report import Report
from nlpcard.numerics.qp import Program, Solution, solve_qp
from nlpcard.sparse import Matrix, Vector

_SHARES = (1.0, 0.3, 0.1, 0.01, 1e-3, 1e-4)  # of a step, tried in turn


class Estimate(NamedTuple):
    point: Point
    multipliers: Vector
    error: float  # in (2-26)


def accelerate(penalty: Penalty, point: Point, metric: Metric, least_change: float, report: Report) -> Estimate:
    """Step until f settles or the steps stop helping, and return the point that best meets (2-26)."""
    evaluator = point.evaluator
    best = Estimate(point, penalty.multipliers(point), math.inf)
    sides = np.concatenate((np.sign(point.misses), np.zeros(len(point.x))))
    change, idle, share = math.inf, 0, None
    report.start_acceleration(sides)
    for _ in range(50 + 5 * len(point.x)):
        jacobian = point.derivatives[1].dense()
        newton = newton_step(penalty, point, jacobian, metric.root(), sides)
        if newton.status != "optimal":
            report.log.note("The linearized constraints cannot be met together.")
            break
        sides = newton.sides
        error = _error(point, jacobian, newton)
        report.acceleration_row(point, newton, error, share)
        idle = 0 if error < best.error or change > least_change else idle + 1
        if error < best.error:
            best = Estimate(point, newton.multipliers, error)
        if (change <= least_change and error <= 1e-3 * evaluator.tolerance) or idle > 3:
            break
        if (taken := _safeguarded(penalty, point, jacobian, newton, metric)) is None:
            break
        new, share = taken
        _learn(metric, penalty, point, new, jacobian, newton)
        point, change = new, abs(new.objective - point.objective)
    return best


def newton_step(
    penalty: Penalty, point: Point, jacobian: Matrix, root: Matrix, sides: Vector, bend: Vector | float = 0.0
) -> Solution:
    """(2-29) on the active constraints, which is (2-30) if there are none.

    That step minimizes H's model of f_K on the linearized constraints. Solving for it in that form lets a
    constraint or a bound enter when the step would cross it, and leave when its multiplier has the wrong sign.
    """
    evaluator, problem = point.evaluator, point.evaluator.problem
    constraints = point.constraints + bend
    limits = problem.constraint_lower - constraints, problem.constraint_upper - constraints
    program = Program(
        root, penalty.gradient(point), jacobian, *limits, problem.lower - point.x, problem.upper - point.x
    )
    # Dependent constraints agree only at the solution, so they may disagree by as much as they are missed.
    return solve_qp(program, sides, max(point.violation, 1e-3 * evaluator.tolerance), evaluator.check_time)


def _error(point: Point, jacobian: Matrix, newton: Solution) -> float:
    """The largest of the violation, the scaled residual of ∇f + Gλ = 0, and the gain still to be had from slack."""
    gradient = np.abs(point.derivatives[0])
    residual = point.lagrangian_gradient(newton.multipliers) + newton.bound_multipliers
    terms = np.minimum(gradient + np.abs(newton.multipliers) @ np.abs(jacobian), gradient.max())
    slack = np.abs(newton.multipliers) @ np.abs(jacobian @ newton.x) + np.abs(newton.bound_multipliers @ newton.x)
    stationarity = np.abs(residual / np.maximum(terms, 1.0)).max()
    return float(max(point.violation, stationarity, slack / max(1.0, abs(point.objective))))


def _safeguarded(
    penalty: Penalty, point: Point, jacobian: Matrix, newton: Solution, metric: Metric
) -> tuple[Point, float] | None:
    """The step, or a share of it, that does not raise f + Σ w|g|. With w above |λ| a short enough one lowers it."""
    evaluator, problem = point.evaluator, point.evaluator.problem
    weights = 2 * (np.abs(newton.multipliers) + np.abs(penalty.multipliers(point)))
    sizes = abs(point.objective) + (np.abs(point.derivatives[0]) + weights @ np.abs(jacobian)) @ np.abs(point.x)
    ceiling = point.objective + weights @ np.abs(point.misses) + 1e-14 * max(sizes, 1.0)
    most_violation = max(10 * point.violation, 0.1)

    def passes(trial: Point) -> bool:
        merit = trial.objective + weights @ np.abs(trial.misses)
        return merit <= ceiling and trial.violation <= most_violation and trial.is_smooth()

    curve = np.zeros(problem.n)
    for share in _SHARES:
        x = problem.clip(point.x + share * (newton.x + share * curve))
        if (x == point.x).all():
            break
        if passes(trial := Point(evaluator, x)):
            return trial, share
        if share == 1 and trial.objective < math.inf and trial.misses.any():
            # Curved constraints can spoil a good step, so bend it by what the linearization missed.
            bend = trial.constraints - point.constraints - jacobian @ newton.x
            bent = newton_step(penalty, point, jacobian, metric.root(), newton.sides, bend)
            if bent.status == "optimal" and np.abs(bent.x - newton.x).max() <= np.abs(newton.x).max():
                curve = bent.x - newton.x
                if passes(trial := Point(evaluator, problem.clip(point.x + bent.x))):
                    return trial, share
    return None


def _learn(metric: Metric, penalty: Penalty, point: Point, new: Point, jacobian: Matrix, newton: Solution) -> None:
    """Keep H⁻¹ near the Lagrangian's Hessian plus GKGᵀ, (2-28), so that convergence is faster than linear."""
    step = new.x - point.x
    active = newton.sides[: len(jacobian)] != 0
    change = new.lagrangian_gradient(newton.multipliers) - point.lagrangian_gradient(newton.multipliers)
    metric.update(step, change + (penalty.constants * active * (jacobian @ step)) @ jacobian)
