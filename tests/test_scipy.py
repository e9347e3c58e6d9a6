import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

import nlpcard
from nlpcard.methods import METHODS
from tests.support import DECKS

# The projection of (1, 2.5) on the line x − 2y + 2 = 0 is (1.4, 1.7).
ROWS, LIMITS = np.array([[1.0, -2], [-1, -2], [-1, 2]]), np.array([-2.0, -6, -2])
DICTIONARIES = [{"type": "ineq", "fun": lambda x, i: ROWS[i] @ x - LIMITS[i], "args": (i,)} for i in range(len(ROWS))]


def distance(x, height=2.5):
    return (x[0] - 1) ** 2 + (x[1] - height) ** 2


@pytest.mark.parametrize("name", METHODS)
def test_every_method(name):
    method = getattr(nlpcard.scipy, name)
    result = minimize(distance, [2, 0], method=method, bounds=[(0, None)] * 2, constraints=DICTIONARIES)
    assert isinstance(result, optimize.OptimizeResult)
    assert result.x == pytest.approx([1.4, 1.7], abs=1e-3 if name == "pattern" else 1e-5)
    assert result.success or name == "pattern"
    assert result.nfev > result.nit > 0


@pytest.mark.parametrize("bounds", [None, [], [(0, 9), (None, None)], Bounds(0, np.inf), Bounds([0, 0], [9, 9])])
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda x: x[0] - 2 * x[1] + 2, "jac": lambda x: [1, -2]},
        {"type": "ineq", "fun": lambda x: ROWS @ x - LIMITS},
        LinearConstraint(ROWS, LIMITS),
        LinearConstraint(sparse.csr_array(ROWS), LIMITS, 50),
        NonlinearConstraint(lambda x: ROWS @ x, LIMITS, np.inf),
        NonlinearConstraint(
            lambda x: -ROWS @ x, -np.inf, -LIMITS, lambda x: sparse.csr_array(-ROWS), lambda x, v: np.zeros((2, 2))
        ),
        (LinearConstraint([1, -2], -2, -2), DICTIONARIES[1]),
    ],
)
def test_every_form_of_bounds_and_constraints(bounds, constraints):
    result = minimize(distance, [2, 0], method=nlpcard.scipy.auto, bounds=bounds, constraints=constraints)
    assert (result.success, result.status, result.verdict) == (True, 0, "optimal")
    assert (result.fun, *result.x, *result.jac) == pytest.approx((0.8, 1.4, 1.7, 0.8, -1.6), abs=1e-5)


@pytest.mark.parametrize(
    "derivatives",
    [
        {"jac": "2-point"},
        {"jac": optimize.rosen_der, "hess": optimize.rosen_hess},
        {"jac": optimize.rosen_der, "hessp": optimize.rosen_hess_prod},
        {"jac": optimize.rosen_der, "hess": optimize.BFGS()},
        {"fun": lambda x: (optimize.rosen(x), optimize.rosen_der(x)), "jac": True},
    ],
)
def test_every_form_of_derivatives(derivatives):
    result = minimize(**{"fun": optimize.rosen} | derivatives, x0=[-1.2, 1], method=nlpcard.scipy.auto)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-5)


def test_arguments_options_and_callbacks():
    points, results = [], []
    result = minimize(distance, [0, 0], args=(7,), method=nlpcard.scipy.vf13, tol=1e-7, callback=points.append)
    assert result.x == pytest.approx([1, 7])
    assert len(points) == result.nit

    def callback(intermediate_result):
        results.append(intermediate_result)

    with pytest.warns(optimize.OptimizeWarning, match="ftol"):
        result = minimize(
            optimize.rosen,
            [-1.2, 1],
            method=nlpcard.scipy.penalty,
            callback=callback,
            options={"maxiter": 3, "ftol": 1},
        )
    assert (result.success, result.verdict, result.nit) == (False, "limit", 3)
    assert [step.fun for step in results] == pytest.approx([optimize.rosen(step.x) for step in results])


@pytest.mark.parametrize(("solver", "hessian"), [("SLSQP", False), ("trust-constr", True)])
def test_a_deck_goes_to_scipy(solver, hessian):
    result = minimize(**nlpcard.read(DECKS / "nasa.dat").for_scipy(hessian=hessian), method=solver)
    assert result.fun == pytest.approx(-0.25, abs=1e-5)
