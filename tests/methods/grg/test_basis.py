"""The basis, the reduced gradient and CONSBS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.methods.grg.rig import stand


def basic(constraints, data, **options):
    data = f"N = 3, MEQ = {len(constraints)}, {data}"
    return stand("X + Y + Z", constraints, data, **options)[2].basic.tolist()


def test_only_binding_constraints_have_rows_and_their_slacks_are_nonbasic():
    constraints = ["X*Y - 2", "5 - X", "Z - Y - 1"]
    _, _, basis = stand("X + Y + Z", constraints, "N = 3, MEQ = 1, MINEQ = 2, XBARS = 1, 2, 3")
    assert basis.rows.tolist() == [0, 2]
    assert basis.inverse.shape == (2, 2)
    assert sorted([*basis.basic, *basis.nonbasic]) == [0, 1, 2, 3 + 0, 3 + 2]


def test_the_reduced_gradient_and_the_tangent_are_those_of_the_eliminated_problem():
    # With slack s, y = (6 + s) / x and F = x² + y³. At (2, 3), ∂y/∂x = −1.5 and ∂y/∂s = 0.5.
    _, station, basis = stand("X**2 + Y**3", ["X*Y - 6"], "N = 2, MINEQ = 1, XBARS = 2, 3", candidates=[1])
    assert_allclose(basis.reduced_gradient(station.point.gradient), [4 - 27 * 1.5, 27 * 0.5])
    assert_allclose(basis.tangent(np.array([2.0, 1.0])), [2, -2.5, 1])


def test_mode_2_takes_the_largest_element():
    assert basic(["X + 3*Y + 2*Z"], "XBARS = 0") == [1]


def test_mode_1_keeps_a_candidate_that_passes():
    assert basic(["X + 3*Y + 2*Z"], "XBARS = 0", candidates=[0]) == [0]


@pytest.mark.parametrize(("epsbounds", "chosen"), [(1e-6, 1), (1e-2, 2)])
def test_a_variable_within_epsbounds_of_a_bound_is_not_admissible(epsbounds, chosen):
    assert basic(["X + 3*Y + 2*Z"], "XBARS = 0, XL(2) = -1D-3", candidates=[1], EPSBOUNDS=epsbounds) == [chosen]


@pytest.mark.parametrize(("epspivot", "chosen"), [(1e-6, 0), (0.5, 1)])
def test_the_absolute_test(epspivot, chosen):
    assert basic(["X + 3*Y + 2*Z"], "XBARS = 0", candidates=[0], EPSPIVOT=epspivot) == [chosen]


@pytest.mark.parametrize(("rtol", "chosen"), [(100, [0, 2]), (5, [2, 0])])
def test_the_ratio_test_passes_over_a_row_in_mode_1(rtol, chosen):
    # A pivot on 0.1 turns the second row into 0.5*Y - 10*Z.
    assert basic(["0.1*X + Z", "X + 0.5*Y"], "XBARS = 0", candidates=[0], RTOL=rtol) == chosen


def test_the_ratio_test_takes_the_next_largest_in_mode_2():
    # Z is held, so the first row's elements are 0.2 and 0.15, and X's column holds a 1.
    assert basic(["0.2*X + 0.15*Y + Z", "X + 0.1*Y"], "XBARS = 0, XL(3) = 0", RTOL=2) == [1, 0]


def test_mode_2_ignores_the_ratio_test_when_all_fail():
    assert basic(["0.2*X + 0.15*Y + Z", "X - Y"], "XBARS = 0, XL(3) = 0", RTOL=2) == [0, 1]


def test_the_shortlist_holds_the_five_variables_farthest_from_their_bounds():
    row = "9*ALPHA(1)+ALPHA(2)+ALPHA(3)+2*ALPHA(4)+ALPHA(5)+ALPHA(6)"
    assert stand("ALPHA(1)", [row], "N = 6, MEQ = 1, XBARS = 0, XL = -0.1, 5*-1")[2].basic.tolist() == [3]


def test_a_dependent_row_is_left_out():
    assert len(basic(["X + Y", "Y - Z", "X + Z"], "XBARS = 0")) == 2
