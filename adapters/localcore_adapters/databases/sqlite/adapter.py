"""The adapter: lists from the current snapshot, which `fingerprint` renews."""

import hashlib
import json
import logging
import os
import sqlite3
import uuid
from collections.abc import Iterator
from pathlib import Path

from localcore.cache.folders import cache_folder
from localcore.errors import MissingVertex, SourceError, UsageError
from localcore.output.printable import printable
from localcore.output.progress import progress
from localcore.sources.protocol import (
    DIRECTED,
    GraphArrays,
    Options,
    Vertex,
    check_options,
    text_id,
)
from localcore_adapters.databases.sqlite.catalog import SqliteCatalog, quoted
from localcore_adapters.databases.sqlite.lookup import EdgeRows, Lookup, other_ends
from localcore_adapters.databases.sqlite.snapshot import Snapshot
from localcore_adapters.rows import sides
from localcore_adapters.rows.arcs import HEAD, TAIL, ArcOptions
from localcore_adapters.rows.conditions import is_volatile, where_option
from localcore_adapters.rows.options import columns_option, table_option
from localcore_adapters.rows.tables import find_edges, index_advice
from localcore_adapters.rows.values import spelling

_SCAN_SECONDS, _SECONDS_PER_BYTE = 0.05, 2e-8

logger = logging.getLogger("localcore")


def open_source(
    source: str | os.PathLike[str] | sqlite3.Connection, options: Options
) -> "SqliteAdapter":
    """The adapter for the database at `source`, or the one that a connection has open."""
    known = ["table", "columns", "where", "direction", "bipartite"]
    check_options(options, known, "an SQLite database")
    path = _file_of(source) if isinstance(source, sqlite3.Connection) else source
    return SqliteAdapter(Path(path).expanduser().resolve(), options)


def _file_of(connection: sqlite3.Connection) -> str:
    try:
        cursor = connection.cursor()
        cursor.row_factory = None
        path = os.fsdecode(cursor.execute("PRAGMA database_list").fetchall()[0][2])
    except sqlite3.Error as error:
        raise UsageError(
            f"cannot use this connection ({error}); pass the database's path"
        ) from error
    if not path:
        raise UsageError(
            "this connection's database has no file; save it with VACUUM INTO 'graph.db', and "
            "pass that path"
        )
    if connection.in_transaction:
        raise UsageError("only committed rows can be read; commit this connection first")
    return path


