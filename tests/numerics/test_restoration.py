import numpy as np
import pytest
from numpy.testing import assert_allclose

from nlpcard.numerics.linearized import Linearized, Region
from nlpcard.numerics.restoration import Restoration

INF = np.inf


def restore(functions, start, ranges=(0.0, 0.0), bounds=(-INF, INF), step_bound=INF):
    """The last point, and every x that was asked for."""
    asked = [np.array(start, float)]
    n, m = len(start), len(functions(asked[0])[0])
    region = Region(*(np.full(n, b) for b in bounds), *(np.full(m, r) for r in ranges), np.full(n, step_bound))

    def linearize(x):
        constraints, jacobian = (np.array(part, float) for part in functions(x))
        return Linearized(x, 0.0, np.zeros(n), constraints, jacobian, region.misses(constraints))

    steps = Restoration(region, 1e-10, lambda point: None, lambda: None).run(linearize(asked[0]))
    try:
        asked.append(next(steps))
        while True:
            asked.append(steps.send(linearize(asked[-1])))
    except StopIteration as end:
        return end.value, np.array(asked)


def circle_and_line(x):
    return [x @ x - 25, x[0] - x[1] - 1], [2 * x, [1, -1]]


@pytest.mark.parametrize(("bounds", "root"), [((0, INF), [4, 3]), ((-INF, 0), [-3, -4])])
def test_equalities_are_met_within_the_bounds(bounds, root):
    point, asked = restore(circle_and_line, np.sign(root) * [9, 0.5], bounds=bounds)
    assert_allclose(point.x, root)
    assert bounds[0] <= asked.min() and asked.max() <= bounds[1]


def test_an_inequality_that_holds_is_left_alone():
    point, _ = restore(lambda x: (x, np.eye(2)), [-3, 5], ranges=(1, INF))
    assert_allclose(point.x, [1, 5])


def test_a_feasible_start_costs_nothing():
    assert len(restore(circle_and_line, [4, 3])[1]) == 1


def test_step_bounds():
    point, asked = restore(lambda x: (x - 3, [[1]]), [0], step_bound=0.5)
    assert_allclose(point.x, 3)
    assert np.diff(asked, axis=0).max() == pytest.approx(0.5)


def test_inconsistent_equations_end_at_their_unweighted_least_squares():
    rows, sides = np.array([[1.0, 0], [0, 100], [1, 1]]), np.array([1.0, 100, 5])
    point, _ = restore(lambda x: (rows @ x - sides, rows), [0, 0])
    assert_allclose(point.x, np.linalg.lstsq(rows, sides, rcond=None)[0], atol=1e-6)


def test_a_maximum_of_the_violation_is_left():
    point, _ = restore(lambda x: ([x @ x - 1], [2 * x]), [0, 0])
    assert point.x @ point.x == pytest.approx(1)


def test_a_condition_too_great_for_the_normal_equations():
    rows = np.array([[1e4, 1e4], [1e4, 1e4 + 1e-5]])
    point, asked = restore(lambda x: (rows @ (x - [1, -1]), rows), [3, 4])
    assert_allclose(point.x, [1, -1], atol=1e-4)
    assert len(asked) < 60
