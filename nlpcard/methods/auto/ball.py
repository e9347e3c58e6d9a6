"""The trust-region subproblem: the least value of a quadratic in a ball (Moré and Sorensen, 1983)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from nlpcard.numerics.norms import largest, length
from nlpcard.sparse import Matrix, Vector

_NOISE = 4e-16  # an eigenvalue's error, as a share of the largest
_NEGATIVE = 1e-11  # a negative eigenvalue above this share is worth a step by itself


class Spectrum(NamedTuple):
    """A Hessian's eigenvalues in rising order, and its eigenvectors as columns."""

    curvatures: Vector
    axes: Matrix


class BallStep(NamedTuple):
    """`step` minimizes the quadratic whose Hessian is raised by `shift`."""

    step: Vector
    shift: float
    limited: bool  # it ends on the ball's surface


def spectrum_of(hessian: Matrix) -> Spectrum:
    return Spectrum(*np.linalg.eigh(hessian))


def ball_step(curvatures: Vector, slopes: Vector, radius: float, noise: float) -> BallStep:
    """Minimize Σ slope·s + ½ curvature·s² with ‖s‖ ≤ radius. Curvatures rise, and may be wrong by `noise`."""
    least = curvatures.item(0)
    base = max(noise - least, 0.0) + 1e-300
    raised = curvatures + base
    # No single component may exceed the radius, which bounds the shift from below.
    excess = abs(slopes) / radius - raised
    extra = max(excess.item(excess.argmax()), 0.0)
    for _ in range(40):
        divisors = raised + extra
        step = slopes / divisors
        size = length(step)
        if not size > 1.02 * radius:
            break
        # Newton's method on 1/‖s‖ − 1/radius, which converges from below.
        unit = step / size
        extra += (size / radius - 1.0) / unit.dot(unit / divisors)
    step = -step
    if extra > 0.0:
        return BallStep(step, base + extra, True)
    if least < -noise * (_NEGATIVE / _NOISE):
        # The hard case: the slopes miss the direction of negative curvature.
        step[0] = math.copysign(math.sqrt(max(radius * radius - size * size, 0.0) + step[0] ** 2), step[0])
        return BallStep(step, base, True)
    return BallStep(step, base, False)


def noise_of(curvatures: Vector) -> float:
    return _NOISE * largest(curvatures)
