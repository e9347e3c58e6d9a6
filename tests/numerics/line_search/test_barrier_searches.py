import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.optimize import brentq

from nlpcard.numerics.line_search.combined import combined
from nlpcard.numerics.line_search.fletcher_mccann import Slopes, fitted_minimum, fletcher_mccann
from nlpcard.numerics.line_search.lasdon import first_zero, lasdon_fox_ratner
from nlpcard.numerics.line_search.ray import Accuracy, Trial

each_search = pytest.mark.parametrize("search", [lasdon_fox_ratner, fletcher_mccann, combined])
TIGHT = Accuracy(relative=1e-9, flat=0.0, slope=1e-9)


class LogBarrier:
    """F − r Σ ln G for polynomials F and G, undefined past `edge`."""

    def __init__(self, objective, *constraints, r=0.1, largest=math.inf, edge=math.inf):
        self.parts = [Polynomial(coefficients) for coefficients in (objective, *constraints)]
        self.r, self.largest, self.edge, self.steps = r, largest, edge, set()
        self.barred = np.arange(len(self.parts)) > 0

    def terms(self, step):
        assert 0 <= step <= self.largest
        self.steps.add(step)
        return np.array([part(step) for part in self.parts]) if step < self.edge else None

    def rates(self, step):
        return np.array([part.deriv()(step) for part in self.parts])

    def weigh(self, terms):
        return np.append(1.0, -self.r / terms[1:]), np.append(0.0, self.r / terms[1:] ** 2)

    def value(self, step):
        terms = self.terms(step)
        return math.inf if terms is None or (terms[1:] <= 0).any() else terms[0] - self.r * np.log(terms[1:]).sum()

    def slope(self, step):
        return self.weigh(self.terms(step))[0] @ self.rates(step)

    @property
    def start(self):
        return Trial(0.0, self.value(0.0), self.slope(0.0))


@each_search
@pytest.mark.parametrize("first", [1e-4, 1.0, 1e4])
@pytest.mark.parametrize("r", [0.1, 1e-6])
def test_the_minimum_beside_a_barrier(search, first, r):
    ray = LogBarrier([0, -1], [2, -1], r=r)
    assert 2 - search(ray, ray.start, first, TIGHT).step == pytest.approx(r, rel=1e-2)


@each_search
def test_random_convex_barriers(search):
    random = np.random.default_rng(1)
    for _ in range(30):
        constraints = [[1, random.normal(), -random.random(), 0, -random.random()] for _ in range(3)]
        ray = LogBarrier([0, -5, random.random(), 0, 9 * random.random()], *constraints, r=10 ** random.uniform(-4, -1))
        wall = min(brentq(part, 0, 100) for part in ray.parts[1:])
        found = search(ray, ray.start, 10 ** random.uniform(-2, 2), TIGHT)
        assert found.step == pytest.approx(brentq(ray.slope, 0, wall * (1 - 1e-10)), rel=1e-6)


@each_search
def test_no_barrier_ahead(search):
    ray = LogBarrier([0, -6, 1], [1, 1], r=0.0)
    assert search(ray, ray.start, 0.01, TIGHT).step == pytest.approx(3.0)


@each_search
def test_a_ray_that_falls_to_its_end(search):
    ray = LogBarrier([0, -1], [1, 1], largest=7.0)
    assert search(ray, ray.start, 1.0, TIGHT).step == 7.0


@each_search
def test_an_undefined_stretch(search):
    ray = LogBarrier([0, -1, 1], edge=0.6)
    assert search(ray, ray.start, 50.0, TIGHT).step == pytest.approx(0.5)


@each_search
def test_a_false_slope_gives_back_the_start(search):
    ray, start = LogBarrier([1, 1]), Trial(0.0, 1.0, -1.0)
    assert search(ray, start, 1.0, TIGHT) == start


@pytest.mark.parametrize(("objective", "constraint", "trials"), [([0, -1], [2, -1], 1), ([0, -4, 1], [2, 0, -1], 2)])
def test_lasdons_stages_are_exact_for_their_models(objective, constraint, trials):
    ray = LogBarrier(objective, constraint)
    found = lasdon_fox_ratner(ray, ray.start, 3.0, Accuracy(slope=1e-6))
    assert len(ray.steps - {0.0}) == trials
    assert abs(found.slope) <= 1e-6 * -ray.start.slope


@pytest.mark.parametrize(
    ("coefficients", "zero"),
    [((6, -2, 0), 3), ((6, -5, 1), 2), ((6, 1, -1), 3), ((6, 5, 1), math.inf), ((6, -1, 1), math.inf)],
)
def test_first_zero(coefficients, zero):
    assert first_zero(*np.array(coefficients, dtype=float)[:, None]) == pytest.approx(zero)


def test_fletcher_and_mccanns_fit_is_exact_for_its_model():
    # T′ = −4 + θ + 2/(3 − θ)² is zero at 2.
    near, far = (Slopes(step, step - 4, 2 / (3 - step) ** 2) for step in (0.5, 1.0))
    assert fitted_minimum(near, far) == pytest.approx(2.0)
