"""Look for multipliers that satisfy the first-order conditions at a point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nlpcard.numerics.signed_fit import signed_least_squares
from nlpcard.numerics.size import fits_dense
from nlpcard.sparse import Mask, Sparse, Vector, sum_by
from nlpcard.verdict.site import EPSILON, TINY, Site

NEAR = 1e-2  # a barrier method leaves a multiplier on rows this far from their limits

Sides = tuple[Mask, Mask]


class Balance(NamedTuple):
    """Multipliers of the right signs, one per row, and how well they fit."""

    multipliers: Vector
    residual: Vector  # ∇f + Jᵀλ + z
    stationarity: float
    complementarity: float
    hessian: Sparse  # of the Lagrangian, per unit step, with zero for what is not finite
    hessian_is_finite: bool
    scale: float  # changes in the objective are measured against this

    @property
    def error(self) -> float:
        return max(self.stationarity, self.complementarity)


def best_balance(site: Site, hint: Vector | None, tolerance: float) -> Balance:
    """The first multipliers that pass, or else the least bad."""
    tried: list[Balance] = []
    for multipliers, sides in _estimates(site, hint, tolerance, tried):
        tried.append(_balance(site, multipliers, sides))
        if tried[-1].error <= tolerance:
            break
    return min(tried, key=lambda balance: balance.error)


def _estimates(
    site: Site, hint: Vector | None, tolerance: float, tried: list[Balance]
) -> Iterator[tuple[Vector, Sides]]:
    """Cheap estimates first, and those that leave inactive rows at zero before those that do not."""
    if hint is not None and not np.isfinite(hint).all():
        hint = None
    can_fit = site.m > 0 and fits_dense(site.problem.n, site.m)
    tight = site.sides(min(tolerance, NEAR))
    if hint is not None or not can_fit:
        yield np.zeros(site.m) if hint is None else hint, tight
    if can_fit:
        yield _fit(site, tight, np.ones(site.problem.n), max(1.0, abs(site.objective))), tight
    near = site.sides(NEAR)
    if hint is not None or not can_fit:
        yield np.zeros(site.m) if hint is None else hint, near
    if can_fit:
        guide = min(tried, key=lambda balance: balance.error)
        yield _fit(site, near, _forces(site, guide.multipliers[: site.m]), guide.scale), near


def _fit(site: Site, sides: Sides, forces: Vector, scale: float) -> Vector:
    """Least squares on stationarity and complementarity together."""
    at_lower, at_upper = sides
    rows = at_lower | at_upper
    multipliers = np.zeros(len(rows))
    if rows[: site.m].any():
        signs = at_upper[rows].astype(float) - at_lower[rows]
        costs = np.maximum(site.slack[rows], 0.0) / max(scale, 1e-100)
        multipliers[rows] = signed_least_squares((site.normals(rows) / forces).T, -site.gradient / forces, signs, costs)
    return multipliers[: site.m]


def _forces(site: Site, multipliers: Vector) -> Vector:
    """The size of the terms that must cancel in each variable.

    It stops at the objective's gradient, since huge opposed multipliers prove nothing.
    """
    slopes = np.abs(site.gradient)
    terms = slopes
    if site.m:
        jacobian = site.jacobian
        terms = slopes + sum_by(jacobian.columns, site.sizes * np.abs(multipliers)[jacobian.rows], len(slopes))
    return np.maximum(np.minimum(terms, slopes.max(initial=0.0)), 1.0)


def _signed(values: Vector, at_lower: Mask, at_upper: Mask) -> Vector:
    return np.where(np.where(values > 0, at_upper, at_lower), values, 0.0)


def _balance(site: Site, estimate: Vector, sides: Sides) -> Balance:
    m, (at_lower, at_upper) = site.m, sides
    general = _signed(estimate, at_lower[:m], at_upper[:m])
    pull = site.gradient + site.jacobian.transpose_times(general) if m else site.gradient
    bounds = _signed(-pull, at_lower[m:], at_upper[m:])
    multipliers, residual = np.concatenate((general, bounds)), pull + bounds

    exact = site.problem.functions.hessian(site.x, general)
    finite = np.isfinite(exact.values)
    values = np.where(finite, exact.values, 0.0)
    hessian = exact._replace(values=values * site.lengths[exact.rows] * site.lengths[exact.columns])
    # An objective whose slopes and curvatures are all small is measured against them, not against 1.
    size = max(np.abs(site.gradient * site.lengths).max(initial=0.0), np.abs(hessian.values).max(initial=0.0))
    scale = max(min(max(1.0, abs(site.objective)), float(size)), 1e-7 * abs(site.objective), TINY)

    forces = _forces(site, general)
    misfit = np.abs(residual)
    if (misfit > 1e-9 * forces).any():
        misfit = misfit - _rounding(site, exact._replace(values=np.abs(values)))
    stationarity = float((misfit / forces).max(initial=0.0))

    loaded = multipliers.nonzero()[0]
    load = multipliers[loaded]
    gaps = np.abs(np.where(load > 0, site.under_upper[loaded], site.over_lower[loaded]))
    gaps -= 4 * EPSILON * site.reach[loaded] * (np.abs(load) * site.reach[loaded] < 1e12 * scale)
    complementarity = float((np.abs(load) * gaps).max(initial=0.0)) / scale

    # Second derivatives in a variable that a bound holds do not matter.
    usable = bool(finite.all()) or bool((finite | (bounds[exact.rows] != 0) | (bounds[exact.columns] != 0)).all())
    return Balance(multipliers, residual, stationarity, complementarity, hessian, usable, scale)


def _rounding(site: Site, sizes: Sparse) -> Vector:
    """How much the gradient moves when x moves in its last bits: no point can do better."""
    spacing = 8 * EPSILON * np.abs(site.x)
    return np.maximum(sizes.times(spacing), sizes.transpose_times(spacing))
