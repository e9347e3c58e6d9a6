"""A pass: one way to go from a point to a verdict."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from nlpcard.evaluator import Measured
from nlpcard.methods.auto.run import Run, Tactics, is_optimal
from nlpcard.result import Candidate

Pass = Callable[[Run, Measured, Tactics], Candidate]

_RESTORATIONS = 5


def descend(run: Run, point: Measured, tactics: Tactics) -> Candidate:
    """The method that suits the deck. Each is imported when it is needed, to keep start-up short."""
    if not run.problem.m:
        from nlpcard.methods.auto.newton import Newton

        return Newton(run, point, tactics).solve()
    if not run.problem.has_objective:
        return _solve_equations(run, point, tactics)
    from nlpcard.methods.auto.sqp import Sqp

    return Sqp(run, point, tactics).solve()


def _solve_equations(run: Run, point: Measured, tactics: Tactics) -> Candidate:
    from nlpcard.methods.auto.restore import Restoration

    def is_done(point: Measured, _: bool = True) -> bool:
        return point.violation <= 0.1 * run.tolerance

    if is_done(point):
        return run.finish(point, "converged", "the constraints hold")
    ending = "infeasible"
    if tactics.balanced:
        restoration = Restoration(run, point, run.row_weights(point), tactics)
        ending, point = restoration.solve(is_done), restoration.point
    if ending == "infeasible":
        restoration = Restoration(run, point, np.ones(run.problem.m), tactics)
        ending, point = restoration.solve(is_done), restoration.point
    return run.finish(point, ending, "the violation has stopped falling")


def through_interior(run: Run, point: Measured, tactics: Tactics) -> Candidate:
    """The barrier method, with restoration when its line search fails, and `descend` to finish."""
    from nlpcard.methods.auto.interior import Interior
    from nlpcard.methods.auto.restore import Restoration

    interior, last = Interior(run, point), run.log.iterations + tactics.iterations
    for _ in range(_RESTORATIONS):
        if interior.follow(last - run.log.iterations) or interior.point.violation <= run.tolerance:
            break
        goal = 0.1 * interior.point.violation
        restoration = Restoration(run, interior.point, interior.weights, Tactics(memory=1, iterations=50))
        restoration.solve(lambda point, _, goal=goal: point.violation < goal)
        interior.point = restoration.point
    if interior.point.violation <= run.tolerance:
        candidate = run.finish(interior.point, "converged", "the barrier has vanished", interior.true_multipliers())
        if is_optimal(candidate):
            return candidate
    return descend(run, interior.point, tactics)
