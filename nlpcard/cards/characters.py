"""Characters as a message names them."""

import unicodedata


def describe(letter: str) -> str:
    """A character in words that are safe to print, and that tell it from its look-alikes."""
    if letter.isascii() and letter.isprintable():
        return f"'{letter}'"
    code = f"U+{ord(letter):04X}"
    if unicodedata.category(letter) == "Cc":
        return f"the control character {code}"
    return f"the character {code} ({unicodedata.name(letter, 'unnamed').lower()})"
