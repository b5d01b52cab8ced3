"""The adapter: lists from the current snapshot, which `fingerprint` renews."""

import hashlib
import json
import logging
import os
import random
from collections.abc import Iterator
from pathlib import Path

from localcore.cache.folders import cache_folder
from localcore.errors import MissingVertex
from localcore.output.printable import printable
from localcore.output.progress import progress
from localcore.sources.protocol import (
    GraphArrays,
    Options,
    Vertex,
    check_options,
    direction_of,
    text_id,
)
from localcore_adapters.pairs import sides
from localcore_adapters.pairs.options import columns_option, switch, table_option
from localcore_adapters.sqlite.lookup import Lookup, other_ends
from localcore_adapters.sqlite.schema import find_edges, quoted
from localcore_adapters.sqlite.snapshot import Snapshot
from localcore_adapters.sqlite.values import spelling

logger = logging.getLogger("localcore")


def open_source(source: str | os.PathLike[str], options: Options) -> "SqliteAdapter":
    """The adapter for the database at `source`."""
    check_options(options, ["table", "columns", "direction", "bipartite"], "an SQLite database")
    return SqliteAdapter(Path(source).expanduser().resolve(), options)


class SqliteAdapter:
    """A table with one row for each edge or arc.

    Look-ups run on the loop's thread: handing one to another thread takes longer than doing it.
    """

    costly = False
    canonical = staticmethod(text_id)

    _fingerprint: str
    _arrays: GraphArrays | None

    def __init__(self, path: Path, options: Options) -> None:
        self._direction = direction_of(options)
        self._bipartite = switch(options, "bipartite")
        # The sides make the pairs edges, whatever the direction.
        self._direction = "either" if self._bipartite else self._direction
        self._cache_folder = cache_folder()
        self._builds = 0
        self._has_warned = False
        self._open(path, table_option(options), columns_option(options))
        for warning in self._table.warnings:
            logger.warning("%s, table %r: %s", path, self._table.name, warning)

    async def neighbors(self, vertex: Vertex) -> list[str]:
        name = text_id(vertex)
        self._warn_of_scans()
        outgoing, incoming = self._other_ends(name)
        if not outgoing and not incoming:
            raise MissingVertex(f"{name!r} is not in the table {self._table.name!r}")
        if self._direction == "mutual":
            answered = set(incoming)
            found = dict.fromkeys(other for other in outgoing if other in answered)
        else:
            found = dict.fromkeys(outgoing + incoming)
        found.pop(name, None)
        found.pop("", None)
        return list(found)

    async def fingerprint(self) -> str:
        """Moves on to the latest commit. Until the next call, every read is of that state."""
        if not self._builds and not self._snapshot.is_current():
            previous = self._snapshot
            self._open(previous.path, self._table.name, self._table.columns)
            previous.close()
        return self._fingerprint

    async def arrays(self) -> GraphArrays:
        """The table as an index in the cache folder, built on first use for each state."""
        from localcore_adapters.edgelist.build import index_from_edges
        from localcore_adapters.edgelist.stopping import run_stoppably

        def build() -> GraphArrays:
            return index_from_edges(
                self._edges,
                folder=self._cache_folder,
                source=str(self._snapshot.path),
                key=json.dumps([self._table.name, self._table.columns, *self._sides()]),
                fingerprint=self._fingerprint,
                direction=self._direction,
            )

        if self._arrays is None:
            self._builds += 1
            try:
                self._arrays = await run_stoppably(build)
            finally:
                self._builds -= 1
        return self._arrays

    async def random_vertices(self, count: int, seed: int | None) -> list[Vertex]:
        import numpy as np

        arrays = await self.arrays()
        size = len(arrays.offsets) - 1
        chosen = random.Random(seed).choices(range(size), k=count) if size else []
        return arrays.ids.vertices(np.array(chosen, dtype=np.int64))

    async def aclose(self) -> None:
        self._snapshot.close()

    def _open(self, path: Path, name: str | None, columns: tuple[str, str] | None) -> None:
        snapshot = Snapshot(path)
        try:
            table = find_edges(snapshot, name, columns, self._bipartite)
            ends = table.columns
            lookups = Lookup(snapshot, table, *ends), Lookup(snapshot, table, *reversed(ends))
        except BaseException:
            snapshot.close()
            raise
        self._snapshot, self._table, self._lookups = snapshot, table, lookups
        self._arrays = None
        graph = json.dumps(
            [snapshot.name, table.name, sorted(ends), self._direction, *self._sides()]
        )
        self._fingerprint = "sqlite:" + hashlib.sha256(graph.encode()).hexdigest()[:32]

    def _sides(self) -> list[str]:
        """What `bipartite` adds to the name of the graph: which column is the first side."""
        return [self._table.columns[0]] if self._bipartite else []

    def _other_ends(self, vertex: str) -> list[list[str]]:
        """Of the rows with the vertex in the first column, and of those with it in the second."""
        if not self._bipartite:
            return other_ends(self._snapshot, self._lookups, vertex)
        if (side := sides.unsided(vertex)) is None:
            return [[], []]
        [found] = other_ends(self._snapshot, [self._lookups[side[0]]], side[1])
        return [sides.sided(found, sides.LEFT if side[0] else sides.RIGHT), []]

    def _edges(self) -> Iterator[list[tuple[str, str]]]:
        columns = ", ".join(map(quoted, self._table.columns))
        query = f"SELECT {columns} FROM main.{quoted(self._table.name)}"
        with progress("Reading the table") as advance:
            for rows in self._snapshot.chunks(query):
                pairs = [(spelling(first), spelling(second)) for first, second in rows]
                if self._bipartite:
                    pairs = [(u, v) for u, v in map(sides.sided, pairs)]
                # A row with one end names a vertex but no edge, as a loop does.
                yield [(u or v, v or u) for u, v in pairs if u or v]
                advance(len(rows))

    def _warn_of_scans(self) -> None:
        if self._has_warned:
            return
        self._has_warned = True
        if statements := [lookup.index_statement() for lookup in self._lookups if lookup.scans]:
            remedy = (
                "create an index on each of its two columns in the tables behind it"
                if self._table.is_view
                else "for speed, run: " + printable(" ".join(statements))
            )
            logger.warning(
                "%s: for lack of an index, each look-up scans all of %r; %s",
                self._snapshot.path,
                self._table.name,
                remedy,
            )
