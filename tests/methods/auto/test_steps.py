"""The subproblems of `auto`, each against its optimality conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlpcard.methods.auto.ball import ball_step
from nlpcard.methods.auto.box import Quadratic, Squares, box_step
from nlpcard.methods.auto.faces import ScaledProgram
from nlpcard.methods.auto.filter import Filter

seeds = pytest.mark.parametrize("seed", range(20))


@seeds
def test_a_ball_step_solves_a_shifted_convex_model(seed):
    random = np.random.default_rng(seed)
    curvatures, slopes, radius = np.sort(random.normal(1, 1, 5)), random.normal(size=5), 10 ** random.uniform(-1, 2)
    step, shift, limited = ball_step(curvatures, slopes, radius, 0.0)
    assert_allclose((curvatures + shift) * step, -slopes, rtol=1e-9)
    assert shift >= max(0, -curvatures[0])
    assert np.linalg.norm(step) == pytest.approx(radius, rel=0.03) if limited else shift == 0


def test_the_hard_case_follows_the_negative_curvature():
    step = ball_step(np.array([-1.0, 3.0]), np.array([0.0, -2.4]), 1.0, 1e-15).step
    assert_allclose(np.abs(step), [0.8, 0.6])


@seeds
def test_a_box_step_solves_a_convex_model(seed):
    random = np.random.default_rng(seed)
    model = Squares(3 * random.normal(size=8), random.normal(size=(8, 4)))
    lower, upper = -random.random(4), random.random(4)
    step = box_step(model, lower, upper, 100.0).step
    assert_allclose(np.clip(step - model.gradient - model.hessian @ step, lower, upper), step, atol=1e-7)


@seeds
def test_a_box_step_lowers_an_indefinite_model(seed):
    random = np.random.default_rng(seed)
    square = random.normal(size=(4, 4))
    model, lower, upper = Quadratic(random.normal(size=4), square + square.T), -random.random(4), random.random(4)
    step = box_step(model, lower, upper, 0.5).step
    assert model.fall(step) > 0
    assert ((lower <= step) & (step <= upper)).all()


def on_a_line(hessian, limit):
    """Minimize ½ dᵀHd with d₁ + d₂ = limit, stated twice."""
    sides = np.array([np.inf, np.inf, 0, 0])
    limits = np.array([0, 0, limit, limit]) / np.sqrt(2)
    return ScaledProgram(np.zeros(2), np.diag(hessian), np.ones((2, 2)) / np.sqrt(2), limits - sides, limits + sides)


def test_an_indefinite_hessian_that_is_convex_on_the_face_needs_no_shift():
    proposal = on_a_line([3.0, -1.0], 1.0).solve(10.0, np.zeros(4))
    assert_allclose(proposal.step, [-0.5, 1.5])
    assert not proposal.limited


def test_constraints_beyond_the_radius_give_no_step():
    assert on_a_line([1.0, 1.0], 5.0).solve(1.0, np.zeros(4)) is None


def test_the_filter():
    pairs = Filter(10.0)
    pairs.add(2.0, 5.0)
    assert [pairs.admits(*pair) for pair in [(1, 9), (3, 4), (3, 6), (2, 5), (11, -99)]] == [True, True] + 3 * [False]
