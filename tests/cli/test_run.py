import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support import COMMAND, DECKS, SHARED, needs, needs_shared, nlpcard

SAMPLE = DECKS / "sample.dat"
# Rosenbrock's valley in 300 variables keeps a method without derivatives busy for minutes.
SLOW = """\
      FNT = 0
      DO 10 I = 1, 299
   10 FNT = FNT + 100*(ALPHA(I+1) - ALPHA(I)**2)**2 + (1 - ALPHA(I))**2
//SYSIN DD *
 N = 300, XBARS = -1, METHOD = PATTERN
"""
SLOW_START = 299 * 404
needs_terminal = needs(os.name == "posix", "a pseudo-terminal")


@pytest.fixture
def slow(tmp_path):
    (tmp_path / "slow.dat").write_text(SLOW)
    return tmp_path / "slow.dat"


def test_json():
    done = nlpcard("run", SAMPLE, "--json")
    record = json.loads(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert (record["deck"], record["method"], record["status"]) == (str(SAMPLE), "penalty", "optimal")
    assert record["x"] == pytest.approx([1, 1])
    assert record["constraints"][1] == pytest.approx(
        {"name": "GBAR(2)", "value": 0, "multiplier": 2 / 3, "active": True}
    )
    assert {"message", "objective", "bound_multipliers", "violation", "stationarity", "iterations"} < set(record)
    assert set(record["evaluations"]) == {"functions", "gradients", "hessians"}


@needs_shared
def test_the_reference_decks():
    from click.testing import CliRunner

    from nlpcard.cli import group

    for name, want in json.loads((SHARED / "decks/expected.json").read_text()).items():
        if not name.startswith("papers/"):
            continue
        done = CliRunner().invoke(group, ["run", str(SHARED / "decks" / name), "--json"])
        record = json.loads(done.stdout)
        record["multipliers"] = [row["multiplier"] for row in record["constraints"]]
        assert (done.exit_code, record["status"]) == (0, "optimal"), name
        for key in want.keys() & {"objective", "x", "multipliers"}:
            assert record[key] == pytest.approx(want[key], abs=1e-5), (name, key)


def test_standard_input_and_output_files(tmp_path):
    listing = nlpcard("run", "-", input=SAMPLE.read_text()).stdout
    assert "SOLUTION VECTOR IS" in listing
    assert nlpcard("run", SAMPLE, "-o", tmp_path / "a.lst").stdout == ""
    both = nlpcard("run", SAMPLE, "--json", "-o", tmp_path / "b.lst")
    nlpcard("run", SAMPLE, "-o", tmp_path / "c.json")
    assert (tmp_path / "a.lst").read_bytes() == (tmp_path / "b.lst").read_bytes() == listing.encode()
    assert (tmp_path / "c.json").read_text() == both.stdout


def test_the_deck_is_never_overwritten(slow):
    done = nlpcard("run", slow, "-o", slow)
    assert (done.returncode, slow.read_text()) == (2, SLOW)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere.dat"], "nowhere.dat: cannot read"),
        ([DECKS], "nlpcard batch"),
        ([SAMPLE, "--set", "KUBICK=1"], "KUBIC"),
        ([SAMPLE, "--start", SAMPLE], "not one JSON object"),
    ],
)
def test_errors_come_as_json_too(arguments, words):
    done = nlpcard("run", *arguments, "--json")
    record = json.loads(done.stdout)
    assert (done.returncode, record["status"]) == (2, "error")
    assert words in record["message"]
    assert words in done.stderr


@pytest.mark.parametrize(
    "arguments", [["--time-limit", "nan"], ["--method", "x"], ["--plot", "a.doc"], ["-o", "no/such/folder.lst"]]
)
def test_bad_calls(arguments):
    done = nlpcard("run", SAMPLE, *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert "Traceback" not in done.stderr


def test_a_start_from_an_earlier_answer(tmp_path):
    earlier = tmp_path / "earlier.json"
    earlier.write_text(json.dumps({"x": [4, 3], "variables": ["ALPHA(2)", "ALPHA(1)"]}), encoding="utf-16")
    assert json.loads(nlpcard("run", SAMPLE, "--start", earlier, "--set", "MAXEVAL=1", "--json").stdout)["x"] == [3, 4]
    done = nlpcard("run", DECKS / "nasa.dat", "--start", earlier)
    assert (done.returncode, "2 variables and the deck has 4" in done.stderr) == (2, True)


def test_a_time_limit_prints_the_best_point(slow):
    done = nlpcard("run", slow, "--time-limit", "0.5", "--json")
    record = json.loads(done.stdout)
    assert (done.returncode, record["status"]) == (1, "limit")
    assert record["objective"] < SLOW_START


@needs_terminal
def test_progress_shows_on_a_terminal_and_an_interrupt_prints_the_best_point(slow):
    screen, terminal = os.openpty()
    command, environment = [*COMMAND, "run", slow, "--json"], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b"iteration" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        record = json.loads(process.communicate(timeout=60)[0])
    os.close(screen)
    assert (process.returncode, record["status"], record["message"]) == (1, "limit", "the run was interrupted")
    assert record["objective"] < SLOW_START


def test_the_summary_keeps_a_title_as_text_and_obeys_no_color():
    deck = "FNT = (ALPHA(1) - 3)**2\nN = 1\n"
    run = ["run", "-", "--summary", "--set", "TITLE='[red]a[/x] :smile:'"]
    environment = {key: value for key, value in os.environ.items() if key != "NO_COLOR"}
    environment |= {"FORCE_COLOR": "1", "TERM": "xterm"}
    coloured = nlpcard(*run, input=deck, env=environment).stdout
    assert "[red]a[/x] :smile:" in coloured
    assert "32m" in coloured
    assert "32m" not in nlpcard(*run, input=deck, env=environment | {"NO_COLOR": "1"}).stdout


def test_the_summary_tells_a_violated_constraint_from_an_active_one():
    lines = nlpcard("run", SAMPLE, "--summary", "--set", "XBARS=3,9", "--set", "MAXEVAL=1").stdout.splitlines()
    assert [line.split()[-1] for line in lines if "GBAR" in line] == ["active", "violated"]


@pytest.mark.parametrize("more", [[], ["--json"], ["--summary"]])
def test_a_closed_pipe_is_quiet(more):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "run", SAMPLE, *more], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""


def test_a_plain_run_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "run", SAMPLE], capture_output=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.decode().splitlines()}
    assert "numpy" in imported
    assert not imported & {"rich", "scipy", "matplotlib", "distributed", "multiprocessing"}
