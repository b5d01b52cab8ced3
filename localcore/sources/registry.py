"""From a SOURCE to its adapter: built in, or from the entry-point group `localcore.adapters`."""

import glob
import importlib
import os
import re
import sqlite3
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import cast

from localcore.errors import SourceError, UsageError
from localcore.sources.paths import absolute, is_glob
from localcore.sources.protocol import Adapter, Options, check_options

_BUILT_IN = {  # Each entry point's name, and its module in `localcore_adapters`.
    "edgelist": "files",
    "http": "http",
    **{name: f"databases.{name}" for name in ("bolt", "sql", "sqlite")},
    **{name: f"memory.{name}" for name in ("frames", "function", "networkx")},
}
_BY_SCHEME = {
    **dict.fromkeys(["http", "https"], "http"),
    **dict.fromkeys(["postgresql", "postgres", "mysql", "mariadb"], "sql"),
    **dict.fromkeys(["bolt", "neo4j"], "bolt"),
}
_FRAMES = ("narwhals", "numpy", "pandas", "polars", "pyarrow")
_OTHER_GRAPHS = ("networkit", "rustworkx")  # Their `neighbors` would pass for an adapter's.
PRESETS = {
    *("bluesky", "datasette", "gitea", "github", "github-graphql", "mastodon", "mediawiki"),
    *("openalex", "sparql"),
}
"""A folder with one of these names is given as ``./NAME``."""
_SCHEME = re.compile(r"([A-Za-z][\w+.-]+)://")
_CONNECTION_STRING = re.compile(
    r"(?i)^jdbc:|^\s+\w+://|^(\w\w+:/)?[\w.-]{2,}:.*@|(^|[\s;?&])(password|pwd)\s*="
)
_SQLITE_SMALLEST_FILE = 512
_SQLITE_HEADER = b"SQLite format 3\0"


def open_adapter(source: object, options: Options | None = None) -> Adapter:
    """The adapter for `source`. An option that is None counts as not given."""
    given = {name: value for name, value in (options or {}).items() if value is not None}
    name = adapter_name(source)
    if name is None:
        if given.get("direction") == getattr(source, "direction", "either"):
            del given["direction"]
        check_options(given, (), "an adapter object")
        return cast(Adapter, source)
    return cast(Adapter, _opener(name)(source, given))


def describe(source: object) -> str:
    """A label for `source` that is safe to store: of a URL, only the scheme and host."""
    if not isinstance(source, str | os.PathLike):
        return type(source).__name__
    text = os.fsdecode(source)
    if scheme := _SCHEME.match(text):
        authority = re.split(r"[/?#]", text[scheme.end() :])[0]
        return scheme[0] + authority.rpartition("@")[2]
    return os.path.abspath(text) if os.path.exists(text) or glob.has_magic(text) else text


def is_server(source: str) -> bool:
    """Whether it is the URL of a database server."""
    return _SCHEME.match(source) is not None and adapter_name(source) in ("sql", "bolt")


def from_anywhere(source: object) -> object:
    """The same source, for a process with another working folder."""
    if not isinstance(source, str | os.PathLike):
        return source
    is_path = os.path.isfile(os.path.expanduser(source)) or adapter_name(source) == "edgelist"
    return absolute(source) if is_path else source


def is_among_parts(path: Path, source: str) -> bool:
    """Whether a file there is, or would become, a part of this folder or glob."""
    if _SCHEME.match(source) or source in PRESETS:
        return False
    if is_glob(source):
        return path.absolute().match(absolute(source))
    return os.path.isdir(source) and path.resolve().is_relative_to(Path(source).resolve())


def library_of(source: object) -> str:
    """The known library that its class comes from, or "". This imports none of them."""
    packages = [kind.__module__.partition(".")[0] for kind in type(source).__mro__]
    known = (name for name in packages if name in (*_FRAMES, *_OTHER_GRAPHS, "igraph", "scipy"))
    return next(known, "")


def adapter_name(source: object) -> str | None:
    if isinstance(source, str) and (scheme := _SCHEME.match(source)):
        kind = scheme[1].lower().partition("+")[0]
        if kind in ("duckdb", "file", "sqlite"):
            raise UsageError(f"a file is given by its path alone; drop the {scheme[0]} before it")
        return _BY_SCHEME.get(kind, scheme[1])
    if isinstance(source, str | os.PathLike):
        return _adapter_name_for_path(os.fsdecode(source))
    # A caller who holds a graph has imported networkx; nobody else should pay for the import.
    if (networkx := sys.modules.get("networkx")) and isinstance(source, networkx.Graph):
        return "networkx"
    library = library_of(source)
    if library in _OTHER_GRAPHS:
        raise UsageError(f"a {library} graph is not a source; pass its edges as an (m, 2) array")
    if library == "igraph" and hasattr(source, "get_edgelist"):
        return "frames"
    if callable(getattr(source, "neighbors", None)):
        return None
    if isinstance(source, sqlite3.Connection):
        return "sqlite"
    if callable(source):
        return "function"
    if library in _FRAMES or (library == "scipy" and hasattr(source, "tocsr")):
        return "frames"
    raise UsageError(
        f"a {type(source).__name__} is not a source; pass a path, a URL, a preset's name, a data "
        "frame, an (m, 2) array, a sparse matrix, a networkx or igraph graph, a function that "
        "lists neighbours, or an adapter"
    )


def _adapter_name_for_path(word: str) -> str:
    path = Path(word)
    if path.suffix.lower() == ".toml":
        return "http"
    if not os.path.isfile(path):
        if _CONNECTION_STRING.search(word) and not os.path.exists(path):
            raise UsageError(  # Without the text, which may hold a password.
                "a database server is given as SCHEME://USER@HOST:PORT/DATABASE, where SCHEME is "
                "postgresql, mysql, bolt or neo4j; rewrite the connection string in that form"
            )
        # Any other bare word is taken for a preset, so that the error lists the presets.
        is_word = re.fullmatch(r"[a-z]+(-[a-z]+)?", word)
        return "http" if is_word and (word in PRESETS or not os.path.isdir(word)) else "edgelist"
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


def _opener(name: str) -> Callable[[object, Options], object]:
    if name in _BUILT_IN:  # Reading the metadata is slow, and no plugin may shadow these.
        module = importlib.import_module(f"localcore_adapters.{_BUILT_IN[name]}")
        return cast("Callable[[object, Options], object]", module.open_source)
    from importlib import metadata

    for entry in metadata.entry_points(group="localcore.adapters", name=name):
        return cast("Callable[[object, Options], object]", entry.load())
    raise UsageError(f"no adapter is installed for {name}://; install the package that provides it")
