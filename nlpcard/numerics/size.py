"""The size of problem that dense matrices can serve."""

DENSE_VARIABLES = 2_000
DENSE_ENTRIES = 10_000_000  # of the Jacobian


def fits_dense(n: int, m: int) -> bool:
    return n <= DENSE_VARIABLES and n * m <= DENSE_ENTRIES
