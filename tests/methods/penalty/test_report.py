"""The figures that the 1970 report prints."""

import numpy as np
import pytest

from tests.benchmarks.report_table import REPORT, SOONER, first_minimization, remedies
from tests.methods.runs import phases, run
from tests.support import DECKS

NASA_ANSWER = 2.0 ** -np.array([1 / 3, 1 / 2, 11 / 12, 1 / 4])

every_pair = pytest.mark.parametrize("pair", [f"KUBIC={k}, KEYH={h}" for k in range(4) for h in range(3)])


@every_pair
def test_the_sample(pair):
    result = run("penalty", DECKS / "sample.dat", pair)
    assert result.status == "optimal"
    assert (result.objective, *result.x) == pytest.approx((1, 1, 1), abs=1e-12)
    assert result.multipliers == pytest.approx([2 / 3, 2 / 3], abs=1e-9)


@every_pair
def test_the_nasa_problem(pair):
    result = run("penalty", DECKS / "nasa.dat", pair)
    descent, acceleration = phases(result)
    assert descent.rows[-1]["FK"] == pytest.approx(-0.250299, abs=5e-7)
    assert descent.rows[-1]["VIOLATION"] < 1e-3
    assert len(acceleration.rows) - 1 <= 5  # the report's number of steps
    assert result.status == "optimal"
    assert (result.objective, *result.constraints) == pytest.approx((-0.25, 0, 0, 0), abs=1e-14)
    assert result.x == pytest.approx(NASA_ANSWER, abs=1e-8)


@pytest.mark.parametrize("case", REPORT + SOONER, ids=lambda case: f"{case.distortion} {' '.join(case.cards)}")
def test_no_row_of_the_table_costs_more_than_in_the_report(case):
    rows = first_minimization(case)
    assert rows[-1]["FK"] == pytest.approx(-0.250299, abs=5e-7)
    assert rows[-1]["NORM GRAD FK"] < 1e-5
    assert rows[-1]["VIOLATION"] < 1e-3
    assert rows[-1]["ITERATE"] <= case.iterates
    assert rows[-1]["EVALS"] <= case.evaluations
    assert remedies(rows) > 0 or case not in SOONER


@pytest.mark.parametrize("name", ["sample", "nasa", "nasa_distorted"])
@pytest.mark.parametrize(
    "cards",
    ["KELLEY=YES", "FLETCHER=YES", *(f"REMEDY={name}, COSINE=1D-5" for name in ("IDENTITY", "BARD", "TEWARSON"))],
)
def test_every_refinement_solves_the_reports_problems(name, cards):
    result = run("penalty", DECKS / f"{name}.dat", cards)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1 if name == "sample" else -0.25, abs=1e-12)
