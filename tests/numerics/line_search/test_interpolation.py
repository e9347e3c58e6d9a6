import itertools
import math

import pytest

from nlpcard.numerics.line_search.interpolation import cubic_minimum, parabola_minimum, tangent_parabola_minimum
from nlpcard.numerics.line_search.ray import Trial


def on_parabola(t, sign=1):
    return Trial(t, sign * (3 * (t - 1.25) ** 2 + 7), sign * 6 * (t - 1.25))


def on_cubic(t, scale=1.0):
    """t³ − 3t has its maximum at −1 and its minimum at 1."""
    return Trial(t, scale * (t**3 - 3 * t), scale * (3 * t * t - 3))


@pytest.mark.parametrize("steps", list(itertools.permutations([0.0, 0.5, 4.0])))
def test_fits_to_a_parabola_are_exact(steps):
    trials = [on_parabola(t) for t in steps]
    assert parabola_minimum(*trials) == pytest.approx(1.25)
    assert tangent_parabola_minimum(*trials[:2]) == pytest.approx(1.25)
    assert cubic_minimum(*trials[:2]) == pytest.approx(1.25)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
@pytest.mark.parametrize("steps", list(itertools.permutations([-2.0, -0.5, 0.5, 3.0], 2)))
def test_the_fit_to_a_cubic_is_its_minimum_and_never_its_maximum(steps, scale):
    assert cubic_minimum(*(on_cubic(t, scale) for t in steps)) == pytest.approx(1.0)


def test_a_polynomial_with_no_minimum_gives_nan():
    concave = [on_parabola(t, -1) for t in (0.0, 1.0, 2.0)]
    straight = [Trial(t, -t, -1.0) for t in (0.0, 1.0, 2.0)]
    undefined = [on_parabola(0.0), Trial(2.0, math.inf), on_parabola(1.0)]
    for trials in (concave, straight, undefined):
        assert math.isnan(parabola_minimum(*trials))
        assert math.isnan(tangent_parabola_minimum(*trials[:2]))
        assert math.isnan(cubic_minimum(*trials[:2]))
