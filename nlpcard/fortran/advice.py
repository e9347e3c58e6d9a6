"""Likely mends for names that come from mathematics or from other languages."""

from __future__ import annotations

FUNCTIONS = {
    "LN": "write LOG",
    "LG": "write LOG10",
    "POW": "write ** for a power",
    "FABS": "write ABS",
    "SUM": "add the terms up in a DO loop",
    "DOT_PRODUCT": "add the terms up in a DO loop",
    "PRODUCT": "multiply the factors in a DO loop",
}
VALUES = {"PI": "set it first, as in PI = 4*ATAN(1.0)", "E": "write EXP(X) for E**X"}
