"""Goldfarb's variable metric with bounds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlpcard.methods.grg.metric import Metric

HESSIAN = np.array([[4.0, 1, 0, 1], [1, 3, 1, 0], [0, 1, 2, 0], [1, 0, 0, 5]])


def descend(metric, hessian, searches):
    """Exact searches on ½xᵀAx − Σx. The last gradient."""
    gradient = -np.ones(len(hessian))
    for _ in range(searches):
        direction = metric.direction(gradient)
        step = -(gradient @ direction) / (direction @ hessian @ direction) * direction
        metric.update(step, hessian @ step)
        gradient = gradient + hessian @ step
    return gradient


@pytest.mark.parametrize("formula", ["DFP", "BFGS"])
def test_a_quadratic_takes_one_search_for_each_free_variable_and_leaves_their_inverse_hessian(formula):
    metric = Metric(np.array([True, True, True, False]), np.ones(4), formula)
    assert_allclose(descend(metric, HESSIAN, 3)[:3], 0, atol=1e-12)
    assert_allclose(metric.matrix, np.pad(np.linalg.inv(HESSIAN[:3, :3]), (0, 1)), atol=1e-12)


def test_reaching_a_bound_leaves_the_inverse_hessian_of_the_others():
    metric = Metric(np.ones(4, bool), np.ones(4))
    descend(metric, HESSIAN, 4)
    metric.hold(np.array([True, False, False, False]))
    assert_allclose(metric.matrix, np.pad(np.linalg.inv(HESSIAN[1:, 1:]), (1, 0)), atol=1e-10)


@pytest.mark.parametrize(
    ("gradient", "released"),
    [
        ([1, -1.9, 0, 0], []),
        ([1, -2.1, 0, 0], [1]),
        ([1, -2.1, -3, 0], [2]),  # releasing the largest lengthens d, which holds the next back
        ([0, -1, 0, 9], [1]),  # the last multiplier has the right sign
    ],
)
def test_a_variable_is_released_when_its_multiplier_is_over_twice_the_length_of_d(gradient, released):
    metric, gradient = Metric(np.arange(4) == 0, np.ones(4)), np.array(gradient, float)
    assert metric.release(gradient, gradient < 0) == released
    assert_allclose(metric.matrix, np.diag(np.isin(np.arange(4), [0, *released])))


def test_a_matrix_that_is_far_too_small_is_scaled_up():
    metric = Metric(np.ones(4, bool), np.ones(4))
    descend(metric, 1e-8 * HESSIAN, 1)
    assert np.linalg.eigvalsh(metric.matrix).min() > 1e6
