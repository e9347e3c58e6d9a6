import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlpcard.methods.pattern.directions import Directions
from nlpcard.methods.pattern.line import minimize_along


def search(function, t, least=-math.inf, most=math.inf):
    """The minimum, and the steps that were tried."""
    tried = []

    def value(step):
        tried.append(step)
        return function(step)

    return minimize_along(value, function(0.0), t, least, most), tried


@pytest.mark.parametrize(
    ("minimum", "trials"),
    [(1.25, [1, 2]), (6.5, [1, 2, 4, 8, 16]), (-2.5, [1, -1, -2, -4]), (0.25, [1, -1])],
)
def test_t_doubles_until_the_minimum_is_enclosed_and_one_fit_finds_that_of_a_parabola(minimum, trials):
    found, tried = search(lambda step: 3 * (step - minimum) ** 2 + 7, 1.0)
    assert tried == pytest.approx([*trials, minimum])
    assert found == pytest.approx((minimum, 6))


def test_the_first_fit_is_equation_3_9():
    def function(step):
        return math.exp(step) - 3 * step

    f1, f2, f3 = map(function, (0, 1, 2))
    found, tried = search(function, 1.0)
    assert tried[2] == pytest.approx((4 * f2 - 3 * f1 - f3) / (4 * f2 - 2 * f3 - 2 * f1))
    assert found.step == pytest.approx(math.log(3), abs=0.05)


def test_at_a_bound_t_is_halved_until_the_function_falls():
    found, tried = search(lambda step: (step - 0.1) ** 2, 1.0, least=0.0)
    assert tried == pytest.approx([1, 0.5, 0.25, 0.125, 0.1])
    assert found.step == pytest.approx(0.1)


def test_a_function_that_rises_from_a_bound_costs_two_trials():
    found, tried = search(lambda step: step * step - step, 1.0, most=0.0)
    assert (found.step, tried) == (0, [-1, -0.5])


def test_a_search_stops_at_its_limit():
    found, tried = search(lambda step: -step, 1.0, most=5.5)
    assert found.step == max(tried) == 5.5


def test_a_search_steps_back_from_the_barrier():
    found, _ = search(lambda step: 0.01 / (1 - step) - step if step < 1 else math.inf, 3.0)
    assert found.step == pytest.approx(0.9, abs=0.02)


@pytest.fixture
def conjugate():
    """A Hessian, and directions that are conjugate under it with unit curvature."""
    random = np.random.default_rng(1)
    directions = Directions(5, lambda: None)
    directions.release(np.ones(5, dtype=bool), np.ones(5))
    directions.rows, directions.steps = random.normal(size=(5, 5)), random.normal(size=5)
    return np.linalg.inv(directions.rows.T @ directions.rows), directions


def assert_conjugate(hessian, directions):
    assert_allclose(directions.rows @ hessian @ directions.rows.T, np.eye(len(directions.rows)), atol=1e-9)


def test_rotation_makes_the_pattern_the_last_direction(conjugate):
    _, directions = conjugate
    pattern, length = directions.pattern(), np.linalg.norm(directions.steps)
    directions.rotate()
    assert_allclose(length * directions.rows[-1], pattern)
    assert_conjugate(*conjugate)


def test_the_principal_axes_are_orthogonal_too(conjugate):
    _, directions = conjugate
    directions.straighten(np.ones(5))
    assert_conjugate(*conjugate)
    assert_allclose(directions.rows @ directions.rows.T, np.diag(1 / np.linalg.eigvalsh(conjugate[0])[::-1]), atol=1e-9)


def test_a_variable_that_is_held_leaves_the_other_directions_conjugate(conjugate):
    _, directions = conjugate
    held = np.array([False, True, False, True, False])
    directions.hold(held)
    assert directions.rows.shape == (3, 5)
    assert not directions.rows[:, held].any()
    assert_conjugate(*conjugate)
    directions.release(held, np.arange(5.0))
    assert directions.rows[:2].tolist() == [[0, 1, 0, 0, 0], [0, 0, 0, 3, 0]]
