"""Search by cubic interpolation of values and slopes (Wick, 1976, III.B)."""

from __future__ import annotations

import math

from nlpcard.numerics.line_search.interpolation import cubic_minimum
from nlpcard.numerics.line_search.ray import MOST_BRACKETING, Accuracy, Ray, Trial, value_at, with_slope

_PATIENCE = 3  # fits in a row that may leave the bracket more than half as wide


def cubic(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Trial:
    """Take steps in the ratio 1, 3, 7, ... until the function rises, then fit cubics."""
    best, stride = start, first
    for _ in range(MOST_BRACKETING):
        trial = with_slope(ray, value_at(ray, min(best.step + stride, ray.largest)))
        if trial.value > best.value:
            return fit_cubics(ray, start, best, trial, accuracy)
        if trial.slope >= 0:
            return fit_cubics(ray, start, trial, best, accuracy)
        best, stride = trial, 2 * stride
        if best.step >= ray.largest or best.slope >= accuracy.slope * start.slope:
            break
    return best if best.value < start.value else start


def fit_cubics(ray: Ray, start: Trial, best: Trial, other: Trial, accuracy: Accuracy) -> Trial:
    """Close in on the minimum between two trials with slopes. `best` is the lower, and falls towards `other`."""
    width, slow = abs(other.step - best.step), 0
    for count in range(accuracy.most + MOST_BRACKETING):
        if best.step == 0:
            if other.step <= accuracy.absolute or start.value + other.step * start.slope == start.value:
                break
        elif count >= accuracy.most or _suffices(start, best, abs(other.step - best.step), accuracy):
            break
        ends = min(best.step, other.step), max(best.step, other.step)
        step = cubic_minimum(best, other) if other.value < math.inf else math.nan
        if slow >= _PATIENCE or not ends[0] < step < ends[1]:
            step = 0.5 * (best.step + other.step)
        if step in ends:
            break
        trial = with_slope(ray, value_at(ray, step))
        if trial.value > best.value:
            other = trial
        else:
            best, other = trial, other if trial.slope * (other.step - step) < 0 else best
        slow += 1
        if (narrower := abs(other.step - best.step)) <= width / 2:
            width, slow = narrower, 0
    return best if best.value < start.value else start


def _suffices(start: Trial, best: Trial, width: float, accuracy: Accuracy) -> bool:
    # Equal values at the two ends prove nothing, so flatness is judged by the slope.
    return (
        abs(best.slope) <= -accuracy.slope * start.slope
        or width <= accuracy.resolution(best.step)
        or abs(best.slope) * width <= accuracy.flat * abs(best.value)
    )
