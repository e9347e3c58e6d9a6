"""Search by quadratic interpolation, from values alone (Wick, 1976, III.C)."""

from __future__ import annotations

from nlpcard.numerics.line_search.bracket import Bracket, enclose
from nlpcard.numerics.line_search.interpolation import parabola_minimum
from nlpcard.numerics.line_search.ray import Accuracy, Ray, Trial, value_at

_PATIENCE = 3  # fits in a row that may leave the bracket more than half as wide


def quadratic(ray: Ray, start: Trial, first: float, accuracy: Accuracy) -> Trial:
    """Bracket the minimum with steps in the ratio 1, 3, 7, ..., then fit parabolas."""
    bracket = enclose(ray, start, first, accuracy, 2.0)
    return fit_parabolas(ray, bracket, accuracy).middle if isinstance(bracket, Bracket) else bracket


def fit_parabolas(ray: Ray, bracket: Bracket, accuracy: Accuracy) -> Bracket:
    """Narrow a bracket until it meets the accuracy, or two fits in a row agree with its middle."""
    width, slow, agreed = bracket.upper.step - bracket.lower.step, 0, False
    for _ in range(accuracy.most):
        if bracket.meets(accuracy):
            break
        step = parabola_minimum(*bracket)
        agrees = abs(step - bracket.middle.step) <= accuracy.resolution(bracket.middle.step)
        if agrees and agreed:
            break
        # One fit can agree by chance, and an end that is steep or undefined holds the fits back.
        agreed = agrees
        if agrees or slow >= _PATIENCE or not bracket.admits(step):
            step = bracket.golden_step()
        bracket = bracket.including(value_at(ray, step))
        slow += 1
        if (narrower := bracket.upper.step - bracket.lower.step) <= width / 2:
            width, slow = narrower, 0
    return bracket
