"""Strictly convex quadratic programs, by the dual method of Goldfarb and Idnani (1983)."""

from nlpcard.numerics.qp.dual import Program, Solution, solve_qp
from nlpcard.numerics.qp.factors import inverse_root, triangular_inverse

__all__ = ["Program", "Solution", "inverse_root", "solve_qp", "triangular_inverse"]
