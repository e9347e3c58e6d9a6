"""Golden section, then parabolas, then cubics: the search that Wick (1976, VI.B) proposes."""

from __future__ import annotations

from nlpcard.numerics.line_search.bracket import Bracket
from nlpcard.numerics.line_search.golden_cubic import finish_by_cubics, finite_bracket
from nlpcard.numerics.line_search.quadratic import fit_parabolas
from nlpcard.numerics.line_search.ray import Accuracy, Ray, Trial

_PARABOLAS = 2  # the first ones narrow the bracket most


def combined(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Trial:
    """Slopes are asked for only once values have brought the minimum close."""
    bracket = finite_bracket(ray, start, first, accuracy)
    if not isinstance(bracket, Bracket):
        return bracket
    bracket = fit_parabolas(ray, bracket, accuracy._replace(most=_PARABOLAS))
    return bracket.middle if bracket.meets(accuracy) else finish_by_cubics(ray, start, bracket, accuracy)
