"""What the exact functions say about one point."""

from __future__ import annotations

import math

import numpy as np

from nlpcard.problem import Problem
from nlpcard.sparse import Mask, Matrix, Vector, sum_by

EPSILON = float(np.finfo(float).eps)
TINY = 1e-300


class Site:
    """Constraints and bounds are treated alike, as m + n *rows*: c, then x."""

    def __init__(self, problem: Problem, x: Vector) -> None:
        self.problem, self.x, self.m = problem, x, problem.m
        self.objective, self.constraints = problem.functions.values(x)
        self.gradient, self.jacobian = problem.functions.derivatives(x)
        self.rows = np.concatenate((self.constraints, x))
        self.lower = np.concatenate((problem.constraint_lower, problem.lower))
        self.upper = np.concatenate((problem.constraint_upper, problem.upper))
        self.over_lower, self.under_upper = self.rows - self.lower, self.upper - self.rows
        self.slack = np.minimum(self.over_lower, self.under_upper)
        self.violation = abs(float(self.slack.min(initial=0.0)))
        self.lengths = np.maximum(np.abs(x), 1.0)  # a unit step in each variable
        self.sizes = np.abs(self.jacobian.values)
        # How far a unit step can move each row, which turns a slack into a distance.
        moves = sum_by(self.jacobian.rows, self.sizes * self.lengths[self.jacobian.columns], self.m)
        self.reach = np.concatenate((moves, self.lengths))
        self.smooth = math.isfinite(self.objective + self.violation + self.gradient.sum() + moves.sum())

    def sides(self, distance: float) -> tuple[Mask, Mask]:
        """The rows within a distance of their lower limit, and of their upper. An equality is at both."""
        margin, equal = distance * self.reach, self.lower == self.upper
        return (self.over_lower <= margin) | equal, (self.under_upper <= margin) | equal

    def normals(self, rows: Mask) -> Matrix:
        """The gradients of the chosen rows, one to a line."""
        general = self.jacobian.dense()[rows[: self.m]]
        variables = rows[self.m :].nonzero()[0]
        if not len(variables):
            return general
        units = np.zeros((len(variables), len(self.x)))
        units[np.arange(len(variables)), variables] = 1.0
        return np.concatenate((general, units))
