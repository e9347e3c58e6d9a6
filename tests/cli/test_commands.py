import json
import math
import os

import pytest

from nlpcard.methods import METHODS
from tests.support import DECKS, nlpcard


def test_check_reports_the_start_and_goes_on_after_a_bad_deck(tmp_path):
    (tmp_path / "a.dat").write_text("FNT = (\nN = 1\n")
    (tmp_path / "b.dat").write_text(
        "FNT = 3*ALPHA(1)+4*ALPHA(2)\nGBAR(1) = 2*ALPHA(1)\nN = 2, MEQ = 1, XBARS = 1, XL(2) = 0\n"
    )
    done = nlpcard("check", tmp_path, "--json")
    bad, good = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, bad["status"]) == (2, "error")
    wanted = {"status": "ok", "n": 2, "m": 1, "equalities": 1, "lower_bounds": 1, "upper_bounds": 0, "start": [1, 1]}
    wanted |= {"objective": 7, "gradient_norm": 5, "violation_norm": 2, "jacobian_norm": 2, "warnings": []}
    assert {key: good[key] for key in wanted} == wanted


def test_check_in_words_and_on_an_empty_folder(tmp_path):
    done = nlpcard("check", DECKS / "sample.dat")
    assert (done.returncode, "objective 5," in done.stdout) == (0, True)
    assert nlpcard("check", tmp_path).returncode == 2


def test_the_new_deck_runs():
    done = nlpcard("run", "-", "--json", input=nlpcard("new").stdout)
    assert (done.returncode, done.stderr) == (0, "")
    # The best can has r = 3.74, so the limit of 3.3 holds, and the volume gives the height.
    assert json.loads(done.stdout)["x"] == pytest.approx([3.3, 330 / (math.pi * 3.3**2)])


def test_methods_lists_every_option():
    text = nlpcard("methods").stdout
    records = list(map(json.loads, nlpcard("methods", "--json").stdout.splitlines()))
    assert [record["method"] for record in records] == list(METHODS)
    for method in METHODS.values():
        assert all(f"  {keyword}" in text for keyword in method.options.declared())


def test_version():
    from importlib.metadata import version

    assert nlpcard("--version").stdout == f"nlpcard, version {version('nlpcard')}\n"


def test_shell_completion():
    words = {"_NLPCARD_COMPLETE": "bash_complete", "COMP_WORDS": "nlpcard run --method p", "COMP_CWORD": "3"}
    assert nlpcard(env=os.environ | words).stdout.split() == ["plain,penalty", "plain,pattern"]
