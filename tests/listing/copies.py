"""A listing as other programs pass it on."""

import re


def bare(text):
    """The lines with no page headings."""
    return [line for line in text.replace("\f", "").split("\n") if not re.search(r"PAGE \d+$", line)]


def repaginated(text, length=23, heading=None):
    heading = heading or text.split("\n")[0].removesuffix("1") + "{}"
    lines = bare(text)
    pages = (lines[first : first + length] for first in range(0, len(lines), length))
    return "\f".join("\r\n".join([heading.format(number), "", *page, ""]) for number, page in enumerate(pages, 1))


COPIES = {
    "repaginated with CRLF": lambda text: repaginated(text).encode(),
    "paged by pr": lambda text: repaginated(text, 7, "\r\n1999-01-31 12:00   old.lst   Page {}").encode(),
    "centred page numbers": lambda text: repaginated(text, 11, "                    - PAGE {} -").encode(),
    "no headings": lambda text: "\n".join(bare(text)).encode(),
    "no form feeds": lambda text: text.replace("\f", "").encode(),
    "form feeds alone": lambda text: text.replace("\n    ", "\n\f    ").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "padded": lambda text: "".join(f"{line:140}\n" for line in text.split("\n")).encode(),
    "indented": lambda text: re.sub(r"(?m)^(\f?)", r"\1   ", text).encode(),
    "double spaced": lambda text: text.replace("\n", "\n\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-8 with a mark, and Ctrl-Z": lambda text: text.encode("utf-8-sig") + b"\x1a",
    "blank exponent signs": lambda text: re.sub(r"(?<=\d{5})D\+", "D ", text).encode(),
}
