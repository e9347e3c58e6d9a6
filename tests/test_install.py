"""The package as a user gets it: from a wheel and from a git URL, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import DECKS, ROOT, needs

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the files as they are now, so that the test does not depend on what is committed."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__", "tests"))
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "test"]):
        call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *words, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, pytest.param(git_url, marks=needs(shutil.which("git"), "git"))])
def test_an_installed_copy_runs_a_deck(source, tmp_path):
    target = tmp_path / "installed"
    call(*PIP, "install", *OFFLINE, "--target", target, source(tmp_path / "source"))
    shutil.copy(DECKS / "sample.dat", tmp_path)
    there = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target), "XDG_CACHE_HOME": str(tmp_path / "c")}}

    assert call(sys.executable, "-c", "import nlpcard; print(nlpcard.__file__)", **there).startswith(str(target))
    record = json.loads(call(shutil.which("nlpcard", path=target / "bin"), "run", "sample.dat", "--json", **there))
    assert (record["status"], record["objective"]) == ("optimal", pytest.approx(1))
    for grammar in (ROOT / "grammar").glob("*.lark"):
        assert (target / "nlpcard/grammar" / grammar.name).read_bytes() == grammar.read_bytes()
    assert {page.name for page in target.glob("share/man/man?/*")} == {"nlpcard.1", "nlpcard-deck.5"}
