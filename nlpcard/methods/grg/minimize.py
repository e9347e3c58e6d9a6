"""The main GRG program."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.evaluator import Evaluator
from nlpcard.log import Log
from nlpcard.methods.grg.objective import ReducedObjective, Spot
from nlpcard.methods.grg.options import GrgOptions
from nlpcard.methods.grg.phase_one import find_feasible
from nlpcard.methods.grg.reduced import ReducedProblem
from nlpcard.methods.grg.report import Report
from nlpcard.methods.grg.search import first_step, search, search_by_slopes
from nlpcard.methods.grg.setting import Setting
from nlpcard.numerics.linearized import Linearized, linearize
from nlpcard.result import Candidate, Ending
from nlpcard.sparse import Vector

_MOST_RESTARTS = 3  # with no progress between them
_MOST_IDLE = 10  # searches in a row that lower neither F nor the Kuhn-Tucker error


def minimize(evaluator: Evaluator, options: GrgOptions, log: Log) -> Candidate:
    """The generalized reduced gradient method (Lasdon, Fox and Ratner, 1974)."""
    setting = Setting(evaluator, options)
    evaluator.derivatives(evaluator.start)  # raises Undefined where no run can begin
    point = find_feasible(setting, linearize(evaluator, evaluator.start), log)
    if point.violation > max(setting.epsnewt, evaluator.tolerance):
        return Candidate(point.x, "infeasible", "phase I found no feasible point")
    candidate, reduced = _phase_two(setting, point, log)
    if candidate.ending == "converged" and "EPSNEWT" not in options.given and reduced.gap() > 0.1 * evaluator.tolerance:
        log.note("The multipliers are so large that EPSNEWT shows in F, so it is tightened.")
        setting.epsnewt *= 1e-5
        point = find_feasible(setting, linearize(evaluator, candidate.x), log)
        candidate, _ = _phase_two(setting, point, log)
    return candidate


def _phase_two(setting: Setting, point: Linearized, log: Log) -> tuple[Candidate, ReducedProblem]:
    reduced, report = ReducedProblem(setting, point), Report(setting, log)
    report.start(reduced)
    ending, message = _descend(setting, reduced, report)
    report.end(reduced)
    reduced.polish()
    return Candidate(
        setting.evaluator.problem.clip(reduced.station.point.x), ending, message, reduced.multipliers
    ), reduced


def _descend(setting: Setting, reduced: ReducedProblem, report: Report) -> tuple[Ending, str]:
    tolerance, step = setting.evaluator.tolerance, math.inf
    progress = _Progress()
    for _ in range(setting.options.maxiter):
        direction = reduced.direction()
        if (error := reduced.error()) <= 0.1 * tolerance:
            return "converged", "the Kuhn-Tucker conditions hold"
        if not progress.is_idle(reduced, error) and (step := _search(setting, reduced, direction, step, report)):
            continue
        if error <= tolerance or progress.restarts >= _MOST_RESTARTS:
            if progress.least_error <= math.sqrt(tolerance):
                return "converged", "no search lowers the objective any more"
            return "failed", "no search lowers the objective; check the derivatives, or try METHOD = AUTO"
        progress.restart()
        report.restart()
        reduced.restart(scaled=progress.restarts != 2)
        step = math.inf
    return "limit", f"the limit of {setting.options.maxiter} searches (MAXITER) was reached"


class _Progress:
    def __init__(self) -> None:
        self.restarts = self._idle = 0
        self.least_error = self._lowest = math.inf

    def is_idle(self, reduced: ReducedProblem, error: float) -> bool:
        objective = reduced.station.point.objective
        self._idle += 1
        if objective < self._lowest - 1e-10 * max(abs(objective), 1e-6 * reduced.scale):
            self._lowest, self.least_error, self.restarts, self._idle = objective, error, 0, 0
        elif error < 0.9 * self.least_error:
            self.least_error, self._idle = error, 0
        return self._idle > _MOST_IDLE + len(reduced.gradient)

    def restart(self) -> None:
        self.restarts, self._idle = self.restarts + 1, 0


def _search(setting: Setting, reduced: ReducedProblem, direction: Vector, previous: float, report: Report) -> float:
    """Search along the direction and move to where the search ends. The step, which is 0 after a failure."""
    basis, n = reduced.basis, setting.n
    if not -math.inf < (slope := float(reduced.gradient @ direction)) < 0.0:
        return 0.0
    report.search(reduced)
    curve = ReducedObjective(setting, reduced.station, basis, direction, report.trial)

    def slope_at(spot: Spot) -> float:
        point = linearize(setting.evaluator, spot.variables[:n])
        try:
            return (
                float(basis.at(point.jacobian).reduced_gradient(point.gradient) @ direction)
                if point.defined
                else math.nan
            )
        except np.linalg.LinAlgError:
            return math.nan

    first = first_step(curve.start.variables[basis.nonbasic], direction, previous)
    spot = search(curve, slope, first, setting.options.epssearch)
    flat = max(100 * curve.noise, 1e-10 * reduced.scale)
    if curve.start.value - spot.value <= flat and not (spot.edge or spot.step >= curve.largest):
        by_slopes = search_by_slopes(curve, slope, slope_at, spot.step or min(first, 1.0), flat)
        spot = by_slopes if by_slopes.step else spot
    if not spot.step:
        return 0.0
    point = linearize(setting.evaluator, spot.variables[:n])
    if not point.defined:  # a derivative is infinite there, as that of a root is at zero
        spot = curve(0.999 * spot.step)
        if spot.value >= curve.start.value or not (point := linearize(setting.evaluator, spot.variables[:n])).defined:
            return 0.0
    reduced.move(point, spot.step * direction, edge=spot.edge, strained=curve.failures > 0)
    ending = "EDGE" if spot.edge else "BOUND" if spot.step >= curve.largest else "MINIMUM"
    report.iteration(reduced, spot, curve.newton_iterations, ending)
    return spot.step
