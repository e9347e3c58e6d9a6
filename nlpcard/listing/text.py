"""Words, names and numbers as the line printer shows them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from nlpcard.cards.fields import REAL_DIGITS, write_real
from nlpcard.listing import form

_AROUND_DIGITS = 7  # columns of a D field for the sign, `0.` and the exponent
_TAB = 6  # a leading tab leads to the statement field
_PER_LINE = 5
_EXPONENTS = {f"e{power:+03d}": f"D{power + 1:+03d}" for power in range(-99, 99)}  # of 1.5e+00 and of 0.15D+01


def printed(text: str) -> str:
    """Upper case, with each character that cannot be printed as its code in hexadecimal, such as `<1B>`."""
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else _code(letter) for letter in text.expandtabs(_TAB))
    return text.upper().rstrip()


def _code(letter: str) -> str:
    return " " if letter == "\xa0" else f"<{ord(letter):02X}>"


def printed_names(names: Sequence[str]) -> list[str]:
    """Where upper case would make two names one, a backslash stands before each lower-case letter."""
    shown = [printed(name).lstrip() or "<>" for name in names]
    if len(set(shown)) == len(shown):
        return shown
    uses = Counter(shown)
    return [_case_marked(name) if uses[plain] > 1 else plain for name, plain in zip(names, shown, strict=True)]


def _case_marked(name: str) -> str:
    return printed("".join("\\" + letter if letter.islower() else letter for letter in name)).lstrip() or "<>"


def real(value: float, digits: int = REAL_DIGITS) -> str:
    """A D field just wide enough for its digits. Zero has no sign."""
    text = "% .*e" % (digits - 1, value)  # noqa: UP031 (this path is half of a listing's cost, and % is the fastest)
    if value and (exponent := _EXPONENTS.get(text[-4:])):
        return f"{text[0]}0.{text[1]}{text[3:-4]}{exponent}"
    return write_real(value + 0.0, digits + _AROUND_DIGITS, digits).upper()


def cell(value: object, digits: int = REAL_DIGITS) -> str:
    """A value of any type that a method or an option holds. A positive real starts with a blank."""
    if isinstance(value, float | np.floating):
        return real(float(value), digits)
    if isinstance(value, bool | np.bool_):
        return "YES" if value else "NO"
    return "" if value is None else printed(str(value))


def labelled(label: str, values: Sequence[object], margin: str = form.INDENT) -> list[str]:
    """A list after its label, or under it if it is long."""
    cells = [cell(value) for value in values]
    if len(cells) < _PER_LINE or not any(isinstance(value, float) for value in values):
        return [f"{margin}{label} {' '.join(cells)}".rstrip()]
    cells = [text.rjust(REAL_DIGITS + _AROUND_DIGITS) for text in cells]
    rows = (" ".join(cells[first : first + _PER_LINE]) for first in range(0, len(cells), _PER_LINE))
    return [margin + label, *(f"{margin}  {row}".rstrip() for row in rows)]
