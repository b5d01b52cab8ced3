"""SQLite. A column may hold values of any type, so they are spelt in Python and not in SQL."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from localcore.errors import SourceError
from localcore.textfiles.values import spelling
from localcore_adapters.databases.sql.database import Column, Database, Edges, Relation, State
from localcore_adapters.databases.sqlite.snapshot import Snapshot
from localcore_adapters.databases.store import Asked, values_spelled
from localcore_adapters.rows.conditions import is_volatile, with_views

_ROW_BYTES = 30
_RELATIONS = """
SELECT 'main', name, type = 'view', TRUE FROM sqlite_master
WHERE type IN ('table', 'view') AND substr(name, 1, 7) != 'sqlite_'
"""
_KEYS = """
SELECT "from", lower("table") FROM pragma_foreign_key_list({}) GROUP BY id HAVING count(*) = 1
"""


class SQLite(Database):
    row_seconds = 3e-7

    def __init__(self, path: str) -> None:
        super().__init__(sqlite3, path)

    def connect(self) -> None:
        self._connection = Snapshot(Path(self.label))

    def rows(self, query: str) -> list[Any]:
        with self._connection.reading() as reader:
            return list(reader.execute(query))

    def stream(self, query: str) -> Iterator[Sequence[Any]]:
        with self._connection.reading() as reader:
            cursor = reader.execute(query)
        while True:
            with self._connection.reading():
                rows = cursor.fetchmany(self.rows_at_once)
            if not rows:
                return
            yield rows

    def look_up(self, edges: Edges, asked: Asked, lacks_index: Sequence[bool | None]) -> list[Any]:
        """SQL finds too much: affinity makes `007` equal 7, and a collation makes `a` equal `A`."""
        found: list[Any] = []
        with self._connection.reading() as reader:
            for (end, limit), ids in asked.items():
                query = self._rows_of_values(edges, end)
                for text in ids:
                    rows = reader.execute(query, [*values_spelled(text), None, None, None][:3])
                    own = ((end, text, *row[1:]) for row in rows if spelling(row[0]) == text)
                    found += islice(own, limit)
        return found

    def is_current(self) -> bool:
        return bool(self._connection.is_current())

    def relations(self) -> list[Relation]:
        return [Relation(*row) for row in self.rows(_RELATIONS)]

    def columns(self, relation: Relation) -> list[Column]:
        query = f"SELECT name, type FROM pragma_table_xinfo({self.string(relation.name)})"
        return [
            Column(
                name,
                "integer" if "INT" in kind.upper() else "text",
                self._collation(relation, name),
            )
            for name, kind in self.rows(f"{query} WHERE hidden != 1")
        ]

    def foreign_keys(self, relation: Relation) -> list[tuple[str, str]]:
        return self.rows(_KEYS.format(self.string(relation.name)))

    def state(self, edges: Edges) -> State:
        """A query that reads the clock is unsteady, since SQLite reads it afresh each time."""
        views = dict(self.rows("SELECT name, sql FROM sqlite_master WHERE type = 'view'"))
        if is_volatile(with_views(f"{edges.relation.name} {edges.is_edge}", views)):
            return State(None, is_steady=False)
        return State(self._connection.name, is_steady=True)

    def row_count(self, relation: Relation) -> float:
        most = os.path.getsize(self.label) / _ROW_BYTES
        with suppress(SourceError):  # Not every table has row ids.
            if not relation.is_view:
                [(last,)] = self.rows(f"SELECT max(_rowid_) FROM {self.path(relation)}")
                return min(2 * most, last) if isinstance(last, int) and last > 0 else most
        return most

    def lacks_index(self, relation: Relation, column: Column) -> bool:
        query = f"SELECT 1 FROM {self.path(relation)} WHERE {self.key(column)} IN (0, '0', x'30')"
        steps = [row[-1] for row in self.rows(f"EXPLAIN QUERY PLAN {query}")]
        # A view's own subqueries are scanned after they have been narrowed down.
        inner = {step.partition(" ")[2] for step in steps if step.startswith("CO-ROUTINE ")}
        return any(
            (step.startswith("SCAN ") and step[5:] not in inner) or " AUTOMATIC " in step
            for step in steps
        )

    def path(self, relation: Relation) -> str:
        return self.quoted(relation.name)

    def text(self, column: Column) -> str:
        return self.quoted(column.name)

    def excerpt(self, column: Column) -> str:
        name = self.quoted(column.name)
        return f"CASE WHEN length({name}) > 400 THEN substr({name}, 1, 400) ELSE {name} END"

    def key(self, column: Column) -> str:
        return self.quoted(column.name) + column.type

    _index_part = key

    def _rows_of_values(self, edges: Edges, end: int) -> str:
        return (
            f"SELECT {self._cells(edges, end)} FROM {self.path(edges.relation)} "
            f"WHERE {self.key(edges.ends[end])} IN (?, ?, ?) AND {edges.is_edge}"
        )

    def _collation(self, relation: Relation, name: str) -> str:
        """A clause that replaces a collation that only the file's own program knows, or ""."""
        try:
            self.rows(f"SELECT {self.quoted(name)} = '' FROM {self.path(relation)} LIMIT 0")
        except SourceError:
            return " COLLATE BINARY"
        return ""
