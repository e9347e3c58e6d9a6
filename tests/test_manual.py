"""The manual's examples run, its links lead somewhere, and its man pages leave nothing out."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig

import click
import pytest

from nlpcard.cli import COMMANDS, group
from nlpcard.methods import METHODS
from tests.support import DECKS, ROOT, needs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These two are what .ci/run and test_install.py do.
INSTALLING = re.compile(r"pip install")


def examples(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    pages = [page for page in PAGES if examples(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def run_beside_the_decks(command, folder):
    shutil.copytree(DECKS, folder / "decks")
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr or done.stdout[-2000:]
    assert "Traceback" not in done.stderr


@needs(shutil.which("bash"), "bash")
@pages_with("sh")
def test_shell_examples(page, tmp_path):
    """A line that is meant to end with another status says so: `# exit 1`."""
    lines = [line for block in examples(page, "sh") for line in block.splitlines() if not INSTALLING.search(line)]
    script = [re.sub(r"^(.*?)\s+# exit (\d).*", r"s=0; \1 || s=$?; [ $s = \2 ]", line) for line in lines]
    run_beside_the_decks(["bash", "-ec", "\n".join(script)], tmp_path)


@pages_with("python")
def test_python_examples(page, tmp_path):
    run_beside_the_decks([sys.executable, "-c", "\n".join(examples(page, "python"))], tmp_path)


def test_ci_runs_the_test_command_of_the_readme():
    [command] = [line for block in examples(PAGES[0], "sh") for line in block.splitlines() if "pytest" in line]
    assert command in (ROOT / ".ci/run").read_text().splitlines()


def test_links():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


@pytest.mark.parametrize("name", METHODS)
def test_a_methods_page_has_its_options(name):
    page = (ROOT / f"docs/methods/{name}.md").read_text(encoding="utf-8")
    assert [keyword for keyword in METHODS[name].options.declared() if keyword not in page] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_the_man_page_has_every_option(name):
    page = (ROOT / "man/nlpcard.1").read_text().replace("\\-", "-")
    section = re.search(rf"^\.SS {name}\n(.*?)^\.S[SH] ", page, re.DOTALL | re.MULTILINE)[1]
    options = [option for option in group.get_command(None, name).params if isinstance(option, click.Option)]
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    assert flags - set(re.findall(r"--?[\w-]+", section)) == set()


@needs(shutil.which("mandoc"), "mandoc")
def test_the_man_pages_are_well_formed():
    done = subprocess.run(["mandoc", "-Tlint", *sorted((ROOT / "man").iterdir())], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")
