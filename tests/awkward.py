"""Small problems of the kinds that draw false verdicts, each with what mathematics says of it."""

import math
from typing import NamedTuple


class Awkward(NamedTuple):
    statements: str  # in X, Y and Z, set apart by semicolons
    data: str
    truth: str  # "optimal", "infeasible", "unbounded", or "no multipliers" for a minimum that has none
    optima: tuple[float, ...] = ()  # the objective at every local optimum

    @property
    def deck(self):
        names = [f"{name} = ALPHA({i})" for i, name in enumerate("XYZ", 1) if i <= int(self.data[2])]
        statements = "".join(f"      {statement.strip()}\n" for statement in names + self.statements.split(";"))
        return f"{statements}$DATA\n {self.data}\n"


def optimal(statements, data, *optima):
    return Awkward(statements, data, "optimal", optima)


def infeasible(statements, data):
    return Awkward(statements, data, "infeasible")


def unbounded(statements, data):
    return Awkward(statements, data, "unbounded")


PROBLEMS = {
    # Starts
    "start on a maximum": optimal("FNT = COS(X) + COS(Y)", "N=2", -2),
    "start on a saddle between bounds": optimal("FNT = X*Y", "N=2, XL=-1, XU=1", -1),
    "start on an inflection": optimal("FNT = X**3", "N=1, XL=-1", -1),
    "start where a product is flat": optimal("FNT = -X*Y*Z; GBAR(1) = X + Y + Z - 3", "N=3, MINEQ=1, XL=0", -1, 0),
    "start on the far side of a circle": optimal("FNT = X; GBAR(1) = X*X + Y*Y - 1", "N=2, MEQ=1, XBARS=1,0", -1),
    "start at a circle's centre": optimal("FNT = X + Y; GBAR(1) = X*X + Y*Y - 2", "N=2, MEQ=1", -2),
    "start on an axis of symmetry": optimal("FNT = X*X + (Y - 2)**2; GBAR(1) = Y - X*X", "N=2, MINEQ=1", 1.75),
    "start where a hyperbola is flat": optimal("FNT = X*X + Y*Y; GBAR(1) = X*Y - 1", "N=2, MEQ=1", 2),
    "start far away": optimal("FNT = (X-1)**2 + (Y-1)**2; GBAR(1) = X + Y - 1", "N=2, MINEQ=1, XBARS=1D9", 0.5),
    "start high on an exponential": optimal("FNT = EXP(X) - X", "N=1, XBARS=300", 1),
    "start on a plateau": optimal("FNT = -EXP(-X*X)", "N=1, XBARS=4", -1),
    "start on a root": optimal("FNT = X + Y - SQRT(X) - SQRT(Y)", "N=2, XL=0", -0.5),
    "Wachter and Biegler": optimal(
        "FNT = X; GBAR(1) = X*X - Y - 1; GBAR(2) = X - Z - 0.5", "N=3, MEQ=2, XBARS=-2,1,1, XL(2)=0,0", 1
    ),
    # Scales
    "tiny objective": optimal("FNT = 1D-12*((X-3)**2 + (Y-4)**2); GBAR(1) = X + Y - 1", "N=2, MINEQ=1", 18e-12),
    "huge objective": optimal("FNT = 1D12*((X-3)**2 + (Y-4)**2); GBAR(1) = X + Y - 1", "N=2, MINEQ=1", 18e12),
    "large constant": optimal("FNT = 1D8 + (X-30)**2 + (Y-40)**2", "N=2", 1e8),
    "tiny constraint": optimal("FNT = X*X + Y*Y; GBAR(1) = 1D-9*(X + Y - 2)", "N=2, MEQ=1", 2),
    "huge constraint": optimal("FNT = X*X + Y*Y; GBAR(1) = 1D8*(2 - X - Y)", "N=2, MINEQ=1", 2),
    "uneven variables": optimal("FNT = (X/1D6 - 1)**2 + (Y*1D6 - 1)**2 + 1", "N=2", 1),
    "distant optimum": optimal("FNT = -X; GBAR(1) = X - 1D10", "N=1, MINEQ=1", -1e10),
    "gentle logarithm": optimal("FNT = X/1D7 - LOG(X)", "N=1, XBARS=1", 1 - math.log(1e7)),
    "very deep optimum": optimal("FNT = -EXP(X)", "N=1, XU=60", -math.exp(60)),
    # Degenerate constraints
    "an equality as two inequalities": optimal(
        "FNT = X*X + Y*Y; GBAR(1) = X + Y - 2; GBAR(2) = 2 - X - Y", "N=2, MINEQ=2", 2
    ),
    "a constraint that is always zero": optimal("FNT = (X-1)**2 + 1; GBAR(1) = 0*X", "N=1, MEQ=1", 1),
    "three lines through a corner": optimal(
        "FNT = -X - Y; GBAR(1) = X - 1; GBAR(2) = Y - 1; GBAR(3) = X + Y - 2", "N=2, MINEQ=3", -2
    ),
    "every variable fixed": optimal("FNT = X*Y; GBAR(1) = X - Y", "N=2, MINEQ=1, XL=2,3, XU=2,3", 6),
    "a constant objective": optimal("FNT = 7; GBAR(1) = X*X + Y*Y - 1", "N=2, MEQ=1, XBARS=3,1", 7),
    "a line of optima": optimal("FNT = (X + Y - 1)**2 + 1", "N=2", 1),
    "a flat minimum": optimal("FNT = (X-1)**4 + (Y-2)**6 + 1", "N=2", 1),
    "complementarity": optimal("FNT = (X-1)**2 + (Y-1)**2; GBAR(1) = X*Y", "N=2, MINEQ=1, XL=0, XBARS=1", 1),
    "entropy": optimal("FNT = X*LOG(X) + Y*LOG(Y); GBAR(1) = X + Y - 1", "N=2, MEQ=1, XBARS=5,0.001", -math.log(2)),
    # Bounded, though the first steps suggest otherwise
    "a long parabola": optimal("FNT = -Y; GBAR(1) = X*X - Y", "N=2, MEQ=1, XBARS=1, XU(1)=1D4", -1e8),
    "an almost parallel wedge": optimal(
        "FNT = -X; GBAR(1) = X - Y; GBAR(2) = Y - 0.999999*X - 1", "N=2, MINEQ=2", -1e6
    ),
    "a well beside a pole": optimal("FNT = 1D-8/X + LOG(X)", "N=1, XL=0, XBARS=1", 1 + math.log(1e-8)),
    # Minima without multipliers
    "a cusp": Awkward("FNT = -X; GBAR(1) = Y - (1 - X)**3", "N=2, MINEQ=1, XL=0", "no multipliers", (-1,)),
    "a single point": Awkward("FNT = X; GBAR(1) = X*X + Y*Y", "N=2, MINEQ=1, XBARS=1", "no multipliers", (0,)),
    "a kink": Awkward("FNT = ABS(X - 1) + 2*ABS(Y + 1)", "N=2, XBARS=0.3", "no multipliers", (0,)),
    # Infeasible
    "parallel lines": infeasible("FNT = X*X + Y*Y; GBAR(1) = X + Y - 1; GBAR(2) = X + Y - 2", "N=2, MEQ=2"),
    "two discs apart": infeasible("FNT = Y; GBAR(1) = X*X + Y*Y - 1; GBAR(2) = (X-3)**2 + Y*Y - 1", "N=2, MINEQ=2"),
    "no real root": infeasible("FNT = X; GBAR(1) = X*X + 1", "N=1, MEQ=1, XBARS=2"),
    "a narrow miss": infeasible("FNT = X; GBAR(1) = X - 1; GBAR(2) = 1.0001 - X", "N=1, MINEQ=2"),
    "a constraint beyond the bounds": infeasible("FNT = X; GBAR(1) = 3 - X - Y", "N=2, MINEQ=1, XU=1"),
    "a constant violation": infeasible("FNT = X*X; GBAR(1) = 1", "N=1, MINEQ=1, XBARS=1"),
    "infeasible with a free fall": infeasible("FNT = -Y; GBAR(1) = X - 1; GBAR(2) = 2 - X", "N=2, MINEQ=2"),
    # Unbounded
    "a line": unbounded("FNT = X", "N=1"),
    "a wedge": unbounded("FNT = -X - Y; GBAR(1) = X - 2*Y; GBAR(2) = Y - 2*X", "N=2, MINEQ=2, XBARS=1"),
    "along an equality": unbounded("FNT = -X; GBAR(1) = X - Y - 1", "N=2, MEQ=1"),
    "along a parabola": unbounded("FNT = -X; GBAR(1) = X*X - Y", "N=2, MINEQ=1"),
    "on a parabola": unbounded("FNT = -Y; GBAR(1) = X*X - Y", "N=2, MEQ=1, XBARS=1"),
    "on a hyperbola": unbounded("FNT = -X; GBAR(1) = X*Y - 1", "N=2, MEQ=1, XBARS=1"),
    "off a saddle": unbounded("FNT = X*X - Y*Y", "N=2, XBARS=1,0"),
    "a trough": unbounded("FNT = (X - 1)**2 + Y", "N=2"),
    "a slow fall": unbounded("FNT = -LOG(X)", "N=1, XL=1, XBARS=2"),
    "a gentle slope": unbounded("FNT = 1D-8*X", "N=1"),
    "overflow": unbounded("FNT = EXP(X)", "N=1, GOAL=MAX"),
    "a logarithm's pole": unbounded("FNT = LOG(X) + Y*Y", "N=2, XL(1)=0, XBARS=1"),
    "a pole": unbounded("FNT = -1/X", "N=1, XL=0, XU=2, XBARS=1"),
}
