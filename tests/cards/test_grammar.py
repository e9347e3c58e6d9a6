import os

import lark
import pytest

from nlpcard.cards import grammar


class Plain(lark.Transformer):
    pass


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads the data grammar with an empty cache, checks the parser, and says whether tables were built."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(grammar, "_cache_folders", lambda real=grammar._cache_folders: real()[:1])
    builds = []
    build = lark.Lark.__init__
    monkeypatch.setattr(lark.Lark, "__init__", lambda *given, **named: builds.append(build(*given, **named)))

    def built():
        builds.clear()
        tree = grammar.load_parser("data", "positional", Plain()).parse("1, 2")
        assert [number.children for number in tree.children] == [["1"], ["2"]]
        return bool(builds)

    return built


def cache_file(tmp_path):
    (path,) = (tmp_path / "cache" / "nlpcard").iterdir()
    return path


def test_tables_are_built_once(load):
    assert [load(), load()] == [True, False]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"number", b"nimber")]
)
def test_a_damaged_cache_is_built_again(load, tmp_path, damage):
    load()
    path = cache_file(tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    assert [load(), load()] == [True, False]


def test_a_cache_that_cannot_be_written_costs_only_time(load, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert [load(), load()] == [True, True]


def test_another_release_of_lark_has_its_own_tables(load, monkeypatch):
    load()
    monkeypatch.setattr(lark, "__version__", "99")
    assert load()


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs POSIX permissions")
def test_a_cache_that_others_could_write_is_not_trusted(load, tmp_path):
    load()
    cache_file(tmp_path).chmod(0o666)
    assert [load(), load()] == [True, False]
