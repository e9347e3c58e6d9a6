import numpy as np
import pytest
from scipy.optimize import lsq_linear

from nlpcard.numerics.signed_fit import signed_least_squares


@pytest.mark.parametrize("seed", range(60))
def test_the_residual_is_that_of_scipy(seed):
    random = np.random.default_rng(seed)
    height, width = random.integers(1, 12, 2)
    width += 100 * (seed >= 50)  # far more columns than rows
    matrix, target = random.normal(size=(height, width)), random.normal(size=height)
    matrix[:, -1] = matrix[:, 0] * (seed % 3)  # a dependent or empty column
    signs = random.integers(-1, 2, width).astype(float)
    costs = random.random(width) * random.integers(0, 2, width)
    stacked, padded = np.vstack((matrix, np.diag(costs))), np.append(target, np.zeros(width))
    limits = np.where(signs > 0, 0, -np.inf), np.where(signs < 0, 0, np.inf)

    y = signed_least_squares(matrix, target, signs, costs)

    assert (signs * y >= 0).all()
    assert 0.5 * np.sum((stacked @ y - padded) ** 2) <= lsq_linear(stacked, padded, limits, tol=1e-14).cost + 1e-10
