"""`nlpcard new`."""

import click

from nlpcard.cli import common

_DECK = """\
A tin can with the least metal
C     The first card is the title. A card with C in column 1 is a comment.
C     Statements are Fortran, and start in column 7. They read the
C     variables ALPHA(I). Names that start with I to N are integers.
      PI = 4*ATAN(1.0)
      R = ALPHA(1)
      H = ALPHA(2)
C     FNT is the objective, which is minimized.
      FNT = 2*PI*R**2 + 2*PI*R*H
C     GBAR(I) are the constraints. Equalities, GBAR = 0, come first.
      GBAR(1) = PI*R**2*H - 330
C     Inequalities, GBAR <= 0, follow. Derivatives are worked out for you.
      GBAR(2) = R - 3.3
//SYSIN DD *
C     Data cards. The numbers of variables, equalities and inequalities:
      N = 2, MEQ = 1, MINEQ = 1
C     The start, and lower bounds. XU gives upper bounds. One value
C     fills a whole array, and XL(2) = 5 would set one element.
      XBARS = 3, 10
      XL = 0.1
C     GOAL = MAX maximizes, and SENSE = GE reads GBAR >= 0.
C     "nlpcard methods" lists the methods and their options.
      METHOD = AUTO
/*
"""


@click.command("new")
def command() -> None:
    """Print a commented deck to start from."""
    common.emit(_DECK)
