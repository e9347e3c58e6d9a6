"""The numbers and words in a printed line, whichever Fortran printed it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

_MANTISSA = r"(?:\d+\.\d*|\.\d+)"
# Where the next field touches, only its point shows how many digits belong to the exponent.
_POWER = r"(?:0\d\d(?=\d\.\d)|\d\d(?=\d*\.\d)|\d{1,3}(?!\d)|\d\d)"
_LETTERED = rf"[DEQ](?:[+-]?{_POWER}|[ ](?=\d\d){_POWER})"
# With no letter, `-100.5` could as well be an F field. It is an exponent if the run of fields ends in a sure one.
_SURE = r"[+-]\d{2,3}(?!\d|\.\d)"
_DOUBTFUL = r"[+-](?:[1-9]\d\d|\d\d)"
_LETTERLESS = rf"(?:{_SURE}|{_DOUBTFUL}(?=(?:\d?\.\d+{_DOUBTFUL}){{0,20}}\d?\.\d+(?:[DEQ]|{_SURE})))"
_TOKEN = re.compile(
    rf"""(?P<float> [+-]?(?: {_MANTISSA}{_LETTERED} | \d?\.\d+{_LETTERLESS} | \d+[DEQ][+-]?\d{{1,3}}(?![\w.]) ))
    | (?P<touching> [+-]?\d*\.\d+(?:\.\d+)+ )
    | (?P<fixed> [+-]?{_MANTISSA} )
    | (?P<integer> [+-]?\d+ )
    | (?P<special> [+-]?(?:NAN|INFINITY|INF)(?!\w|\s*=) )
    | (?P<overflow> \*{{3,}} )
    | (?P<word> [^\W\d]\w* | \.{{2,}} | -+(?![\d.]) | =+ | \S )""",
    re.VERBOSE,
)
_PARTS = re.compile(r"([+-]?)(\d*)\.?(\d*)[DEQ]? ?([+-]?\d*)")
_PLAIN = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212\xa0", "------ ")


class Number(NamedTuple):
    """`kind` is float (with an exponent), fixed, integer, special (NaN or infinite) or overflow (asterisks)."""

    text: str
    kind: str
    value: float
    digits: int = 0  # significant digits of a float, or decimals of a fixed number

    def rounding(self, other: float) -> float:
        """How far a value near `other` could be from this one, and still print as it."""
        if self.kind == "fixed":
            return 0.5 * 10.0**-self.digits
        if self.kind != "float" or not self.value or not other:  # only zero prints as 0.0D+00
            return 0.0
        decade = math.floor(math.log10(min(abs(self.value), abs(other))))
        return 0.5 * 10.0 ** (decade + 1 - self.digits)


Token = Number | str


def tokens(line: str) -> list[Token]:
    """Words are in upper case, and a rule of any length is one word."""
    found: list[Token] = []
    for match in _TOKEN.finditer(line.translate(_PLAIN).upper()):
        text, kind = match[0], match.lastgroup or "word"
        if kind == "word":
            found.append(text[:2] if text[0] in ".-=" else text)
        elif kind == "touching":
            found.extend(_apart(text))
        else:
            found.append(_number(text, kind))
    return found


def number(text: str) -> Number | None:
    """The number that is the whole of the text, if there is one."""
    found = tokens(text)
    return found[0] if len(found) == 1 and isinstance(found[0], Number) else None


def _number(text: str, kind: str) -> Number:
    if kind == "special":
        return Number(text, kind, float(text))
    if not (parts := _PARTS.fullmatch(text)):
        return Number(text, kind, math.nan)
    sign, whole, fraction, power = parts.groups()
    value = float(f"{sign}{whole or 0}.{fraction}e{power or 0}")
    if kind == "float" and "." not in text:  # 1E-6 was typed, not rounded
        return Number(text, kind, value, 17)
    return Number(text, kind, value, len((whole + fraction).lstrip("0")) if kind == "float" else len(fraction))


def _apart(text: str) -> Iterator[Token]:
    """F fields that touch have as many decimals as the last one. What does not fit that, such as a date, is a word."""
    whole, *middles, last = text.split(".")
    if any(len(middle) < len(last) + bool(whole.strip("+-")) for middle in middles):
        yield text
        return
    for digits in (*middles, last):
        yield _number(f"{whole}.{digits[: len(last)]}", "fixed")
        whole = digits[len(last) :]
