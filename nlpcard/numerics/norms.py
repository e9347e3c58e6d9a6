"""Norms of short vectors, where numpy's own cost more in overhead than in arithmetic."""

import math

from nlpcard.sparse import Vector


def largest(vector: Vector) -> float:
    """The largest magnitude: 0 for an empty vector, NaN if an entry is NaN."""
    if not len(vector):
        return 0.0
    sizes = abs(vector)
    return sizes.item(sizes.argmax())


def length(vector: Vector) -> float:
    return math.sqrt(vector.dot(vector))
