import numpy as np
import pytest
from scipy.optimize import linprog, nnls

from nlpcard.numerics.qp import Program, inverse_root, solve_qp, triangular_inverse

INF = np.inf


def program(hessian, gradient, rows, row_lower, row_upper, lower=-INF, upper=INF):
    n = len(gradient)
    rows = np.array(rows, float).reshape(-1, n)
    limits = (np.array(row_lower, float), np.array(row_upper, float), np.full(n, lower), np.full(n, upper))
    return Program(inverse_root(np.array(hessian, float)), np.array(gradient, float), rows, *limits)


def random_program(seed, condition=1e2, degenerate=False):
    """A feasible program. A degenerate one has dependent rows, and many that meet at one point."""
    random = np.random.default_rng(seed)
    n, m = random.integers(1, 13), random.integers(0, 25)
    rotation = np.linalg.qr(random.normal(size=(n, n)))[0]
    hessian = rotation * condition ** random.uniform(-0.5, 0.5, n) @ rotation.T
    rows, point = random.normal(size=(m, n)), random.normal(size=n)
    if degenerate:
        rows = random.integers(-1, 2, (m, n)) @ random.integers(-1, 2, (n, n)) * 10.0 ** random.integers(-3, 4, (m, 1))
        point *= random.integers(0, 2, n)
    values = np.concatenate((rows @ point, point))
    gaps = random.choice([0.0 if degenerate else 0.1, 0.5, INF, INF], (2, m + n))
    gaps[:, random.permutation(m + n)[: random.integers(0, n)]] = 0.0
    lower, upper = values - gaps[0], values + gaps[1]
    return hessian, program(hessian, 10 * random.normal(size=n), rows, lower[:m], upper[:m], lower[m:], upper[m:])


def one_sided(qp):
    """A and b with Ax ≤ b."""
    rows = np.vstack((qp.rows, np.eye(len(qp.gradient))))
    limits = np.concatenate((qp.row_upper, qp.upper, -qp.row_lower, -qp.lower))
    return np.vstack((rows, -rows))[limits < INF], limits[limits < INF]


def assert_kuhn_tucker(hessian, qp, solution, tolerance=1e-9):
    assert solution.status == "optimal"
    x, rows = solution.x, np.vstack((qp.rows, np.eye(len(qp.gradient))))
    multipliers = np.concatenate((solution.multipliers, solution.bound_multipliers))
    terms = abs(hessian) @ abs(x) + abs(qp.gradient) + abs(multipliers) @ abs(rows)
    assert abs(hessian @ x + qp.gradient + multipliers @ rows).max() <= tolerance * terms.max()
    above = rows @ x - np.concatenate((qp.row_upper, qp.upper))
    below = np.concatenate((qp.row_lower, qp.lower)) - rows @ x
    slack = tolerance * (1 + abs(rows).sum(axis=1) * (1 + abs(x).max()))
    assert (np.maximum(above, below) <= slack).all()
    assert (above >= -slack)[multipliers > 0].all()
    assert (below >= -slack)[multipliers < 0].all()


def test_the_example_of_goldfarb_and_idnani():
    solution = solve_qp(program([[4, -2], [-2, 4]], [6, 0], [[1, 1]], [2], [INF], lower=0.0))
    assert solution.x == pytest.approx([0.5, 1.5])
    assert solution.multipliers == pytest.approx([-5])


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("condition", [1e2, 1e10, 1e14])
def test_solutions_meet_the_kuhn_tucker_conditions(condition, degenerate):
    for seed in range(150):
        hessian, qp = random_program(seed, condition, degenerate)
        assert_kuhn_tucker(hessian, qp, solve_qp(qp), 1e-9 if condition < 1e3 else 1e-6)


@pytest.mark.parametrize("degenerate", [False, True])
def test_any_guess_leads_to_the_same_point(degenerate):
    for seed in range(100):
        hessian, qp = random_program(seed, degenerate=degenerate)
        cold = solve_qp(qp)
        warm = solve_qp(qp, np.random.default_rng(seed).choice([-1.0, 0.0, 1.0], len(cold.sides)))
        assert_kuhn_tucker(hessian, qp, warm)
        assert warm.x == pytest.approx(cold.x, abs=1e-7)


def test_the_right_guess_needs_no_change():
    _, qp = random_program(4)
    cold, warm = [], []
    solve_qp(qp, solve_qp(qp, pulse=lambda: cold.append(1)).sides, pulse=lambda: warm.append(1))
    assert len(warm) == 1 < len(cold)


def test_agrees_with_lawson_and_hansons_least_distance_method():
    for seed in range(100):
        hessian, qp = random_program(seed)
        rows, limits = one_sided(qp)
        if not len(rows):
            continue
        free = -np.linalg.solve(hessian, qp.gradient)
        back = np.linalg.inv(np.linalg.cholesky(hessian)).T
        system = np.vstack((-(rows @ back).T, rows @ free - limits - 1e-9))
        target = np.eye(len(system))[-1]
        residual = system @ nnls(system, target, maxiter=10_000)[0] - target
        assert solve_qp(qp).x == pytest.approx(free - back @ residual[:-1] / residual[-1], abs=1e-5)


@pytest.mark.parametrize("degenerate", [False, True])
def test_inconsistent_exactly_when_a_linear_program_says_so(degenerate):
    seen = set()
    for seed in range(100):
        _, qp = random_program(seed, degenerate=degenerate)
        shift = np.random.default_rng(seed).normal(size=len(qp.rows)) * abs(qp.rows).sum(axis=1) / 10
        qp = qp._replace(row_lower=qp.row_lower + shift, row_upper=qp.row_upper + shift)
        feasible = linprog(np.zeros(len(qp.gradient)), *one_sided(qp), bounds=(None, None)).success
        assert solve_qp(qp).status == ("optimal" if feasible else "inconsistent")
        seen.add(feasible)
    assert seen == {True, False}


def test_a_row_of_zeros_is_met_or_cannot_be():
    assert solve_qp(program([[1]], [1], [[0]], [0], [0])).x == pytest.approx([-1])
    assert solve_qp(program([[1]], [1], [[0]], [1], [INF])).status == "inconsistent"


def test_repeated_rows_may_disagree_by_their_errors():
    qp = program(np.eye(2), [0, 0], [[1, 1], [2, 2]], [0, 1e-12], [0, 1e-12])
    assert solve_qp(qp).status == "inconsistent"
    assert solve_qp(qp, row_errors=1e-12).status == "optimal"


def test_a_distant_free_minimum_leaves_no_rounding_error():
    qp = program(1e-12 * np.eye(2), [-1e3, -2e3], [[1, 3], [3, 1]], [-INF, -INF], [0.4, 0.4])
    assert solve_qp(qp).x == pytest.approx([0.1, 0.1], rel=1e-12)


@pytest.mark.parametrize("matrix", [[[1, 2], [2, 1]], [[np.nan, 0], [0, 1]]])
def test_only_a_positive_definite_matrix_has_a_root(matrix):
    with pytest.raises(np.linalg.LinAlgError):
        inverse_root(np.array(matrix, float))


@pytest.mark.parametrize("n", [1, 32, 33, 101])
def test_the_inverse_of_a_triangle(n):
    upper = np.triu(np.random.default_rng(n).normal(size=(n, n))) + n * np.eye(n)
    np.testing.assert_allclose(triangular_inverse(upper) @ upper, np.eye(n), atol=1e-12)
