"""Step 2: the first value of r, and the weights of the squares."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.methods.sumt.function import Penalty, far_from
from nlpcard.methods.sumt.options import SumtOptions
from nlpcard.methods.sumt.points import Point

_BARRIER = 0.1  # the barrier's first pull, as a share of the objective's
_FIRMNESS = 10.0  # a miss of one unit step first costs this many times what the step can gain
_LARGEST = 1e100  # so that products of sizes stay finite
_CLEARANCE = 1e-10  # an inequality that holds by less than this share of a unit step may do so only by rounding


def first_function(point: Point, options: SumtOptions, firmness: float = 1.0) -> Penalty:
    """Inequalities that hold at the point are barred, and the other rows squared. `firmness` divides r."""
    space = point.space
    barred = space.inequality & (point.terms > _CLEARANCE * point.reach * space.general)
    size = min(float(point.reach[0]), _LARGEST) or 1.0
    r = _BARRIER * size / math.sqrt(max(barred.sum(), 1))
    far, weights = far_from(point), 1.0 * (space.general & ~barred)
    if options.rrule == "GRADIENT":
        r = least_gradient_r(Penalty(space, r, barred, far, weights), point) or r
    if not barred.any() and not weights.any():  # P is f, and one minimization will do
        r = options.gap * space.evaluator.tolerance * min(r, 1.0)
    if options.scale:
        weights *= _FIRMNESS * size * r / point.sizes**2
    return Penalty(space, (options.r1 or r) / firmness, barred, far, weights)


def least_gradient_r(function: Penalty, point: Point) -> float:
    """The r that makes the gradient of f − r Σ ln g least at the point, or 0 if no positive one does."""
    barrier = point.gradient(np.where(function.barred, function.weigh(point.terms)[0] / function.r, 0.0))
    opposed = -float(point.derivatives[0] @ barrier)
    return opposed / float(barrier @ barrier) if opposed > 0 else 0.0
