"""Evidence that the objective falls without limit over feasible points."""

from __future__ import annotations

import numpy as np

from nlpcard.numerics.size import fits_dense
from nlpcard.sparse import Mask, Vector
from nlpcard.verdict.runaway import BOTTOMLESS, DEEP, runs_away
from nlpcard.verdict.second_order import tangent_basis
from nlpcard.verdict.site import EPSILON, Site

_FAR = 1e25  # beyond every finite limit that a deck can mean


def is_unbounded(site: Site, active: Mask, held: Mask, tolerance: float) -> bool:
    """At a feasible point: has it run away already, does it lie at a pole, or does a ray from it fall for ever?"""
    problem = site.problem
    if runs_away(problem, site.x, site.objective):
        return True
    if not site.smooth:
        return False
    if site.objective < DEEP and np.abs(site.gradient * site.lengths).max() > -1e6 * site.objective:
        return True
    rays = [site.x - problem.clip(problem.start), -site.gradient * site.lengths**2]
    if (active.any() and fits_dense(problem.n, problem.m)) and (basis := tangent_basis(site, held)[0]).size:
        rays += [site.lengths * (basis @ ((ray / site.lengths) @ basis)) for ray in rays]
    return any(_falls_for_ever(site, ray, tolerance) for ray in rays)


def _falls_for_ever(site: Site, ray: Vector, tolerance: float) -> bool:
    problem = site.problem
    ray = np.where(np.isinf(np.where(ray > 0, problem.upper, problem.lower)), ray, 0.0)
    if not ray.any():
        return False
    ray /= np.abs(ray / site.lengths).max()
    length, objective, fall = 1.0, site.objective, 0.0
    while np.abs(x := site.x + length * ray).max() < _FAR or length < 1e3:
        lower, constraints = problem.functions.values(x)
        # A fall that dies away, as that of 1/x does, has a limit.
        if not objective - lower > 0.9 * fall or not _feasible(site, x, constraints, tolerance):
            return False
        if lower < BOTTOMLESS:
            break
        length, objective, fall = 1.5 * length, lower, (objective - lower) * (length > 1)
    return True


def _feasible(site: Site, x: Vector, constraints: Vector, tolerance: float) -> bool:
    """Far out, rounding alone exceeds the tolerance."""
    misses = np.abs(site.problem.misses(constraints))
    if (misses <= tolerance).all():
        return True
    jacobian = site.problem.functions.derivatives(x)[1]
    terms = jacobian._replace(values=np.abs(jacobian.values)).times(np.abs(x))
    return bool((misses <= tolerance + 100 * EPSILON * terms).all())
