"""An edge table as a store: choosing it, and looking up its rows."""

from __future__ import annotations

import itertools
import json
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from localcore.errors import SourceError, UsageError
from localcore.output.printable import printable
from localcore.sources.protocol import Options
from localcore_adapters.conditions import where_option
from localcore_adapters.pairs import sides
from localcore_adapters.pairs.arcs import HEAD, TAIL, Arcs
from localcore_adapters.pairs.options import columns_option, place_of, table_option
from localcore_adapters.pairs.tables import EdgeTable, find_edges
from localcore_adapters.servers.adapter import scan_option
from localcore_adapters.servers.store import Ends, Graph, Store
from localcore_adapters.sql.database import Database, Edges

if TYPE_CHECKING:
    from localcore_adapters.edgelist.chunks import Chunk

logger = logging.getLogger("localcore")


class TableStore(Store):
    def __init__(self, database: Database, options: Options) -> None:
        self._database, self.batch_size = database, database.batch_size
        self._name, self._columns = table_option(options), columns_option(options)
        self._arcs, self._where = Arcs.parse(options), where_option(options)
        if self._where and not self._where.is_steady and scan_option(options) != "always":
            raise UsageError(
                "this condition would choose other rows at each look-up; use now() for the time "
                "and a hash of the ids for a sample, or read it once with --scan always"
            )

    def open(self) -> Graph:
        database, arcs = self._database, self._arcs
        database.connect()
        edges = self._edges = self._find()
        table, condition = edges.table, edges.condition
        database.rows(f"SELECT 1 FROM {database.path(table)} WHERE {condition or 'TRUE'} LIMIT 0")
        self._lacks_index = [
            not column.is_searchable or database.lacks_index(table, column) for column in edges.ends
        ]
        is_volatile = self._where and self._where.is_volatile
        return Graph(
            name=json.dumps([table[:2], [column.name for column in edges.ends], condition]),
            state=None if is_volatile else database.state(edges),
            scan_cost=database.row_count(table) * database.row_cost,
            hides_vertices=bool(condition) or not (arcs.counts(TAIL) and arcs.counts(HEAD)),
            index_advice=self._index_advice(),
        )

    def ends(self, asked: Mapping[int, Sequence[str]]) -> dict[str, Ends]:
        return self._look_up(self._edges, asked, list(filter(self._arcs.counts, (TAIL, HEAD))))

    def existing(self, vertices: Sequence[str]) -> set[str]:
        return set(self._look_up(self._edges._replace(condition=None), {1: vertices}, (TAIL, HEAD)))

    def chunks(self) -> Iterator[Chunk]:
        yield from self._database.chunks(self._edges)

    def share(self) -> str | None:
        return self._database.share()

    def interrupt(self) -> None:
        self._database.interrupt()

    def close(self) -> None:
        self._database.close()

    def _find(self) -> Edges:
        database = self._database
        chosen = self._choose(self._name and self._as_listed(self._name))
        for warning in chosen.warnings:
            logger.warning("%s, table %r: %s", database.label, chosen.name, warning)
        if self._name is None or self._columns is None:
            logger.info(
                "%s: reading %r, from %r to %r", database.label, chosen.name, *chosen.columns
            )
        table = database.by_name[chosen.name]
        has_default = any(other.is_visible for other in database.by_name.values())
        if self._name is None and has_default and not table.is_visible:
            logger.warning(
                "%s: no table of the default schema is plainly the edges, so %r is read; confirm "
                "or change that with --table",
                *(database.label, chosen.name),
            )
        columns = {column.name: column for column in database.columns(table)}
        ends = columns[chosen.columns[0]], columns[chosen.columns[1]]
        return Edges(table, ends, self._where and self._where.sql, self._arcs.bipartite)

    def _as_listed(self, name: str) -> str:
        """The catalog's name for a table that may be given with its schema, or with quotes."""
        names = list(self._database.tables())
        paths = [f"{table.schema}.{table.name}" for table in self._database.by_name.values()]
        for spelt, choices in itertools.product([name, re.sub('["`]', "", name)], [names, paths]):
            if (place := place_of(spelt, choices)) is not None:
                return names[place]
        return name

    def _choose(self, name: str | None) -> EdgeTable:
        """Unless it is named, the default schema is searched first."""
        database, given = self._database, (self._columns, self._arcs.bipartite)
        database.shows_all_schemas = False
        with suppress(SourceError):
            if name is None:
                return find_edges(database, name, *given)
        database.shows_all_schemas = True
        return find_edges(database, name, *given)

    def _look_up(
        self, edges: Edges, asked: Mapping[int, Sequence[str]], ends: Sequence[int]
    ) -> dict[str, Ends]:
        database, queries = self._database, []
        for limit, vertices in asked.items():
            for end in ends:
                if values := self._values(vertices, end):
                    write = database.by_scan if self._lacks_index[end] else database.by_index
                    queries.append(write(edges, end, values, limit))
        prefixes = (sides.LEFT, sides.RIGHT) if edges.bipartite else ("", "")
        found: dict[str, Ends] = {v: ([], []) for vertices in asked.values() for v in vertices}
        for end, vertex, other in database.rows(" UNION ALL ".join(queries)) if queries else ():
            if lists := found.get(prefixes[end] + vertex):
                lists[end].append(other or "")
        return {vertex: lists for vertex, lists in found.items() if any(lists)}

    def _values(self, vertices: Iterable[str], end: int) -> dict[str, str]:
        ids = filter(None, (self._arcs.places(vertex).get(end) for vertex in vertices))
        column = self._edges.ends[end]
        return {text: value for text in ids if (value := self._database.value(column, text))}

    def _index_advice(self) -> str | None:
        table, ends = self._edges.table, self._edges.ends
        lacking = [end for end in (TAIL, HEAD) if self._lacks_index[end]]
        if not lacking or not self._database.gains_by_indexes:
            return None
        if odd := [column.name for column in ends if not column.is_searchable]:
            remedy = f"only integers, text and UUIDs can use one, and {odd[0]!r} is none of them"
        elif table.is_view:
            remedy = "create an index on each of its two columns in the tables behind it"
        else:
            lines = [self._database.index_statement(table, ends[i], ends[1 - i]) for i in lacking]
            remedy = "for speed, run: " + printable(" ".join(lines))
        return f"for lack of an index, each look-up scans all of {table.name!r}; {remedy}"
