"""REDOBJ and BSCHNG, on the circle x² + y² = 25 from (0, 5), with y basic and x as the step."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlpcard.methods.grg import objective
from nlpcard.methods.grg.objective import ReducedObjective, correction, is_hopeless
from tests.methods.grg.rig import stand

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as `solve` does


def circle(*others, data="XBARS = 0, 5", **options):
    """The reduced objective, its evaluator, and the list of each x that is then evaluated."""
    data = f"N = 2, MEQ = 1, MINEQ = {len(others)}, {data}"
    setting, station, basis = stand("Y", ["X**2 + Y**2 - 25", *others], data, candidates=[1], **options)
    asked, values = [], setting.evaluator.values
    setting.evaluator.values = lambda x: asked.append(x) or values(x)
    return ReducedObjective(setting, station, basis, np.array([1.0, 0.0]), lambda spot: None), setting.evaluator, asked


def test_pseudo_newton_keeps_the_old_inverse_and_needs_no_derivatives():
    curve, evaluator, asked = circle()
    # A residual of EPSNEWT is corrected with the multiplier 1/10, where the true one is 1/√96.
    assert curve(1.0).value == pytest.approx(math.sqrt(24), abs=1e-8 * (1 / math.sqrt(96) - 0.1))
    assert_allclose([y for _, y in asked[:3]], [5, 4.9, 4.9 - 0.01 / 10])
    assert evaluator.gradients == 1


def test_the_old_tangent_is_used_from_the_last_feasible_point():
    curve, _, asked = circle(data="XBARS = 3, 4")
    curve(0.1)
    assert_allclose(asked[0], [3.1, 4 - 0.075])
    asked.clear()
    curve(0.3)
    assert_allclose(asked[0], [3.3, math.sqrt(25 - 3.1**2) - 0.15], atol=1e-7)


@pytest.mark.parametrize(("epsnewt", "evaluations"), [(2.0, 1), (0.1, 2), (1e-3, 3)])
def test_epsnewt(epsnewt, evaluations):
    curve, _, asked = circle(EPSNEWT=epsnewt)
    curve(1.0)
    assert len(asked) == evaluations


def test_the_alternatives_are_the_series_then_a_new_inverse_then_a_huge_value(monkeypatch):
    curve, evaluator, _ = circle(SERIES=2)
    curve(1.4)  # y = 4.8
    attempts = []

    def watched(inverse, matrix, residuals, order):
        if (attempt := (round(1 / inverse.item(), 6), round(matrix.item(), 6), order)) not in attempts:
            attempts.append(attempt)
        return correction(inverse, matrix, residuals, order)

    monkeypatch.setattr(objective, "correction", watched)
    assert curve(6.0).value == math.inf
    assert attempts == [(10, 10, 0), (10, 9.6, 2), (9.6, 9.6, 0)]
    assert evaluator.gradients == 2


def test_an_alternative_carries_newton_where_the_first_inverse_cannot():
    assert circle()[0](3.0).value == math.inf
    curve, _, _ = circle()
    assert_allclose([curve(step).value for step in (1.4, 2.5, 3.0)], [4.8, math.sqrt(18.75), 4])


def test_itlim():
    assert circle(ITLIM=30)[0](3.0).value == pytest.approx(4)


def test_newton_is_given_up_when_normg_has_not_fallen_in_five_iterations():
    assert is_hopeless([4, 9, 8, 7, 6, 5], 100)
    assert not is_hopeless([6, 9, 8, 7, 6, 5], 100)


@pytest.mark.parametrize("order", [0, 1, 2, 5])
def test_the_recursion_sums_the_series(order):
    old, new, residuals = np.array([[2.0, 1], [0, 3]]), np.array([[2.2, 0.9], [0.3, 2.5]]), np.array([1.0, -2])
    inverse = np.linalg.inv(old)
    series = sum(np.linalg.matrix_power(inverse @ (old - new), power) for power in range(order + 1))  # (27), (29)
    assert_allclose(correction(inverse, new, residuals, order), series @ inverse @ residuals)


def test_the_first_violated_constraint_is_found_though_interpolation_points_at_another():
    # The second binds at x = 1.2. Its chord to x = 1.4 crosses zero at 1.03, before the first does at 1.1.
    curve, _, _ = circle("1.1 - X", "1.44 - X**2", ITLIM=20)
    spot = curve(1.4)
    assert spot.edge
    assert_allclose(spot.variables[:2], [1.1, math.sqrt(25 - 1.21)])


def test_bschng_stops_where_a_basic_variable_reaches_its_bound():
    spot = circle(data="XBARS = 3, 4, XL(2) = 3.9")[0](0.2)
    assert spot.edge
    assert spot.variables[1] == 3.9
    assert spot.step == pytest.approx(math.sqrt(25 - 3.9**2) - 3)
