"""The intrinsic functions under their generic and specific names."""

from __future__ import annotations

import sys
from typing import NamedTuple

from nlpcard.fortran.syntax import Type


class Intrinsic(NamedTuple):
    operation: str
    arity: int  # 0 means two or more
    takes: Type | None  # None: integers or reals
    gives: Type | None  # None: the type of the arguments


def _family(operation: str, arity: int, generic: str, real: str, integer: str = "") -> dict[str, Intrinsic]:
    kinds: tuple[tuple[str, Type | None], ...] = (generic, None), (real, "REAL"), (integer, "INTEGER")
    return {name: Intrinsic(operation, arity, kind, kind) for names, kind in kinds for name in names.split()}


def _elementary(operation: str, names: str, arity: int = 1) -> dict[str, Intrinsic]:
    """Each name also with a D in front."""
    return {
        prefix + name: Intrinsic(operation, arity, "REAL", "REAL") for name in names.split() for prefix in ("", "D")
    }


INTRINSICS: dict[str, Intrinsic] = {
    **_family("absolute", 1, "ABS", "DABS", "IABS"),
    **_family("remainder", 2, "MOD", "AMOD DMOD", ""),
    **_family("modulo", 2, "MODULO", ""),
    **_family("transfer_sign", 2, "SIGN", "DSIGN", "ISIGN"),
    **_family("excess", 2, "DIM", "DDIM", "IDIM"),
    **_family("maximum", 0, "MAX", "AMAX1 DMAX1", "MAX0"),
    **_family("minimum", 0, "MIN", "AMIN1 DMIN1", "MIN0"),
    **_family("real", 1, "", "REAL FLOAT DFLOAT DFLOTJ SNGL DBLE DREAL"),
    **_family("truncate", 1, "", "AINT DINT"),
    **_family("round", 1, "", "ANINT DNINT"),
    **_family("multiply", 2, "", "DPROD"),
    **_family("log", 1, "", "LOG ALOG DLOG"),
    **_family("log10", 1, "", "LOG10 ALOG10 DLOG10"),
    **_family("log_gamma", 1, "", "LOG_GAMMA LGAMMA ALGAMA DLGAMA"),
    "AMAX0": Intrinsic("maximum", 0, "INTEGER", "REAL"),
    "AMIN0": Intrinsic("minimum", 0, "INTEGER", "REAL"),
    "MAX1": Intrinsic("maximum", 0, "REAL", "INTEGER"),
    "MIN1": Intrinsic("minimum", 0, "REAL", "INTEGER"),
    **dict.fromkeys(("INT", "IFIX", "IDINT"), Intrinsic("truncate", 1, "REAL", "INTEGER")),
    **dict.fromkeys(("NINT", "IDNINT"), Intrinsic("round", 1, "REAL", "INTEGER")),
    "FLOOR": Intrinsic("floor", 1, "REAL", "INTEGER"),
    "CEILING": Intrinsic("ceiling", 1, "REAL", "INTEGER"),
    **_elementary("asin", "ASIN ARSIN"),
    **_elementary("acos", "ACOS ARCOS"),
    **_elementary("cotangent", "COTAN"),
    **_elementary("atan2", "ATAN2", 2),
    **_elementary("hypotenuse", "HYPOT", 2),
}
# Facts about a type, whose argument serves only to name it: for an integer, and for a real.
INQUIRIES: dict[str, tuple[int | None, int | float]] = {
    "EPSILON": (None, sys.float_info.epsilon),
    "TINY": (None, sys.float_info.min),
    "HUGE": (2**31 - 1, sys.float_info.max),
    "KIND": (4, 8),
    "SELECTED_REAL_KIND": (8, 8),
}
for _name in "SQRT EXP SIN COS TAN ATAN SINH COSH TANH ASINH ACOSH ATANH ERF ERFC ERFC_SCALED GAMMA".split():  # noqa: SIM905
    INTRINSICS |= _elementary(_name.lower(), _name)
