"""Convex quadratic programs, by DAQP's dual active-set method (Arnström, Bemporad and Axehill, 2022)."""

from __future__ import annotations

from typing import NamedTuple

import daqp

from nlpcard.sparse import Matrix, Vector

_NOT_CONVEX = -5


class Solution(NamedTuple):
    """Multipliers are those of the bounds and then of the rows: positive at an upper limit, negative at a lower."""

    step: Vector
    multipliers: Vector


def convex_qp(
    hessian: Matrix, gradient: Vector, rows: Matrix, lower: Vector, upper: Vector, tolerance: float
) -> Solution | None:
    """Minimize gradient·d + ½ d·hessian·d with lower ≤ (d, rows·d) ≤ upper.

    None if the limits conflict, or the Hessian is not positive definite along the equalities.
    DAQP's tolerances are absolute, so the Hessian's entries should be about 1.
    """
    step, _, flag, info = daqp.solve(
        hessian,
        gradient,
        rows,
        upper,
        lower,
        eps_prox=0.0,
        eq_reduction=1,
        primal_tol=tolerance,
        iter_limit=100 + 10 * len(gradient) + len(rows),
    )
    return Solution(step, info["lam"]) if flag > 0 else None
