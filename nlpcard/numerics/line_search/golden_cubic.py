"""Golden section, then cubic fits: the search that Indusi (1970) takes from Johnson and Myers."""

from __future__ import annotations

import math

from nlpcard.numerics.line_search.bracket import GOLDEN_RATIO, Bracket, enclose
from nlpcard.numerics.line_search.cubic import fit_cubics
from nlpcard.numerics.line_search.ray import Accuracy, Ray, Trial, value_at, with_slope


def golden_cubic(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Trial:
    """Values alone find a bracket with finite ends, so a wild slope far from the minimum cannot mislead the fits."""
    bracket = finite_bracket(ray, start, first, accuracy)
    return finish_by_cubics(ray, start, bracket, accuracy) if isinstance(bracket, Bracket) else bracket


def finite_bracket(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Bracket | Trial:
    """Or the best trial, if no minimum can be enclosed."""
    bracket = enclose(ray, start, first, accuracy, GOLDEN_RATIO)
    if not isinstance(bracket, Bracket):
        return bracket
    for _ in range(accuracy.most):
        if bracket.meets(accuracy) or max(bracket.lower.value, bracket.upper.value) < math.inf:
            break
        bracket = bracket.including(value_at(ray, bracket.golden_step()))
    return bracket


def finish_by_cubics(ray: Ray, start: Trial, bracket: Bracket, accuracy: Accuracy) -> Trial:
    best = with_slope(ray, bracket.middle)
    if best.value == math.inf:
        return fit_cubics(ray, start, start, best, accuracy)
    if abs(best.slope) <= -accuracy.slope * start.slope:
        return best
    return fit_cubics(ray, start, best, with_slope(ray, bracket.upper if best.slope < 0 else bracket.lower), accuracy)
