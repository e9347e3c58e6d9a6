"""The keywords of `pattern`."""

from nlpcard.options import Options


class PatternOptions(Options):
    pass
