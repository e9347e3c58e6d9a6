import csv
import json
import os
import pty
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from nlpcard.methods import METHODS
from tests.batch.jobs import FAULTS, batch, contents, deck, fill, listing_of, records, started
from tests.support import COMMAND, DECKS, nlpcard

TEXTS = {"a.dat": deck(2), "sub/b.dat": deck(3), "sub/c.dat": deck(4)}


@pytest.fixture
def here(tmp_path, monkeypatch):
    """A working folder with decks and their archive."""
    monkeypatch.chdir(tmp_path)
    fill(tmp_path / "decks", TEXTS)
    fill(tmp_path / "archive", {name.replace(".dat", ".lst"): listing_of(text) for name, text in TEXTS.items()})
    return tmp_path


def test_listings_are_the_same_alone_and_with_any_number_of_workers(tmp_path):
    sample = (DECKS / "sample.dat").read_text()
    texts = {f"{method}.dat": sample.replace("/*\n", f"METHOD = {method}\n") for method in METHODS}
    decks = fill(
        tmp_path / "decks", texts | {"z/nasa.dat": (DECKS / "nasa.dat").read_text(), "z/é.dat": deck(2, "C é")}
    )
    one, two = (batch(decks, "--out", tmp_path / str(jobs), "--jobs", jobs, "--json") for jobs in (1, 2))
    assert one.stdout == two.stdout
    assert contents(tmp_path / "1") == contents(tmp_path / "2")
    assert {record["method"] for record in records(one.stdout).values()} == set(METHODS)
    for name in ("auto", "z/nasa", "z/é"):
        alone = nlpcard("run", decks / f"{name}.dat", "--json", "-o", tmp_path / "alone.lst")
        assert (tmp_path / "alone.lst").read_bytes() == (tmp_path / "1" / f"{name}.lst").read_bytes()
        assert alone.stdout in one.stdout
        assert json.loads(alone.stdout).items() <= json.loads((tmp_path / "1" / f"{name}.json").read_text()).items()


def test_plain_lines_and_a_summary_whose_text_stays_text(here):
    fill(here / "decks", {"=cmd.dat": deck() + "TITLE = '=1+1'\n", "README": deck()})
    done = batch("decks", "-", "--out", "out", "--jobs", 1, "--method", "vf13", "--asa", input=deck(5))
    assert done.exit_code == 0
    assert done.stdout.splitlines()[-3:] == [
        "decks/sub/c.dat: optimal, objective 9",
        "-: optimal, objective 16",
        "5 decks: 5 optimal",
    ]
    assert done.stderr == "not taken for decks: decks/README\n"
    first, *_, last = csv.DictReader((here / "out/summary.csv").read_text().splitlines())
    assert (first["name"], first["title"], first["method"], first["status"]) == ("'=cmd", "'=1+1", "vf13", "optimal")
    assert (last["name"], float(last["objective"])) == ("stdin", pytest.approx(16))
    assert (here / "out/stdin.lst").read_text().startswith("1NLPCARD")


def test_a_terminal_gets_a_bar_and_a_table_with_no_markup(here):
    fill(here / "decks", {"[bold]x.dat": deck() + "TITLE = [/red] :smile:\n"})
    reading, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "PYTHONPATH": str(DECKS.parent)}
    options = {"stdout": terminal, "stderr": terminal, "stdin": subprocess.DEVNULL, "env": environment}
    shown = b""
    with (
        started([*COMMAND, "batch", "decks", "--out", "out", "--jobs", 1], **options) as job,
        open(reading, "rb", 0) as screen,
    ):
        os.close(terminal)
        while b"4 decks:" not in shown:
            shown += screen.read(4096)
        assert job.wait(60) == 0
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert "4/4 decks" in text
    assert re.search(r"\[bold\]x +\[/red\] :smile: +optimal +1 ", text)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("decks other --out out", "decks/a.dat and other/a.sif would share the output out/a.lst"),
        ("archive/a.lst --out archive", "would replace the deck"),
        ("archive --out out", "there is no deck"),
        ("decks --out decks/a.dat", "is a file"),
        ("decks --out decks/a.dat/out", "cannot make the folder"),
        ("decks --out archive --against archive", "into the archive"),
        ("decks --out archive/new --against archive", "into the archive"),
        ("decks --out other --against other/sub --update", "into the archive"),
        ("decks --out out --against nowhere", "no archive folder"),
        ("decks --out out --junit decks/a.dat", "decks/a.dat is"),
        ("decks --out out --update", "need --against"),
        ("decks --out out --jobs 0", "--jobs"),
        ("decks --out out --jobs 2 --scheduler unused", "--jobs is for this machine"),
        ("decks --out out --memory-limit lots", "such as 500M"),
        ("decks --out out --time-limit nan", "above 0"),
    ],
)
def test_a_bad_call_is_refused_before_anything_is_written(here, arguments, words):
    fill(here / "other", {"a.sif": ""})
    before = contents(here)
    done = batch(*arguments.split())
    assert (done.exit_code, contents(here)) == (2, before)
    assert words in done.stderr


