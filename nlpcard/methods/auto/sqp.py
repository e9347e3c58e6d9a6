"""Sequential quadratic programming with exact Hessians, a trust region and a filter (Fletcher and Leyffer, 2002)."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.evaluator import Measured
from nlpcard.methods.auto.filter import Filter, beats
from nlpcard.methods.auto.frame import Frame, Units
from nlpcard.methods.auto.trust import NEGLIGIBLE
from nlpcard.methods.auto.restore import Restoration
from nlpcard.methods.auto.run import Run, Tactics, is_optimal
from nlpcard.methods.auto.subproblem import Limits, Proposal, Subproblem
from nlpcard.numerics.norms import largest, length
from nlpcard.result import Candidate
from nlpcard.sparse import Matrix, Vector

CEILING = 1.0
GROW = 2.0
SHRINK = 0.3
ESTIMATE = 1
CORRECT = 1
TIGHT = 0.1
WEIGHT = 1.0


class Sqp:
    def __init__(self, run: Run, point: Measured, tactics: Tactics, multipliers: Vector | None = None) -> None:
        self.run, self.problem, self.tactics = run, run.problem, tactics
        self.units, self.radius = Units(tactics), tactics.radius
        self.limits = Limits(run.problem, run.tolerance)
        self.multipliers = multipliers  # of the bounds, then of the constraints
        self.curved = np.count_nonzero(self.problem.linear) < self.problem.m
        self.weights = run.row_weights(point) if tactics.balanced else np.ones(self.problem.m)
        self.point, self.infeasibility = point, self._infeasibility(point)
        self.filter = Filter(max(CEILING, 2.0 * self.infeasibility))
        self.worth_asking = NEGLIGIBLE

    def _infeasibility(self, point: Measured) -> float:
        return length(self.weights * point.misses) if point.violation else 0.0

    def solve(self) -> Candidate:
        run, idle = self.run, 0
        last = run.log.iterations + self.tactics.iterations
        for _ in range(self.tactics.iterations):
            if run.log.iterations >= last:
                break
            before, proposal = self.point, self._propose()
            if proposal is not None and (candidate := self._if_optimal(proposal)):
                return candidate
            if not self._advance(proposal):
                if not self.limits.careful and before.violation <= run.tolerance:
                    self.limits.careful, self.radius = True, max(self.radius, 1e-2)
                    continue
                if before.violation <= 1e-3 * run.tolerance:
                    return self._finish("converged", "no step lowers the objective")
                if (ending := self._restore()) != "converged":
                    if self.point.violation <= run.tolerance:
                        return self._finish("converged", "no step lowers the objective")
                    return self._finish(ending, "the violation has stopped falling")
            change = abs(before.objective - self.point.objective)
            if self.point.violation <= run.tolerance and change <= 1e-5 * abs(before.objective):
                idle += 1 if change > 1e-10 * abs(before.objective) else 5
                self.limits.careful |= idle >= 10
                if idle >= 50:
                    return self._finish("converged", "the objective has stopped falling")
            elif change > 1e-4 * abs(before.objective):
                idle = 0
        return self._finish("limit", "the iteration limit was reached")

    def _finish(self, ending, message: str) -> Candidate:
        multipliers = None if self.multipliers is None else self.multipliers[self.problem.n :]
        return self.run.finish(self.point, ending, message, multipliers)

    def _propose(self) -> Proposal | None:
        point, run = self.point, self.run
        self.program = program = Subproblem(self.limits, point, self.units.at(point.x), *run.evaluator.derivatives(point.x))
        if self.multipliers is None:
            self.multipliers = np.zeros(len(self.limits.lower))
            if ESTIMATE and self.curved:
                if (first := program.estimate(self.radius)) is None:
                    return None
                self.multipliers = first.multipliers
        program.hessian = run.hessian(point.x, self.multipliers[self.limits.n :])
        return program.solve(point.constraints, self.radius, self.multipliers)

    def _if_optimal(self, proposal: Proposal) -> Candidate | None:
        point, n, tolerance = self.point, self.limits.n, self.run.tolerance
        if point.violation > TIGHT * tolerance:
            return None
        share = abs(self.program.fall(proposal.step)) / max(1.0, abs(point.objective))
        if share > self.worth_asking:
            return None
        gradient, jacobian, multipliers = self.program.gradient, self.program.jacobian, proposal.multipliers[n:]
        residual = gradient + multipliers.dot(jacobian) + proposal.multipliers[:n]
        if largest(residual) > tolerance:
            forces = np.minimum(abs(gradient) + abs(multipliers).dot(abs(jacobian)), largest(gradient))
            if largest(residual / np.maximum(forces, 1.0)) > tolerance:
                return None
        self.worth_asking = 1e-2 * share
        candidate = self.run.finish(point, "converged", "the step is negligible", multipliers)
        return candidate if is_optimal(candidate) else None

    def _advance(self, proposal: Proposal | None) -> bool:
        """Take the proposed step, or a shorter one. False if there is none."""
        run, point, refused = self.run, self.point, False
        while proposal is not None:
            if proposal.size == 0.0:
                self.multipliers = proposal.multipliers
                return False
            fall = self.program.fall(proposal.step)
            trial, kind = run.evaluator.measure(proposal.x), "REGION" if proposal.limited else "NEWTON"
            reached = self._infeasibility(trial)
            accepted = self._accepts(trial, reached, fall)
            if CORRECT and not accepted and (second := self._corrected(proposal, trial, fall)):
                trial, kind = run.evaluator.measure(second.x), "CORRECTED"
                reached = self._infeasibility(trial)
                accepted = self._accepts(trial, reached, fall)
            if accepted:
                gain = point.objective - trial.objective
                if not gain >= 0.1 * fall > 1e-5 * self.infeasibility * self.infeasibility:
                    self.filter.add(self.infeasibility, point.objective)
                if proposal.size > 0.7 * self.radius and not (refused and HOLD):
                    exact = abs(gain - fall) < 0.05 * abs(fall) and reached < 0.01 * proposal.size
                    self.radius *= GROW * (1 if not exact else 3 if abs(gain - fall) > 1e-9 * abs(fall) or self.curved else 50)
                self.point, self.infeasibility, self.multipliers = trial, reached, proposal.multipliers
                run.bent |= self.limits.bent
                run.record(trial, proposal.size, self.radius, kind)
                return True
            self.radius, refused = SHRINK * min(proposal.size, self.radius), True
            if self.radius < 1e-13:
                return False
            proposal = self.program.solve(point.constraints, self.radius, self.multipliers)
        return False

    def _accepts(self, trial: Measured, reached: float, fall: float) -> bool:
        if trial.objective == math.inf:
            return False
        point, infeasibility = self.point, self.infeasibility
        gain, noise = point.objective - trial.objective, 1e-11 * abs(point.objective)
        if abs(fall) <= noise and gain >= -noise and trial.violation <= max(self.limits.accuracy, 0.9 * point.violation):
            return self.run.is_smooth(trial)
        if not beats(reached, trial.objective, (infeasibility, point.objective)):
            return False
        if not self.filter.admits(reached, trial.objective):
            return False
        if fall > 1e-4 * infeasibility * infeasibility and gain < 0.01 * fall and not (reached < 0.5 * infeasibility and point.violation > self.limits.accuracy):
            return False
        return self.run.is_smooth(trial)

    def _corrected(self, proposal: Proposal, trial: Measured, fall: float) -> Proposal | None:
        """The second-order correction, if the constraints' curvature is what spoilt the step."""
        if trial.objective == math.inf or trial.violation <= self.limits.accuracy:
            return None
        program = self.program
        # The correction changes the objective by about multipliers·misses, so see first whether that can be enough.
        drift = trial.constraints - program.jacobian.dot(proposal.step)
        expected = trial.objective + proposal.multipliers[self.limits.n :].dot(drift - self.point.constraints)
        if fall > 0.0 and expected > self.point.objective - 0.1 * fall:
            return None
        second = program.solve(drift, self.radius, proposal.multipliers)
        if second is None or not 0.0 < largest((second.step - proposal.step) / program.units) < 0.5 * proposal.size:
            return None
        return second

    def _restore(self):
        run, start = self.run, self.infeasibility
        self.filter.add(start, self.point.objective)

        def is_done(point: Measured, consistent: bool) -> bool:
            infeasibility = self._infeasibility(point)
            if point.violation <= self.limits.accuracy:
                return True
            return (consistent or EARLY and infeasibility < EARLY * start) and infeasibility < 0.9 * start and self.filter.admits(infeasibility, point.objective)

        tactics = self.tactics._replace(radius=max(self.radius, 1e-3), memory=1)
        restoration = Restoration(run, self.point, self.weights, tactics)
        ending = restoration.solve(is_done)
        if ending == "infeasible" and restoration.point.violation > run.tolerance:
            restoration = Restoration(run, restoration.point, np.ones(self.problem.m), tactics)
            ending = restoration.solve(is_done)
        self.point, self.radius, self.multipliers = restoration.point, max(restoration.radius, 1e-4), None
        self.infeasibility = self._infeasibility(self.point)
        return ending
HOLD = 1
EARLY = 0
