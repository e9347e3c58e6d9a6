"""Parsers for the grammars in grammar/, with their tables kept between runs."""

import contextlib
import hashlib
import io
import os
import sys
from pathlib import Path
from typing import Any

import lark

_PACKAGE = Path(__file__).resolve().parent.parent
_DIGEST_SIZE = hashlib.sha256().digest_size


def load_parser(name: str, start: str, builder: lark.Transformer[Any, Any]) -> lark.Lark:
    """The LALR parser of one rule of grammar/NAME.lark. `builder` makes its results, and must hold no state."""
    grammar = grammar_path(name).read_text(encoding="utf-8")
    kind = type(builder)
    identity = (grammar, start, kind.__module__, kind.__name__, lark.__version__, sys.version_info[:2])
    key = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
    paths = [folder / f"{name}-{key}.tables" for folder in _cache_folders()]
    for path in paths:
        # Whatever is wrong with a cache, building the tables mends it.
        with contextlib.suppress(Exception):
            return _read(path)
    parser = lark.Lark(grammar, parser="lalr", start=start, transformer=builder)
    for path in paths:
        with contextlib.suppress(OSError):
            _write(path, parser)
            break
    return parser


def grammar_path(name: str) -> Path:
    """A wheel has the grammars inside the package, and a checkout beside it."""
    shipped = _PACKAGE / "grammar" / f"{name}.lark"
    return shipped if shipped.is_file() else _PACKAGE.parent / "grammar" / shipped.name


def _cache_folders() -> list[Path]:
    """The user's cache, and for a user who has none, the folder where Python keeps this package's bytecode."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    own = [Path(home, "nlpcard")] if os.path.isabs(home) else []
    return [*own, _PACKAGE / "__pycache__"]


def _read(path: Path) -> lark.Lark:
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        # The tables are a pickle, which can run code: trust only a file that no other user could have written.
        if hasattr(os, "getuid") and (status.st_uid not in (0, os.getuid()) or status.st_mode & 0o022):
            raise PermissionError(path)
        digest, tables = file.read(_DIGEST_SIZE), file.read()
    if digest != _digest(path, tables):
        raise ValueError(f"{path} is damaged")
    return lark.Lark.load(io.BytesIO(tables))


def _write(path: Path, parser: lark.Lark) -> None:
    """Write beside the file and rename, so that no reader sees half of it."""
    import tempfile

    buffer = io.BytesIO()
    parser.save(buffer)
    path.parent.mkdir(parents=True, exist_ok=True)
    handle, scratch = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(_digest(path, buffer.getvalue()) + buffer.getvalue())
        os.replace(scratch, path)
    finally:
        Path(scratch).unlink(missing_ok=True)


def _digest(path: Path, tables: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + tables).digest()
