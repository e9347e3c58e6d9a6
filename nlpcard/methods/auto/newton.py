"""Newton's method in a trust region, for a deck with bounds alone."""

from __future__ import annotations

import math
from collections import deque

from nlpcard.evaluator import Measured
from nlpcard.methods.auto.box import Quadratic
from nlpcard.methods.auto.frame import Frame, Units
from nlpcard.methods.auto.run import Run, Tactics, is_optimal
from nlpcard.numerics.norms import largest, length
from nlpcard.result import Candidate

NEGLIGIBLE = 1e-8  # a fall of this share of the objective is not worth a step
ROUNDING = 1e-11  # and one of this share may be lost in the objective's rounding errors
GROW = 2.0
SHRINK = 0.5
STRETCH = 1


def newton(run: Run, point: Measured, tactics: Tactics) -> Candidate:
    evaluator, problem = run.evaluator, run.problem
    units, radius = Units(tactics), tactics.radius
    recent = deque([point.objective], tactics.memory)
    worth_asking, idle = NEGLIGIBLE, 0
    last = None
    for _ in range(tactics.iterations):
        x, objective = point.x, point.objective
        gradient, hessian = evaluator.sparse_derivatives(x)[0], run.hessian(x, point.constraints)
        scale = units.at(x, hessian.diagonal())
        frame, model = Frame(run, x, scale), Quadratic(gradient * scale, hessian * scale * scale[:, None])
        step, limited = frame.step(model, radius)
        fall = model.fall(step)

        if fall <= worth_asking * max(1.0, abs(objective)):
            slope = largest(x - problem.clip(x - gradient) if frame.bounded else gradient)
            if slope <= run.tolerance:
                candidate = run.finish(point, "converged", "the gradient is zero")
                if is_optimal(candidate):
                    return candidate
                worth_asking = 1e-3 * fall / max(1.0, abs(objective))
        if STRETCH and not limited and last is not None:
            size, before = length(step), length(last)
            if 0.45 * before < size < 1.1 * before and step.dot(last) > 0.98 * size * before:
                factor = min(1.0 / max(1.0 - size / before, 0.1), STRETCH)
                trial = evaluator.measure(frame.moved(factor * step)) if factor > 1 else point
                if trial.objective < objective - fall and run.is_smooth(trial):
                    point, last = trial, None
                    recent.append(point.objective)
                    run.record(point, factor * size, radius, "LONG")
                    continue
        while True:
            size = length(step)
            if not fall > 0.0 or (target := frame.moved(step)).tobytes() == x.tobytes():
                return run.finish(point, "converged", "no step lowers the objective")
            trial = evaluator.measure(target)
            gain = objective - trial.objective
            noise = ROUNDING * abs(objective)
            if (max(recent) - trial.objective >= 1e-4 * fall or max(fall, -gain) <= noise) and run.is_smooth(trial):
                break
            radius = shrunk(size, float(model.gradient.dot(step)), gain)
            if radius < 1e-15:
                return run.finish(point, "converged", "no step lowers the objective")
            step, limited = frame.step(model, radius)
            fall = model.fall(step)
        if gain > 0.7 * fall:
            radius = max(radius, (GROW if gain < 0.95 * fall else 2 * GROW) * size)
        elif gain < 0.1 * fall and fall > noise:
            radius = SHRINK * size
        last = step if not limited and gain > 1.1 * fall else None
        point = trial
        recent.append(point.objective)
        run.record(point, size, radius, "REGION" if limited else "NEWTON")
        idle = idle + 1 if gain <= 1e-14 * abs(objective) and fall <= noise else 0
        if idle >= 4:
            return run.finish(point, "converged", "the objective has stopped falling")
    return run.finish(point, "limit", "the iteration limit was reached")


def shrunk(size: float, slope: float, gain: float) -> float:
    """The radius after a refused step: where a parabola along it is least, within limits."""
    if not math.isfinite(gain) or slope + gain >= 0.0:
        return 0.25 * size
    return size * min(max(0.5 * slope / (slope + gain), LEAST), 0.5)


LEAST = 0.2
