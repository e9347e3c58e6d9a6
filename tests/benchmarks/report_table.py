"""The table of the 1970 report: iterates and evaluations of the first minimization on the NASA problem."""

from typing import NamedTuple

from tests.methods.runs import phases, run
from tests.support import DECKS


class Case(NamedTuple):
    option: str
    distortion: int
    cards: tuple[str, ...]
    iterates: int  # in the report
    evaluations: int


BARD, TEWARSON = ("KEYH=0", "REMEDY=BARD"), ("KEYH=0", "REMEDY=TEWARSON")
REPORT = [
    Case("H⁰ update", 1, ("KEYH=0",), 12, 82),
    Case("H⁰ update", 10, ("KEYH=0",), 45, 441),
    Case("H⁰ update", 100, ("KEYH=0",), 123, 1818),
    Case("Bard's reset", 100, BARD, 96, 1037),
    Case("Tewarson's rescaling", 100, TEWARSON, 86, 914),
    Case("H¹ update", 100, ("KEYH=1",), 83, 719),
    Case("H⁰ and H¹", 100, ("KEYH=2",), 79, 714),
]
# The report's threshold is never met here, so these use Bard's own.
SOONER = [
    case._replace(option=f"{case.option}, `COSINE = 1D-5`", cards=(*case.cards, "COSINE=1D-5")) for case in REPORT[3:5]
]


def first_minimization(case):
    """Its rows. With DELF = 0 only the report's test on the gradient can end it."""
    deck = (DECKS / "nasa_distorted.dat").read_text().replace("1.0D+2", f"{case.distortion}.0D0")
    return phases(run("penalty", deck, "DELF=0", *case.cards))[0].rows


def remedies(rows):
    return sum(row["UPDATE"] in ("BARD", "H0 SCALED") for row in rows)


def main():
    print("| option | distortion | f_K | iterates, 1970 | ours | evaluations, 1970 | ours | ratio | remedies applied |")
    print("| --- " * 9 + "|")
    for case in REPORT + SOONER:
        rows = first_minimization(case)
        last = rows[-1]
        cells = case.option, case.distortion, f"{last['FK']:.6f}", case.iterates, last["ITERATE"], case.evaluations
        ours = last["EVALS"], f"{last['EVALS'] / case.evaluations:.2f}", remedies(rows)
        print("|", " | ".join(map(str, (*cells, *ours))), "|")


if __name__ == "__main__":
    main()