class SqliteAdapter:
    """A table with one row for each edge or arc.

    Look-ups run on the loop's thread: handing one to another thread takes longer than doing it.
    """

    costly = False
    canonical = staticmethod(text_id)

    _fingerprint: str
    _arrays: GraphArrays | None

    def __init__(self, path: Path, options: Options) -> None:
        self._arcs, self._where = ArcOptions.parse(options), where_option(options)
        self.direction = self._arcs.direction
        self._cache_folder = cache_folder()
        self._builds = 0
        self._has_warned = False
        self._open(path, table_option(options), columns_option(options))
        for warning in self._table.warnings:
            logger.warning("%s, table %r: %s", path, self._table.name, warning)

    async def neighbors(self, vertex: Vertex) -> list[str]:
        name = text_id(vertex)
        self._warn_of_scans()
        places = self._arcs.places(name)
        found = self._other_ends({end: places[end] for end in places if self._arcs.counts(end)})
        if not any(found.values()):  # It may yet be at an end that does not count.
            found |= self._other_ends({end: places[end] for end in places if end not in found})
        if not any(found.values()):
            raise MissingVertex(f"{name!r} is not in the table {self._table.name!r}")
        return self._arcs.supporters(name, found.get(TAIL, ()), found.get(HEAD, ()))

    async def fingerprint(self) -> str:
        """Moves on to the latest commit. Until the next call, every read is of that state."""
        if not self._builds and not self._snapshot.is_current():
            previous = self._snapshot
            self._open(previous.path, self._table.name, self._table.columns)
            previous.close()
        return self._fingerprint

    @property
    def scan_seconds(self) -> float:
        return 0 if self._arrays else _SCAN_SECONDS + self._bytes * _SECONDS_PER_BYTE

    async def arrays(self, keep: bool = False) -> GraphArrays:
        """The table as an index in the cache folder, built on first use for each state."""
        from localcore_adapters.index.build import index_from_edges
        from localcore_adapters.index.stopping import run_stoppably

        def build() -> GraphArrays:
            return index_from_edges(
                self._edges,
                folder=self._cache_folder,
                source=str(self._snapshot.path),
                key=json.dumps([self._table.name, self._table.columns, *self._variant()]),
                fingerprint=self._fingerprint,
                direction=self.direction,
            )

        if self._arrays is None:
            self._builds += 1
            try:
                self._arrays = await run_stoppably(build)
            finally:
                self._builds -= 1
        return self._arrays

    async def random_vertices(self, count: int, seed: int | None) -> list[Vertex]:
        from localcore_adapters.index.arrays import draw_vertices

        return draw_vertices(await self.arrays(), count, seed)

    async def aclose(self) -> None:
        self._snapshot.close()

    def _open(self, path: Path, name: str | None, columns: tuple[str, str] | None) -> None:
        snapshot = Snapshot(path)
        try:
            catalog = SqliteCatalog(snapshot)
            table = find_edges(catalog, name, columns, self._arcs.bipartite)
            ends = table.columns
            condition = self._where and self._where.sql
            rows = EdgeRows(
                f"main.{quoted(table.name)}", (quoted(ends[0]), quoted(ends[1])), condition
            )
            _check_condition(snapshot, rows)
            self.cacheable = not is_volatile(f"{table.name} {condition or ''}", catalog.views())
            if not self.cacheable:
                rows = rows.frozen(snapshot)
            lookups = Lookup(snapshot, rows, TAIL), Lookup(snapshot, rows, HEAD)
        except BaseException:
            snapshot.close()
            raise
        self._snapshot, self._table, self._rows, self._lookups = snapshot, table, rows, lookups
        self._arrays, self._bytes = None, path.stat().st_size
        state = snapshot.name if self.cacheable else uuid.uuid4().hex
        graph = json.dumps([state, table.name, sorted(ends), self.direction, *self._variant()])
        self._fingerprint = "sqlite:" + hashlib.sha256(graph.encode()).hexdigest()[:32]

    def _variant(self) -> list[object]:
        """What the options add to the graph's name: which column is first, and the condition."""
        is_ordered = self._arcs.bipartite or self.direction in DIRECTED
        return [*self._table.columns[: bool(is_ordered)], *filter(None, [self._where])]

    def _other_ends(self, places: dict[int, str]) -> dict[int, list[str]]:
        asked = [(self._lookups[end], text) for end, text in places.items()]
        return dict(zip(places, other_ends(self._snapshot, asked), strict=True))

    def _edges(self) -> Iterator[list[tuple[str, str]]]:
        rows = self._rows
        query = f"SELECT {', '.join(rows.columns)}, {rows.if_edge('1')} FROM {rows.table}"
        with progress("Reading the table") as advance:
            for chunk in self._snapshot.chunks(query):
                pairs: list[tuple[str, str]] = []
                for first, second, is_edge in chunk:
                    u, v = spelling(first), spelling(second)
                    if self._arcs.bipartite:
                        u, v = sides.sided((u, v))
                    if is_edge and u and v:
                        pairs.append((u, v))
                    else:  # A loop names a vertex but no edge.
                        pairs += [(end, end) for end in (u, v) if end]
                yield pairs
                advance(len(chunk))

    def _warn_of_scans(self) -> None:
        if self._has_warned or not self.cacheable:  # No index serves a frozen copy.
            return
        self._has_warned = True
        table, lacking = self._table, [lookup for lookup in self._lookups if lookup.scans]
        if statements := [lookup.index_statement(table.name, table.columns) for lookup in lacking]:
            advice = index_advice(table.name, table.is_view, statements)
            logger.warning("%s: %s", self._snapshot.path, advice)


def _check_condition(snapshot: Snapshot, rows: EdgeRows) -> None:
    if rows.condition:
        try:
            snapshot.rows(f"SELECT 1 FROM {rows.table} WHERE {rows.condition} LIMIT 0")
        except SourceError as error:
            cause = printable(str(error.__cause__ or error)[:200])
            raise UsageError(f"SQLite cannot use the condition: {cause}; check --where") from error
