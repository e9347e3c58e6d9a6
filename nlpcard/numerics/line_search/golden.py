"""Search by golden section, from values alone (Wick, 1976, III.A)."""

from __future__ import annotations

from nlpcard.numerics.line_search.bracket import GOLDEN_RATIO, Bracket, enclose
from nlpcard.numerics.line_search.ray import Accuracy, Ray, Trial, value_at


def golden_section(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Trial:
    """Each trial narrows the bracket by the golden ratio."""
    bracket = enclose(ray, start, first, accuracy, GOLDEN_RATIO)
    if not isinstance(bracket, Bracket):
        return bracket
    for _ in range(accuracy.most):
        if bracket.meets(accuracy):
            break
        bracket = bracket.including(value_at(ray, bracket.golden_step()))
    return bracket.middle
