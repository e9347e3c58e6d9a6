"""The keywords of `auto`."""

from nlpcard.options import Options


class AutoOptions(Options):
    pass
