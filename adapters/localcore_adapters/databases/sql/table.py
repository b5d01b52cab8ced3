"""An edge table as a store."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from localcore.errors import SourceError, UsageError
from localcore.sources.protocol import Options
from localcore_adapters.databases.servers.adapter import scan_option
from localcore_adapters.databases.servers.store import Ends, GraphInfo, Store
from localcore_adapters.databases.sql.catalog import choose_table
from localcore_adapters.databases.sql.database import ALTERED, Database, Edges
from localcore_adapters.rows.arcs import HEAD, TAIL, ArcOptions
from localcore_adapters.rows.conditions import where_option
from localcore_adapters.rows.options import columns_option, table_option
from localcore_adapters.rows.tables import index_advice

if TYPE_CHECKING:
    from localcore_adapters.index.chunks import Chunk

_ATTEMPTS = 3


class TableStore(Store):
    def __init__(self, database: Database, options: Options) -> None:
        self._database, self.batch_size = database, database.batch_size
        self._name, self._columns = table_option(options), columns_option(options)
        self._arcs, self._where = ArcOptions.parse(options), where_option(options)
        if self._where and not self._where.is_steady and scan_option(options) != "always":
            raise UsageError(
                "this condition would choose other rows at each look-up; use now() for the time "
                "and a hash of the ids for a sample, or read it once with --scan always"
            )

    def open(self) -> GraphInfo:
        database, arcs = self._database, self._arcs
        condition = self._where and self._where.sql
        for _ in range(_ATTEMPTS):
            database.connect()
            table, ends = choose_table(database, self._name, self._columns, arcs.bipartite)
            edges = self._edges = Edges(table, ends, condition, arcs.bipartite)
            if database.hold(edges):
                break
            database.close()
        else:
            raise SourceError(f"cannot read {database.label}: {ALTERED}", fatal=True)
        self._lacks_index = [
            not column.is_searchable or database.lacks_index(table, column) for column in ends
        ]
        is_volatile = self._where and self._where.is_volatile
        return GraphInfo(
            name=json.dumps([table[:2], [column.name for column in ends], condition]),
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
        self._database.check_unaltered()

    def share(self) -> str | None:
        return self._database.share()

    def interrupt(self) -> None:
        self._database.interrupt()

    def close(self) -> None:
        self._database.close()

    def _look_up(
        self, edges: Edges, asked: Mapping[int, Sequence[str]], ends: Sequence[int]
    ) -> dict[str, Ends]:
        database, queries = self._database, []
        for limit, vertices in asked.items():
            for end in ends:
                if values := self._values(vertices, end):
                    write = (
                        database.by_index if self._lacks_index[end] is False else database.by_scan
                    )
                    queries.append(write(edges, end, values, limit))
        found: dict[str, Ends] = {v: ([], []) for vertices in asked.values() for v in vertices}
        for end, vertex, other in database.rows(" UNION ALL ".join(queries)) if queries else ():
            if lists := found.get(self._arcs.vertex(vertex, end)):
                lists[end].append(other or "")
        database.check_unaltered()
        return {vertex: lists for vertex, lists in found.items() if any(lists)}

    def _values(self, vertices: Iterable[str], end: int) -> dict[str, str]:
        ids, column = self._arcs.stored_ids(vertices, end), self._edges.ends[end]
        return {text: value for text in ids if (value := self._database.value(column, text))}

    def _index_advice(self) -> str | None:
        table, ends = self._edges.table, self._edges.ends
        lacking = [end for end in (TAIL, HEAD) if self._lacks_index[end]]
        if not lacking or not self._database.gains_by_indexes:
            return None
        if odd := [column.name for column in ends if not column.is_searchable]:
            return (
                f"for lack of an index, each look-up scans all of {table.name!r}; only integers, "
                f"text and UUIDs can use one, and {odd[0]!r} is none of them"
            )
        lines = (self._database.index_statement(table, ends[i], ends[1 - i]) for i in lacking)
        return index_advice(table.name, table.is_view, lines)
