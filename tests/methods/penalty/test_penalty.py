"""Bounds, limits and the safeguards that the report does not have."""

import csv
from functools import partial

import pytest

import nlpcard
from tests.awkward import PROBLEMS
from tests.methods import runs
from tests.methods.runs import notes, small
from tests.support import DECKS, SHARED, SIF_DECKS, needs_shared

run = partial(runs.run, "penalty")

# Saddles with no curvature, minima with no multipliers, and a valley that takes 100,000 evaluations.
BEYOND_IT = {"start on an inflection", "start where a product is flat", "a long parabola"}
SOLVABLE = [name for name, problem in PROBLEMS.items() if problem.truth != "no multipliers" and name not in BEYOND_IT]


@pytest.mark.parametrize("name", SOLVABLE)
def test_awkward_problems(name):
    problem = PROBLEMS[name]
    result = run(problem.deck, "MAXEVAL=5000")
    assert result.status == problem.truth
    if problem.optima:
        assert any(result.objective == pytest.approx(best, rel=1e-5) for best in problem.optima)


@pytest.mark.parametrize("kubic", range(4))
def test_no_point_outside_the_bounds_is_evaluated(kubic):
    seen = []

    def objective(x):
        seen.append(x.copy())
        return (x[0] - 3) ** 2 + (x[1] + 3) ** 2 + (x[2] - x[0]) ** 2

    sphere = nlpcard.Constraint(lambda x: x @ x, upper=1.25, jacobian=lambda x: 2 * x)
    model = nlpcard.define(objective, [0.5] * 3, constraints=[sphere], lower=[0] * 3, upper=[1] * 3)
    solution = model.solve("penalty", kubic=kubic)
    assert solution.x == pytest.approx([1, 0, 0.5], abs=1e-8)
    assert solution.bound_multipliers == pytest.approx([1, -6, 0], abs=1e-6)
    assert all(((x >= 0) & (x <= 1)).all() for x in seen)


def test_constants_too_small_for_a_minimum_are_raised():
    result = run(small("FNT = -X**3; GBAR(1) = X - 1", "N=1, MINEQ=1, XBARS=0.5, CAYY=1"))
    assert "larger constants" in notes(result)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1))


@pytest.mark.parametrize(("escape", "status"), [("YES", "optimal"), ("NO", "saddle")])
def test_only_the_escape_from_a_saddle_uses_second_derivatives(escape, status):
    result = run(PROBLEMS["start on a maximum"].deck, f"ESCAPE={escape}")
    assert (result.status, result.evaluations.hessians > 0) == (status, escape == "YES")


def test_a_limit_in_a_later_trial_keeps_the_least_violation():
    deck = PROBLEMS["two discs apart"].deck
    result = run(deck, f"MAXEVAL={run(deck).evaluations.functions - 5}")
    assert "broken off" in notes(result)
    assert result.status == "infeasible"
    assert result.x == pytest.approx([1.5, 0], abs=1e-5)


def test_maxiter_covers_every_phase():
    result = run(DECKS / "nasa.dat", "MAXITER=13")
    assert (result.status, result.iterations) == ("limit", 13)


@needs_shared
@pytest.mark.parametrize("name", ["HS99", "HS106", "HS109", "HS116", "DEGENLPA"])
def test_badly_scaled_and_degenerate_decks(name):
    with (SHARED / "sif/reference.csv").open() as file:
        [best] = (float(row["best"]) for row in csv.DictReader(file) if row["deck"] == name)
    result = run(SIF_DECKS / f"{name}.SIF")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-5))
