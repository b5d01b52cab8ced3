"""From a SOURCE to its adapter, through the entry-point group `localcore.adapters`."""

import os
import re
import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import cast

from localcore.errors import SourceError, UsageError
from localcore.sources.protocol import Adapter, Options, check_options

_BUILT_IN = ("bolt", "edgelist", "frames", "function", "http", "networkx", "sql", "sqlite")
_BY_SCHEME = {
    **dict.fromkeys(["http", "https"], "http"),
    **dict.fromkeys(["postgresql", "postgres", "mysql", "mariadb"], "sql"),
    **dict.fromkeys(["bolt", "neo4j"], "bolt"),
}
_SCHEME = re.compile(r"([A-Za-z][\w+.-]+)://")
_SQLITE_SMALLEST_FILE = 512
_SQLITE_HEADER = b"SQLite format 3\0"


def open_adapter(source: object, options: Options | None = None) -> Adapter:
    """The adapter for `source`. An option that is None counts as not given."""
    given = {name: value for name, value in (options or {}).items() if value is not None}
    name = _adapter_name(source)
    if name is None:
        check_options(given, (), "an adapter object")
        return cast(Adapter, source)
    return cast(Adapter, _entry_point(name)(source, given))


def describe(source: object) -> str:
    """A label for `source` that is safe to store: of a URL, only the scheme and host."""
    if not isinstance(source, str | os.PathLike):
        return type(source).__name__
    text = os.fsdecode(source)
    if scheme := _SCHEME.match(text):
        authority = re.split(r"[/?#]", text[scheme.end() :])[0]
        return scheme[0] + authority.rpartition("@")[2]
    return os.path.abspath(text) if os.path.exists(text) else text


def _adapter_name(source: object) -> str | None:
    if isinstance(source, str) and (scheme := _SCHEME.match(source)):
        return _BY_SCHEME.get(scheme[1].lower().partition("+")[0], scheme[1])
    if isinstance(source, str | os.PathLike):
        return _adapter_name_for_path(Path(source))
    # A caller who holds a graph has imported networkx; nobody else should pay for the import.
    if (networkx := sys.modules.get("networkx")) and isinstance(source, networkx.Graph):
        return "networkx"
    if callable(getattr(source, "neighbors", None)):
        return None
    if callable(source):
        return "function"
    raise UsageError(
        f"a {type(source).__name__} is not a source; pass a path, a URL, a preset's name, "
        "a networkx graph, a function that lists neighbours, or an adapter"
    )


def _adapter_name_for_path(path: Path) -> str:
    if path.suffix.lower() == ".toml":
        return "http"
    if not os.path.isfile(path):
        # A bare word can only be a preset; the HTTP adapter knows which there are.
        is_bare_word = re.fullmatch(r"[a-z]+(-[a-z]+)?", str(path))
        return "http" if is_bare_word else "edgelist"
    try:
        if _is_database(path):
            return "sqlite"
        with path.open("rb") as file:
            return "sql" if file.read(12)[8:] == b"DUCK" else "edgelist"
    except OSError as error:
        raise SourceError(
            f"cannot read {path}: {error.strerror}; check its permissions", fatal=True
        ) from error


def _is_database(path: Path) -> bool:
    # Ask SQLite first: closing a descriptor of our own would drop every lock that this process
    # holds on the file, and could cost the caller's own connection a commit.
    if path.stat().st_size >= _SQLITE_SMALLEST_FILE:
        uri = f"{path.resolve().as_uri()}?immutable=1"
        with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as database:
            database.execute("PRAGMA schema_version").fetchall()
            return True
    with path.open("rb") as file:
        return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER


def _entry_point(name: str) -> Callable[[object, Options], object]:
    from importlib import metadata

    # Built-in adapters come from localcore's metadata: quicker, and no plugin can shadow them.
    installed = (
        metadata.distribution("localcore").entry_points
        if name in _BUILT_IN
        else metadata.entry_points()
    )
    for entry in installed.select(group="localcore.adapters", name=name):
        return cast("Callable[[object, Options], object]", entry.load())
    raise UsageError(f"no adapter is installed for {name}://; install the package that provides it")
