"""The keywords of `large`."""

from nlpcard.options import Options


class LargeOptions(Options):
    pass
