"""Golden section, then parabolas, then cubics: the search that Wick (1976, VI.B) proposes."""

from __future__ import annotations

import math

from nlpcard.numerics.line_search.bracket import GOLDEN_RATIO, Bracket, enclose
from nlpcard.numerics.line_search.cubic import fit_cubics
from nlpcard.numerics.line_search.quadratic import fit_parabolas
from nlpcard.numerics.line_search.ray import Accuracy, Ray, Trial, value_at, with_slope

_PARABOLAS = 2  # the first ones narrow the bracket most


def combined(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Trial:
    """Slopes are asked for only once values have brought the minimum close."""
    bracket = enclose(ray, start, first, accuracy, GOLDEN_RATIO)
    if not isinstance(bracket, Bracket):
        return bracket
    for _ in range(accuracy.most):
        if bracket.meets(accuracy) or max(bracket.lower.value, bracket.upper.value) < math.inf:
            break
        bracket = bracket.including(value_at(ray, bracket.golden_step()))
    bracket = fit_parabolas(ray, bracket, accuracy._replace(most=_PARABOLAS))
    if bracket.meets(accuracy):
        return bracket.middle
    best = with_slope(ray, bracket.middle)
    if best.value == math.inf:
        return fit_cubics(ray, start, start, best, accuracy)
    if abs(best.slope) <= -accuracy.slope * start.slope:
        return best
    return fit_cubics(ray, start, best, with_slope(ray, bracket.upper if best.slope < 0 else bracket.lower), accuracy)
