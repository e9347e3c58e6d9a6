"""Fortran's number fields, as READ takes them and WRITE gives them."""

import math
import re

INTEGER_WIDTH = 5  # I5
REAL_WIDTH = 23  # D23.16
REAL_DIGITS = 16

_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_REAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[DEQ]([+-]?[0-9]{1,9})|([+-][0-9]{1,9}))?")


def read_integer(field: str) -> int:
    """An I field. Blanks are passed over, and a blank field is zero. Raises ValueError."""
    text = field.replace(" ", "") or "0"
    if not _INTEGER.fullmatch(text):
        raise ValueError(f"{field.strip()!r} is not an integer")
    return int(text)


def read_real(field: str, decimals: int = 0) -> float:
    """A D, E or F field. Blanks are passed over, and a blank field is zero. Raises ValueError.

    A number with no point has its last `decimals` digits after an implied one, as under D23.16.
    """
    match = _REAL.fullmatch(field.replace(" ", "").upper() or "0")
    if not match:
        raise ValueError(f"{field.strip()!r} is not a number")
    exponent = int(match[2] or match[3] or 0) - (0 if "." in match[1] else decimals)
    value = float(f"{match[1]}e{exponent}")
    if math.isinf(value):
        raise ValueError(f"{field.strip()!r} is too large for double precision")
    return value


def write_integer(value: int, width: int = INTEGER_WIDTH) -> str:
    """An Iw field: asterisks if the value does not fit."""
    return _fit(str(value), width)


def write_real(value: float, width: int = REAL_WIDTH, digits: int = REAL_DIGITS) -> str:
    """A Dw.d field, such as ` 0.1600000000000000D+02`. An exponent of three digits takes the place of the D."""
    if math.isnan(value):
        return _fit("NaN", width)
    sign = "-" if math.copysign(1.0, value) < 0 else ""
    if math.isinf(value):
        return _fit(sign + ("Infinity" if width > 8 else "Inf"), width)
    mantissa, _, power = f"{abs(value):.{digits - 1}e}".partition("e")
    exponent = int(power) + 1 if value else 0
    fraction = f".{mantissa.replace('.', '')}{'D' if abs(exponent) < 100 else ''}{exponent:+03d}"
    return _fit(sign + ("0" if len(sign + fraction) < width else "") + fraction, width)


def _fit(text: str, width: int) -> str:
    return text.rjust(width) if len(text) <= width else "*" * width
