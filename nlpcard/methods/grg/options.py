"""The keywords of `grg`."""

from nlpcard.options import Options


class GrgOptions(Options):
    pass
