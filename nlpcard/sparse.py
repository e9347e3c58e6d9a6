"""The array types that cross module borders."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


class Sparse(NamedTuple):
    """A matrix in coordinate form. No position occurs twice."""

    shape: tuple[int, int]
    rows: Indices
    columns: Indices
    values: Vector

    @classmethod
    def from_dense(cls, matrix: Matrix, *, triangle: bool = False) -> Sparse:
        """Every entry of the matrix or of its lower triangle, zeros too, so that the pattern is fixed."""
        height, width = matrix.shape
        rows, columns = np.tril_indices(height) if triangle else np.indices((height, width)).reshape(2, -1)
        return cls((height, width), rows, columns, matrix[rows, columns])

    def dense(self) -> Matrix:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = self.values
        return matrix

    def symmetric(self) -> Matrix:
        """The dense symmetric matrix of which this is one triangle."""
        matrix = self.dense()
        matrix[self.columns, self.rows] = self.values
        return matrix

    def times(self, vector: Vector) -> Vector:
        return sum_by(self.rows, self.values * vector[self.columns], self.shape[0])

    def transpose_times(self, vector: Vector) -> Vector:
        return sum_by(self.columns, self.values * vector[self.rows], self.shape[1])


def sum_by(indices: Indices, values: Vector, size: int) -> Vector:
    """Add up the values that share an index."""
    return np.asarray(np.bincount(indices, values, size), dtype=np.float64)
