"""Sequential quadratic programming with exact Hessians, a trust region and a filter (Fletcher and Leyffer, 2002)."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.evaluator import Measured
from nlpcard.methods.auto.frame import Frame, Units
from nlpcard.methods.auto.newton import NEGLIGIBLE
from nlpcard.methods.auto.restore import restore
from nlpcard.methods.auto.run import Run, Tactics, is_optimal
from nlpcard.methods.auto.subproblem import Proposal, Subproblem
from nlpcard.numerics.norms import largest, length
from nlpcard.result import Candidate
from nlpcard.sparse import Matrix, Vector

CEILING = 10.0
GROW = 2.0
SHRINK = 0.3
ESTIMATE = 1
CORRECT = 1
TIGHT = 0.1
WEIGHT = 1.0


class Filter:
    """Pairs of infeasibility and objective. A new point must beat each pair in one of the two."""

    def __init__(self, ceiling: float) -> None:
        self.pairs = [(ceiling, -math.inf)]

    def admits(self, infeasibility: float, objective: float) -> bool:
        return all(beats(infeasibility, objective, pair) for pair in self.pairs)

    def add(self, infeasibility: float, objective: float) -> None:
        if infeasibility > 0.0:
            self.pairs = [(h, f) for h, f in self.pairs if h < infeasibility or f < objective]
            self.pairs.append((infeasibility, objective))


def beats(infeasibility: float, objective: float, pair: tuple[float, float]) -> bool:
    return infeasibility < 0.999 * pair[0] or objective < pair[1] - 1e-5 * infeasibility


class Sqp:
    def __init__(self, run: Run, point: Measured, tactics: Tactics, multipliers: Vector | None = None) -> None:
        self.run, self.problem, self.tactics = run, run.problem, tactics
        self.point, self.radius = point, tactics.radius
        self.units = Units(tactics)
        self.multipliers = multipliers
        self.sides = np.zeros(self.problem.n + self.problem.m)
        jacobian = run.evaluator.derivatives(point.x)[1] * self.units.at(point.x)
        self.weights = 1.0 / np.maximum(np.sqrt((jacobian * jacobian).sum(axis=1)) / WEIGHT, 1.0)
        self.filter = Filter(max(CEILING, 2.0 * self.infeasibility(point)))
        self.worth_asking = NEGLIGIBLE

    def infeasibility(self, point: Measured) -> float:
        return length(self.weights * point.misses)

    def solve(self) -> Candidate:
        run, idle = self.run, 0
        last = run.log.iterations + self.tactics.iterations
        for _ in range(self.tactics.iterations):
            if run.log.iterations >= last:
                break
            self._linearize()
            proposal = self._propose()
            if proposal is not None and (candidate := self._if_optimal(proposal)):
                return candidate
            before = self.point
            if not self._advance(proposal):
                if before.violation <= 1e-3 * run.tolerance:
                    return self._finish("converged", "no step lowers the objective")
                if (ending := self._restore()) != "converged":
                    if self.point.violation <= run.tolerance:
                        return self._finish("converged", "no step lowers the objective")
                    return self._finish(ending, "the violation has stopped falling")
            change = abs(before.objective - self.point.objective)
            stuck = change <= 1e-13 * abs(before.objective) and self.point.violation >= 0.9 * before.violation
            idle = idle + 1 if stuck or self.point.violation < 1e-12 and change <= 1e-15 * abs(before.objective) else 0
            if idle >= 5:
                return self._finish("converged", "the objective has stopped falling")
        return self._finish("limit", "the iteration limit was reached")

    def _finish(self, ending, message: str) -> Candidate:
        return self.run.finish(self.point, ending, message, self.multipliers)

    def _linearize(self) -> None:
        x = self.point.x
        self.gradient, self.jacobian = self.run.evaluator.derivatives(x)
        self.frame = Frame(self.run, x, self.units.at(x))
        rows = self.jacobian * self.frame.units
        self.norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        self.norms[self.norms < 1e-14] = 1.0
        self.rows = rows / self.norms[:, None]

    def _subproblem(self, constraints: Vector) -> Subproblem:
        frame, problem = self.frame, self.problem
        lower = np.concatenate((frame.lower, (problem.constraint_lower - constraints) / self.norms))
        upper = np.concatenate((frame.upper, (problem.constraint_upper - constraints) / self.norms))
        program = Subproblem(self.gradient * frame.units, self.hessian, self.rows, lower, upper)
        program.tolerance = min(1e-11, max(1e-2 * self.run.tolerance / largest(self.norms), 1e-15))
        return program

    def _propose(self) -> Proposal | None:
        units, n = self.frame.units, self.problem.n
        if self.multipliers is None:
            self.multipliers = np.zeros(self.problem.m)
            if ESTIMATE and np.count_nonzero(self.problem.linear) < self.problem.m:
                self.hessian = np.eye(n) * (length(self.gradient * units) or 1.0) / self.radius * ESTIMATE
                if (guess := self._subproblem(self.point.constraints).solve(self.radius, self.sides)) is None:
                    return None
                self.sides = guess.sides
                self.multipliers = guess.multipliers[n:] / self.norms
        self.hessian = self.run.hessian(self.point.x, self.multipliers) * units * units[:, None]
        self.program = self._subproblem(self.point.constraints)
        return self.program.solve(self.radius, self.sides)

    def _if_optimal(self, proposal: Proposal) -> Candidate | None:
        point, n, tolerance = self.point, self.problem.n, self.run.tolerance
        if point.violation > TIGHT * tolerance:
            return None
        share = abs(self.program.fall(proposal.step)) / max(1.0, abs(point.objective))
        if share > self.worth_asking:
            return None
        multipliers = proposal.multipliers[n:] / self.norms
        residual = self.gradient + multipliers.dot(self.jacobian) + proposal.multipliers[:n] / self.frame.units
        forces = np.minimum(abs(self.gradient) + abs(multipliers).dot(abs(self.jacobian)), largest(self.gradient))
        if largest(residual / np.maximum(forces, 1.0)) > tolerance:
            return None
        self.worth_asking = 1e-3 * share
        candidate = self.run.finish(point, "converged", "the step is negligible", multipliers)
        return candidate if is_optimal(candidate) else None

    def _advance(self, proposal: Proposal | None) -> bool:
        """Take the proposed step, or a shorter one. False if there is none."""
        run, point = self.run, self.point
        infeasibility = self.infeasibility(point)
        while proposal is not None:
            size, fall = largest(proposal.step), self.program.fall(proposal.step)
            target = self.frame.moved(proposal.step)
            if target.tobytes() == point.x.tobytes():
                self.multipliers = proposal.multipliers[self.problem.n :] / self.norms
                return False
            trial, kind = run.evaluator.measure(target), "REGION" if proposal.limited else "NEWTON"
            accepted = self._accepts(trial, fall, infeasibility)
            if CORRECT and not accepted and (second := self._corrected(proposal, trial, fall)):
                trial, kind = run.evaluator.measure(self.frame.moved(second.step)), "CORRECTED"
                accepted = self._accepts(trial, fall, infeasibility)
            if accepted:
                if not point.objective - trial.objective >= 0.1 * fall > 1e-5 * infeasibility**2:
                    self.filter.add(infeasibility, point.objective)
                self.point, self.sides = trial, proposal.sides
                self.multipliers = proposal.multipliers[self.problem.n :] / self.norms
                if proposal.limited:
                    error = abs(point.objective - trial.objective - fall)
                    exact = error < 0.05 * abs(fall) and self.infeasibility(trial) < 0.01 * size
                    self.radius *= GROW * (3 if exact else 1)
                run.bent |= self.program.bent
                run.record(trial, size, self.radius, kind)
                return True
            self.radius = SHRINK * min(size, self.radius)
            if self.radius < 1e-13:
                return False
            proposal = self.program.solve(self.radius, self.sides)
        return False

    def _accepts(self, trial: Measured, fall: float, infeasibility: float) -> bool:
        if trial.objective == math.inf:
            return False
        objective, reached = self.point.objective, self.infeasibility(trial)
        noise = 1e-12 * abs(objective)
        gain = objective - trial.objective
        if (
            abs(fall) <= 10 * noise
            and gain >= -10 * noise
            and trial.violation <= max(1e-3 * self.run.tolerance, 0.9 * self.point.violation)
        ):
            return self.run.is_smooth(trial)
        if not (
            self.filter.admits(reached, trial.objective) and beats(reached, trial.objective, (infeasibility, objective))
        ):
            return False
        if (
            fall > 1e-4 * infeasibility**2
            and gain < 0.01 * fall
            and not (reached < 0.5 * infeasibility and self.point.violation > 1e-3 * self.run.tolerance)
        ):
            return False
        return self.run.is_smooth(trial)

    def _corrected(self, proposal: Proposal, trial: Measured, fall: float) -> Proposal | None:
        """The second-order correction, if the constraints' curvature is what spoilt the step."""
        if trial.objective == math.inf or trial.violation <= 1e-3 * self.run.tolerance:
            return None
        drift = trial.constraints - self.jacobian.dot(self.frame.units * proposal.step)
        second = self._subproblem(drift).solve(self.radius, proposal.sides)
        if second is None:
            return None
        change = second.step - proposal.step
        if not 0.0 < largest(change) < 0.5 * largest(proposal.step):
            return None
        expected = trial.objective + float(self.gradient.dot(self.frame.units * change))
        return second if fall <= 0.0 or expected < self.point.objective - 0.1 * fall else None

    def _restore(self):
        run, start = self.run, self.infeasibility(self.point)
        self.filter.add(start, self.point.objective)

        def is_done(point: Measured, consistent: bool) -> bool:
            infeasibility = self.infeasibility(point)
            if point.violation <= 1e-3 * run.tolerance:
                return True
            return consistent and infeasibility < 0.9 * start and self.filter.admits(infeasibility, point.objective)

        tactics = self.tactics._replace(radius=max(self.radius, 1e-3), memory=1)
        self.point, ending, radius = restore(run, self.point, self.weights, tactics, is_done)
        if ending == "infeasible" and self.point.violation > run.tolerance:
            self.point, ending, radius = restore(run, self.point, np.ones(self.problem.m), tactics, is_done)
        self.radius, self.multipliers = max(radius, 1e-4), None
        return ending
