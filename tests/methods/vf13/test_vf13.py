"""`vf13` on decks: its keywords, its INF code, and the kinds of problem that once defeated it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nlpcard
from nlpcard.methods.vf13.metric import Metric
from nlpcard.numerics.linearized import Linearized
from tests.support import DECKS


def example(**options):
    return nlpcard.read(DECKS / "vf13_example.dat").solve(**options)


def solve(statements, data, **options):
    return nlpcard.parse("".join(f"      {line}\n" for line in statements) + f"$DATA\n{data}\n").solve(
        "vf13", **options
    )


def test_the_example_deck():
    solution = example(acc=1e-7)
    assert solution.status == "optimal"
    assert_allclose([*solution.x, *solution.multipliers], [1, 1, 1, 2, 3], atol=1e-5)
    assert solution.evaluations["functions"] <= 19
    assert solution.evaluations["hessians"] == 0


@pytest.mark.parametrize(
    ("options", "status", "inf"),
    [
        ({}, "optimal", 1),
        ({"acc": 5e-3}, "approximate", 1),
        ({"maxfun": 3}, "limit", 2),
        ({"maxeval": 3}, "limit", 2),
        ({"iprint": -1, "print": 0}, "optimal", 1),
    ],
)
def test_inf_is_in_the_listing_and_the_json(options, status, inf):
    solution = example(**options)
    assert (solution.status, solution.to_json()["inf"]) == (status, inf)
    assert re.search(rf"^ +INF +=  {inf}$", solution.listing(), re.MULTILINE)


def test_stepbound_overrides_bound_for_its_own_variable():
    path = [np.zeros(2)]
    objective = ["FNT = (ALPHA(1) - 5)**2 + (ALPHA(2) - 5)**2"]
    solve(objective, "N = 2, BOUND = 0.5, STEPBOUND(2) = 0.125", callback=lambda x, f: path.append(x.copy()))
    assert_allclose(np.abs(np.diff(path, axis=0)).max(axis=0), [0.5, 0.125])


def test_weight_cards_reach_the_line_search_function():
    assert re.search(r"WEIGHTS +0\.70*D\+02 +0\.90*D\+02", example(weight=[70, 90], print=3).listing())


def test_wrong_derivative_cards_give_inf_3():
    solution = solve(["FNT = ALPHA(1)**2", "FNTX(1) = -2*ALPHA(1)"], "N = 1, XBARS = 1")
    assert (solution.status, solution.to_json()["inf"]) == ("failed", 3)


def test_an_overdetermined_fit_ends_at_its_least_squares():
    """Ten equations in two unknowns that differ in size by a factor of a million."""
    times = 80.0 * np.arange(1, 11)
    statements = [
        "DO I = 1, 10",
        "Y = 240*(1 - EXP(-5.5D-4*80*I)) + 0.1*(-1)**I",
        "GBAR(I) = ALPHA(1)*(1 - EXP(-ALPHA(2)*80*I)) - Y",
        "END DO",
        "FNT = 0",
    ]
    solution = solve(statements, "N = 2, MEQ = 10, XBARS = 500, 1D-4")
    assert (solution.status, solution.to_json()["inf"]) == ("infeasible", 5)
    (a, b), residuals = solution.x, solution.constraints
    for column in (1 - np.exp(-b * times), a * times * np.exp(-b * times)):
        assert abs(column @ residuals) <= 1e-5 * np.linalg.norm(column) * np.linalg.norm(residuals)


@pytest.mark.parametrize("factor", [1e-12, 1e12])
def test_the_units_of_f_do_not_matter(factor):
    solution = solve([f"FNT = {factor:.0E}*(100*(ALPHA(2)-ALPHA(1)**2)**2+(1-ALPHA(1))**2)"], "N = 2, XBARS = -1.2, 1")
    assert_allclose(solution.x, 1, atol=1e-4)


def test_a_step_onto_a_plateau_does_not_end_the_run():
    # Meeting the constraint is worth the whole of f, so the first step overshoots the narrow well.
    statements = ["FNT = -EXP(-200*ALPHA(1)**2) * EXP(-(ALPHA(2)/9)**2)", "GBAR(1) = ALPHA(2) - 2"]
    solution = solve(statements, "N = 2, MEQ = 1, XBARS = 0.002, 0")
    assert "ALL BUT FLAT" in solution.listing()
    assert solution.status == "optimal"
    assert_allclose(solution.x, [0, 2], atol=1e-5)


def on_quadratic(hessian, x):
    """The curvature comes from a constraint, so that only the Lagrangian shows it."""
    return Linearized(x, 0.0, np.ones(2), np.zeros(1), (hessian @ x)[None], np.zeros(1))


def test_the_metric_meets_the_secant_equation_of_the_lagrangian():
    hessian, metric = np.array([[3.0, 1], [1, 2]]), Metric(2)
    for old, new in np.array([[[0.0, 0], [1, 0]], [[1, 0], [2, 3]]]):
        assert metric.update(on_quadratic(hessian, old), on_quadratic(hessian, new), np.array([2.0]))
        assert_allclose(metric.hessian @ (new - old), 2 * hessian @ (new - old))
        assert_allclose(metric.root.T @ metric.root @ metric.hessian, np.eye(2), atol=1e-12)


def test_negative_curvature_leaves_a_fifth_of_the_metrics_own():
    metric, step = Metric(2), np.array([1.0, 0])
    assert metric.update(on_quadratic(-np.eye(2), 0 * step), on_quadratic(-np.eye(2), step), np.ones(1))
    assert_allclose(metric.hessian, np.diag([0.2, 1]))
