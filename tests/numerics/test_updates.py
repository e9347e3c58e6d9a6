import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlpcard.numerics import updates

INVERSE_UPDATES = [updates.dfp, updates.bfgs, updates.switched, updates.tewarson_dfp, updates.tewarson_bfgs]


def positive_definite(random, n=5):
    factor = random.normal(size=(n, n))
    return factor @ factor.T + np.eye(n)


@pytest.fixture(params=range(4))
def case(request):
    """A metric, the Hessian of a quadratic, and a step on it."""
    random = np.random.default_rng(request.param)
    return positive_definite(random) / 10**request.param, positive_definite(random), random.normal(size=5)


@pytest.mark.parametrize("update", INVERSE_UPDATES)
def test_an_update_meets_the_secant_equation_and_stays_positive_definite(update, case):
    inverse, hessian, step = case
    new = update(inverse, step, hessian @ step)
    assert_allclose(new @ hessian @ step, step, atol=1e-12)
    assert (new == new.T).all()
    assert np.linalg.eigvalsh(new)[0] > 0


@pytest.mark.parametrize("update", INVERSE_UPDATES[:3])
def test_n_exact_searches_on_a_quadratic_give_its_inverse_hessian(update, case):
    _, hessian, x = case
    inverse = np.eye(5)
    for _ in range(5):
        direction = -inverse @ hessian @ x
        step = -direction * (direction @ hessian @ x) / (direction @ hessian @ direction)
        inverse, x = update(inverse, step, hessian @ step), x + step
    assert_allclose(inverse @ hessian, np.eye(5), atol=1e-8)


def test_broydens_update_is_the_dual_of_davidons(case):
    inverse, hessian, step = case
    dual = updates.dfp(np.linalg.inv(inverse), hessian @ step, step)
    assert_allclose(updates.bfgs(inverse, step, hessian @ step) @ dual, np.eye(5), atol=1e-9)


@pytest.mark.parametrize(("size", "expected"), [(10.0, updates.dfp), (0.01, updates.bfgs)])
def test_fletchers_switch_takes_the_smaller_update_for_a_large_metric(size, expected):
    arguments = size * np.eye(2), np.array([1.0, 1.0]), np.array([1.0, 3.0])
    assert (updates.switched(*arguments) == expected(*arguments)).all()


def test_tewarsons_rescaling_is_equation_2_14(case):
    inverse, hessian, step = case
    change = hessian @ step
    kept = inverse - np.outer(inverse @ change, inverse @ change) / (change @ inverse @ change)
    expected = (step @ step * kept + np.outer(step, step)) / (step @ change)
    assert_allclose(updates.tewarson_dfp(inverse, step, change), expected, atol=1e-12)


def test_bards_reset_is_positive_even_where_a_ratio_is_zero_or_undefined():
    reset = updates.bard_reset(np.array([-3.0, 0.0, 4.0]), np.array([6.0, 8.0, 0.0]))
    assert_allclose(reset, np.diag([0.5, 0.5, 0.5]))
    assert_allclose(updates.bard_reset(np.array([1.0, -6.0]), np.array([4.0, 2.0])), np.diag([0.25, 3.0]))


def test_kelley_and_myers_give_the_gradient_at_the_minimum_of_the_line(case):
    _, hessian, step = case
    x = np.arange(5.0)
    move, gradient = updates.kelley_myers(hessian @ x, step, hessian @ step)
    assert_allclose(gradient, hessian @ (x + move), atol=1e-12)
    assert gradient @ step == pytest.approx(0, abs=1e-12)


def test_damping_leaves_a_good_pair_alone(case):
    _, hessian, step = case
    expected = np.linalg.inv(updates.bfgs(np.eye(5), step, hessian @ step))
    assert_allclose(updates.damped_bfgs(np.eye(5), step, hessian @ step), expected, atol=1e-10)


def test_damping_keeps_a_fifth_of_the_curvature_against_a_negative_one(case):
    metric, hessian, step = case
    new = updates.damped_bfgs(metric, step, -hessian @ step)
    assert step @ new @ step == pytest.approx(0.2 * step @ metric @ step)
    assert np.linalg.eigvalsh(new)[0] > 0


def test_cosine():
    assert updates.cosine(np.array([2.0, 0.0]), np.array([3.0, 4.0])) == pytest.approx(0.6)
    assert updates.cosine(np.zeros(2), np.ones(2)) == 0
