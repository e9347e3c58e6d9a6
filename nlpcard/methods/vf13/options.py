"""The keywords of `vf13`."""

from nlpcard.options import Options


class Vf13Options(Options):
    pass
