"""The keywords of `sumt`."""

from nlpcard.options import Options


class SumtOptions(Options):
    pass
