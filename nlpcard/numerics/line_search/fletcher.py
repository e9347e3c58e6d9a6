"""Fletcher's step, which seeks no minimum: (2-21) and (2-22) of Indusi (1970)."""

from __future__ import annotations

import math

from nlpcard.numerics.line_search.interpolation import tangent_parabola_minimum
from nlpcard.numerics.line_search.ray import MOST_BRACKETING, Accuracy, Ray, Trial, value_at, with_slope

MARGIN = 1e-4  # μ


def fletcher_step(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Trial:
    """The first step whose decrease is μ to 1 − μ of the tangent's, and along which the slope has risen."""
    short, long = start, Trial(math.inf, math.inf)
    step = min(first, ray.largest)
    for _ in range(MOST_BRACKETING):
        trial = value_at(ray, step)
        tangent = step * start.slope
        if trial.value - start.value < MARGIN * tangent:
            trial = with_slope(ray, trial)
        if not trial.value - start.value < MARGIN * tangent:
            long = trial
        elif step >= ray.largest or (trial.value - start.value >= (1 - MARGIN) * tangent and trial.slope > start.slope):
            return trial
        else:
            short = trial
        step = min(4 * step, ray.largest) if long.step == math.inf else _between(short, long)
        if step - short.step <= accuracy.resolution(short.step) or start.value + step * start.slope == start.value:
            break
    return short


def _between(short: Trial, long: Trial) -> float:
    width = long.step - short.step
    fit = tangent_parabola_minimum(short, long)
    return short.step + (0.5 * width if math.isnan(fit) else min(max(fit - short.step, 0.1 * width), 0.5 * width))
