"""How the penalty constants grow."""

from __future__ import annotations

import numpy as np

from nlpcard.methods.penalty.function import Penalty, Point
from nlpcard.methods.penalty.metric import Metric
from nlpcard.sparse import Vector

_LEAST_GROWTH = 2.0  # under (2-23) alone |g| tends to ε from above, and never passes it
_LARGEST = 1e100


def raise_constants(penalty: Penalty, point: Point, tolerances: Vector, metric: Metric) -> Penalty:
    """Raise the constant of each constraint that misses its tolerance, and correct H to suit."""
    ratios = np.abs(point.misses) / tolerances
    raised = _times(penalty, np.where(ratios > 1, np.maximum(ratios, _LEAST_GROWTH), 1.0))  # (2-23)
    increases = raised.constants - penalty.constants
    metric.stiffen(point.derivatives[1][increases > 0], increases[increases > 0])  # (2-25)
    return raised


def restrain(penalty: Penalty, runaway: Point) -> Penalty:
    """Raise the constants that failed to hold a minimization near the constraints."""
    return _times(penalty, np.where(runaway.misses != 0, 10.0, 1.0))


def _times(penalty: Penalty, factors: Vector) -> Penalty:
    return Penalty(np.minimum(penalty.constants * factors, _LARGEST))