def test_resume_runs_only_what_is_missing_or_changed(here):
    def rerun(*arguments):
        lines = batch("decks", "--out", "out", "--jobs", 1, "--resume", *arguments).stdout.splitlines()[:-1]
        return [line.split(".")[0][-1] for line in lines if not line.endswith("(reused)")]

    fill(here / "decks", {"d.dat": deck(5), "e.dat": deck(6)})
    first = batch("decks", "--out", "out", "--jobs", 1, "--json").stdout
    whole = contents(here / "out")
    assert batch("decks", "--out", "out", "--resume", "--json").stdout == first
    (here / "out/a.lst").unlink()
    fill(here / "out", {"d.json": "{", "sub/b.lst": "cut"})
    assert rerun() == ["a", "d", "b"]
    assert contents(here / "out") == whole
    fill(here / "decks", {"e.dat": deck(7)})
    assert rerun() == ["e"]
    assert len(rerun("--set", "MAXEVAL=1")) == 5
    assert batch("decks", "--out", "out", "--resume", "--set", "MAXEVAL=1").exit_code == 1


def test_against_an_archive(here):
    call = ("decks", "--out", "out", "--jobs", 1, "--against", "archive", "--junit", "reports/junit.xml", "--resume")
    assert batch(*call, "--strict").exit_code == 0

    fill(here / "decks", {"a.dat": deck(2.5), "new\x1b.dat": deck()})
    (here / "decks/sub/c.dat").unlink()
    before = contents(here / "archive")
    done = batch(*call)
    assert (done.exit_code, contents(here / "archive")) == (1, before)
    for words in (
        "decks/a.dat: the deck changed: card 2",
        "decks/a.dat: objective: ",
        "decks/new?.dat: only in this run",
        "archive/sub/c.lst: only in the archive",
        "against the archive: 1 the same, 2 different, 1 with no deck",
    ):
        assert words in done.stdout
    suite = ElementTree.parse(here / "reports/junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("4", "3", "0")
    assert [case.get("name") for case in suite if not len(case)] == ["sub/b"]
    assert [record["archive"] for record in records(batch(*call, "--json").stdout).values()][::2] == [
        "different",
        "same",
    ]
    assert batch("decks/sub/b.dat", "--out", "out/sub", "--against", "archive/sub", "--resume").exit_code == 0

    assert batch(*call, "--update").exit_code == 0
    assert contents(here / "archive")["sub/c.lst.old"] == before["sub/c.lst"]
    assert batch(*call, "--strict").exit_code == 0

    fill(here / "archive", {"a.lst": listing_of(deck(2.5))[:-40]})
    done = batch(*call)
    assert done.exit_code == 2
    assert "cut off" in done.stderr


def test_an_archive_may_expect_a_bad_deck_but_never_takes_a_lost_one(here, monkeypatch):
    monkeypatch.syspath_prepend(FAULTS)
    shutil.rmtree(here / "archive")
    fill(here / "decks", {"bad.dat": "N = \n"})
    call = ("decks", "--out", "out", "--jobs", 1, "--against", "archive", "--resume")
    assert batch(*call, "--update").exit_code == 2
    assert batch(*call).exit_code == 0
    before = contents(here / "archive")
    fill(here / "decks", {"a.dat": deck(first="C FAULT RAISE")})
    assert (batch(*call, "--update").exit_code, contents(here / "archive")) == (1, before)
