"""The one-dimensional search and NEWG, on functions of the step alone."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlpcard.methods.grg.objective import Spot
from nlpcard.methods.grg.search import first_step, search


class Curve:
    noise = 1e-15

    def __init__(self, function, edge=math.inf, largest=math.inf):
        self.function, self.edge, self.largest, self.steps = function, edge, largest, []
        self.start = Spot(0.0, function(0.0), np.zeros(0))

    def __call__(self, step):
        self.steps.append(step := min(step, self.edge))
        return Spot(step, self.function(step), np.zeros(0), edge=step == self.edge)


def run(function, first, accuracy=1e-4, **limits):
    curve = Curve(function, **limits)
    return search(curve, -1.0, first, accuracy), curve.steps


@pytest.mark.parametrize(
    ("x", "direction", "previous", "step"),
    [([2, 40], [1, 10], 9, 0.1), ([2, 1e-4], [1, 4], 9, 0.025), ([2, 40], [1, 10], 0.03, 0.03)],
)
def test_the_first_step(x, direction, previous, step):
    assert first_step(np.array(x), np.array(direction), previous) == pytest.approx(step)


def test_the_step_doubles_and_a_quadratic_is_then_solved_by_one_fit():
    assert_allclose(run(lambda t: (t - 5) ** 2, 1.0)[1], [1, 2, 4, 8, 5])


def test_the_step_halves_until_f_falls():
    assert_allclose(run(lambda t: (t - 0.7) ** 2, 8.0)[1], [8, 4, 2, 1, 0.7])


def test_a_cubic_is_solved_by_the_fit_that_follows_the_quadratic():
    spot, steps = run(lambda t: t**3 - 27 * t, 0.5)
    # The parabola through the bracket 1, 2, 4 has its minimum at 41/14.
    assert_allclose(steps, [0.5, 1, 2, 4, 41 / 14, 3])
    assert spot.step == pytest.approx(3)


def test_epssearch_sets_the_accuracy():
    (rough, few), (fine, many) = (run(lambda t: math.exp(t) - 20 * t, 0.9, accuracy) for accuracy in (0.1, 1e-10))
    assert len(few) < len(many)
    assert abs(fine.step - math.log(20)) < 1e-5 < abs(rough.step - math.log(20))


def test_a_value_too_large_is_followed_by_steps_of_a_third():
    spot, steps = run(lambda t: (t - 3.9) ** 2 if t < 5.5 else math.inf, 3.0)
    assert_allclose(steps, [3, 6, 4, 5, 3.9])
    assert spot.step == pytest.approx(3.9)


def test_doubling_comes_back_after_three_steps_of_a_third():
    failures = [math.inf]
    _, steps = run(lambda t: failures.pop() if t == 6 and failures else (t - 20) ** 2, 3.0)
    assert_allclose(steps[:7], [3, 6, 4, 5, 6, 12, 24])


@pytest.mark.parametrize("limit", ["edge", "largest"])
@pytest.mark.parametrize(
    ("minimum", "steps"),
    [
        pytest.param(2.5, [2, 3.5, 2.5], id="case 1: higher at the edge"),
        pytest.param(9.0, [2, 3.5, 3.35], id="case 2a: still falling"),
        pytest.param(3.0, [2, 3.5, 3.35, 3], id="case 2b: lower at nine tenths"),
    ],
)
def test_newg(minimum, steps, limit):
    spot, tried = run(lambda t: (t - minimum) ** 2, 2.0, **{limit: 3.5})
    assert_allclose(tried, steps)
    assert spot.step == pytest.approx(min(minimum, 3.5))
    assert spot.edge == (limit == "edge" and minimum > 3.5)


def test_a_direction_that_rises_gives_the_start():
    assert run(lambda t: t, 1.0)[0].step == 0
