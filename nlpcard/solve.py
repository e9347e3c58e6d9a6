"""Run a method on a problem, and have the verdict look at where it stops."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from nlpcard.diagnostics import DeckError, Diagnostic
from nlpcard.evaluator import Evaluator, Stop, Undefined
from nlpcard.log import Iterate, Log
from nlpcard.methods import METHODS, Method
from nlpcard.numerics.size import DENSE_ENTRIES, DENSE_VARIABLES, fits_dense
from nlpcard.options import CommonOptions, Options, Settings
from nlpcard.problem import Problem
from nlpcard.result import Candidate, Counts, Ending, Result
from nlpcard.sparse import Vector
from nlpcard.verdict import judge

Watcher = Callable[[Iterate, Vector], None]

INTERRUPTED = "the run was interrupted"


def solve(
    problem: Problem,
    method: str,
    settings: Settings | None = None,
    time_limit: float | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """`settings` must be checked already. Raises DeckError if the functions are undefined at the start."""
    row = METHODS[method]
    common = CommonOptions(settings or {}, problem.n, problem.m)
    options = row.options(settings or {}, problem.n, problem.m)
    started = time.perf_counter()
    evaluator = Evaluator(problem, common.tol, common.maxeval, math.inf if time_limit is None else time_limit)
    log = Log(common.print, lambda: evaluator.functions, watcher)
    with np.errstate(all="ignore"):
        candidate = _run(row, evaluator, options, log)
    verdict = candidate.verdict or judge(problem, candidate, common.tol)
    m, form = problem.m, -1.0 if problem.sense == "GE" else 1.0
    return Result(
        problem=problem,
        method=method,
        options=common.values() | options.values(),
        status=verdict.status,
        message=verdict.message,
        x=candidate.x + 0.0,  # adding zero clears a negative zero
        objective=float(-verdict.objective if problem.maximize else verdict.objective) + 0.0,
        constraints=verdict.constraints + 0.0,
        multipliers=form * verdict.multipliers[:m] + 0.0,
        active=verdict.active[:m],
        bound_multipliers=verdict.multipliers[m:] + 0.0,
        at_bound=verdict.active[m:],
        violation=verdict.violation,
        stationarity=verdict.stationarity,
        curvature=verdict.curvature,
        conflicts=verdict.conflicts,
        iterations=log.iterations,
        line_searches=log.line_searches,
        evaluations=Counts(evaluator.functions, evaluator.gradients, evaluator.hessians),
        seconds=time.perf_counter() - started,
        details=candidate.details,
        records=log.records,
        history=log.history,
    )


def _run(method: Method, evaluator: Evaluator, options: Options, log: Log) -> Candidate:
    def best_so_far(ending: Ending, message: str) -> Candidate:
        return Candidate(evaluator.best.x, ending, message)

    problem = evaluator.problem
    try:
        _settle_start(evaluator, log)
        if method.dense and not fits_dense(problem.n, problem.m):
            return best_so_far(
                "failed",
                f"{method.name} is a dense method, limited to {DENSE_VARIABLES} variables and {DENSE_ENTRIES} "
                'Jacobian entries; use METHOD = AUTO with the extra `large` (pip install ".[large]")',
            )
        return method.load()(evaluator, options, log)
    except Stop as stop:
        return best_so_far(stop.ending, str(stop))
    except KeyboardInterrupt:
        return best_so_far("limit", INTERRUPTED)
    except Undefined:
        return best_so_far("failed", "a derivative is not finite; try another start, or bounds that keep away from it")
    except (np.linalg.LinAlgError, ArithmeticError):
        return best_so_far("failed", "the arithmetic broke down; scale the problem, or try another method")


def _settle_start(evaluator: Evaluator, log: Log) -> None:
    """Make sure that the functions, and if possible their gradients, are finite where the method starts."""
    problem, start = evaluator.problem, evaluator.start
    if moved := not np.array_equal(start, problem.start):
        log.note("The start lies outside the bounds, and is moved onto them.")
    defined = evaluator.values(start)[0] < math.inf
    if defined and _is_smooth(problem, start):
        return
    # A bound is often just where a logarithm or a root gives out.
    if defined or moved:
        room = np.minimum(np.maximum(np.abs(start), 1.0), problem.upper - problem.lower)
        inward = np.where(start >= problem.upper, -room, room)
        on_bound = (start <= problem.lower) | (start >= problem.upper)
        uneven = 1 + 0.5 * np.sin(np.arange(problem.n))  # so that variables that were equal come apart
        for share in (1e-4 * on_bound, 1e-4 * uneven, np.where(on_bound, 1e-4, -1e-4) * uneven):
            x = problem.clip(start + share * inward)
            if evaluator.values(x)[0] < math.inf and _is_smooth(problem, x):
                log.note("A function or a derivative is not finite at the start, which is moved a little.")
                evaluator.start = x
                return
    if not defined:
        raise DeckError(undefined_at_start(problem, start))


def _is_smooth(problem: Problem, x: Vector) -> bool:
    gradient, jacobian = (problem.supplied_derivatives or problem.functions.derivatives)(x)
    return math.isfinite(gradient.sum() + jacobian.values.sum())


def undefined_at_start(problem: Problem, start: Vector) -> Diagnostic:
    cause = problem.functions.explain(start) or Diagnostic("the objective or a constraint is not finite")
    return cause._replace(
        message=f"undefined at the start: {cause.message}", mend=cause.mend or "choose another start (XBARS)"
    )
