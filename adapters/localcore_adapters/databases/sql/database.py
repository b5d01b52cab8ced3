"""One read-only transaction, and the SQL that dialects write in the same way."""

from __future__ import annotations

import functools
import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from localcore.sources.rows import Rows
from localcore.textfiles.values import EXACT_FLOATS, spelling
from localcore_adapters.databases.store import Asked, Connection, failure
from localcore_adapters.rows.duck import identifier, literal

if TYPE_CHECKING:
    from localcore_adapters.rows.batches import Batch

ALTERED = "its tables were altered during the run; run again"
CHECK_QUERY = "check --table, --columns and --where"

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class Relation(NamedTuple):
    """A table or a view."""

    schema: str
    name: str
    is_view: bool
    is_visible: bool
    """Whether its bare name finds it."""

    @property
    def label(self) -> str:
        return self.name if self.is_visible else f"{self.schema}.{self.name}"


class Column(NamedTuple):
    """A `float`, a `decimal` or an `other` is compared as text, which no index serves."""

    name: str
    kind: Literal["integer", "text", "uuid", "bytes", "float", "decimal", "other"]
    type: str
    """What the dialect needs to compare a value with it."""

    @property
    def is_searchable(self) -> bool:
        return self.kind not in ("float", "decimal", "other")


class Edges(NamedTuple):
    relation: Relation
    ends: tuple[Column, Column]
    weight: Column | None
    condition: str | None

    @property
    def is_edge(self) -> str:
        return self.condition or "TRUE"


class State(NamedTuple):
    name: str | None
    """As for `Graph.state`."""
    is_steady: bool
    """Whether two queries of one run get the same rows."""


class Database(Connection, ABC):
    """A subclass for each dialect."""

    gains_by_indexes = True
    rows_at_once = 20_000
    row_seconds: float
    """Roughly what a scan takes for a row."""
    _text_type = "VARCHAR"
    _whole_type = "BIGINT"

    def __init__(self, driver: ModuleType, label: str) -> None:
        self._driver, self.label = driver, label
        self._connection: Any = None

    @abstractmethod
    def connect(self) -> None: ...

    @abstractmethod
    def rows(self, query: str) -> list[Any]: ...

    @abstractmethod
    def stream(self, query: str) -> Iterator[Sequence[Any]]:
        """The rows of a long query, some at a time."""

    @abstractmethod
    def relations(self) -> list[Relation]: ...

    @abstractmethod
    def columns(self, relation: Relation) -> list[Column]: ...

    @abstractmethod
    def foreign_keys(self, relation: Relation) -> list[tuple[str, str]]:
        """Each column that is a key by itself, and the table that it refers to."""

    @abstractmethod
    def state(self, edges: Edges) -> State: ...

    @abstractmethod
    def row_count(self, relation: Relation) -> float:
        """The number of rows, which may be an estimate."""

    @abstractmethod
    def lacks_index(self, relation: Relation, column: Column) -> bool | None:
        """Whether a look-up by this column scans the table. None if the database does not tell."""

    def hold(self, relation: Relation, condition: str) -> bool:
        """Lock the tables against being altered. False if they were since the transaction began."""
        self.rows(f"SELECT 1 FROM {self.path(relation)} WHERE {condition} LIMIT 0")
        return True

    def check_unaltered(self) -> None:
        """After a read: raise if the tables were altered in a way that `hold` cannot prevent."""
        return

    def trial(self, query: str) -> list[Any]:
        """`rows`, of a query that may fail without harm to the transaction."""
        return self.rows(query)

    def close(self) -> None:
        if self._connection is not None:
            with suppress(self._driver.Error):
                self._connection.close()
            self._connection = None

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except self._driver.Error as error:
            raise failure(self.label, self._cause(error), self._advice(error)) from None

    def _cause(self, error: Any) -> object:
        return error

    def _advice(self, error: Any) -> str:
        """What the user can do about an error of the driver."""
        return CHECK_QUERY

    # Pieces of SQL.

    def quoted(self, name: str) -> str:
        return identifier(name)

    def path(self, relation: Relation) -> str:
        return f"{self.quoted(relation.schema)}.{self.quoted(relation.name)}"

    def string(self, text: str) -> str:
        return literal(text)

    def text(self, column: Column) -> str:
        """SQL for the column's id, as text."""
        name = self.quoted(column.name)
        text = f"CAST({name} AS {self._text_type})"
        if column.kind not in ("float", "decimal"):
            return text
        # Data frames turn a column of integers into floats as soon as it has a gap.
        is_float = column.kind == "float"
        kind, bound = (self._whole_type, EXACT_FLOATS) if is_float else ("DECIMAL(38, 0)", "1e37")
        return (
            f"CASE WHEN {name} = FLOOR({name}) AND ABS({name}) < {bound} "
            f"THEN CAST(CAST({name} AS {kind}) AS {self._text_type}) ELSE {text} END"
        )

    def excerpt(self, column: Column) -> str:
        return f"LEFT({self.text(column)}, 400)"

    def exactly(self, text: str) -> str:
        """SQL that compares `text` byte for byte, whatever the collation."""
        return f'({text}) COLLATE "C"'

    def key(self, column: Column) -> str:
        """SQL to compare with a `value`. It may match other ids too."""
        return self.quoted(column.name) if column.is_searchable else self.text(column)

    def value(self, column: Column, vertex: str) -> str | None:
        """The id as an SQL value, or None if the column cannot hold it."""
        if column.kind == "integer":
            return vertex if _INTEGER.fullmatch(vertex) else None
        if column.kind == "uuid" and not _UUID.fullmatch(vertex):
            return None
        return self.string(vertex) if vertex and not re.search("[\ud800-\udfff]", vertex) else None

    def index_statement(self, relation: Relation, key: Column, other: Column) -> str:
        name = self.quoted("_".join([relation.name[:30], key.name[:15], other.name[:15]]))
        columns = ", ".join(map(self._index_part, (key, other)))
        return f"CREATE INDEX {name} ON {self.path(relation)} ({columns});"

    def _index_part(self, column: Column) -> str:
        return self.quoted(column.name)

    # Queries.

    def look_up(self, edges: Edges, asked: Asked, lacks_index: Sequence[bool | None]) -> list[Any]:
        """Each row is the end, the id there, the other id, and the weight."""
        queries = []
        for (end, limit), ids in asked.items():
            if values := {text: it for text in ids if (it := self.value(edges.ends[end], text))}:
                write = self._by_index if lacks_index[end] is False else self._by_scan
                queries.append(write(edges, end, values, limit))
        return self.rows(" UNION ALL ".join(queries)) if queries else []

    def batches(self, edges: Edges) -> Iterator[Batch]:
        yield from self.streamed(edges, [])

    def streamed(self, edges: Edges, copied: Sequence[Column]) -> Iterator[Batch]:
        """Every row, from one query. The batches' own rows have the `copied` columns."""
        import numpy as np

        from localcore_adapters.rows.batches import batch_of

        cells = [self.text(column) for column in (*edges.ends, edges.weight) if column]
        if edges.condition:
            cells.append(f"CASE WHEN {edges.condition} THEN 1 ELSE 0 END")
        # A driver may lack a Python type for an `other`, or give one that prints differently.
        own = [self.text(c) if c.kind in ("other", "uuid") else self.quoted(c.name) for c in copied]
        for rows in self.stream(
            f"SELECT {', '.join(cells + own)} FROM {self.path(edges.relation)}"
        ):
            tails, heads, *rest = ([row[at] for row in rows] for at in range(len(cells)))
            kept = np.array(rest[-1], np.bool_) if edges.condition else None
            batch = batch_of(tails, heads, rest[0] if edges.weight else None, kept)
            yield batch._replace(own_rows=functools.partial(_own_rows, copied, rows))

    def _by_index(self, edges: Edges, end: int, values: Mapping[str, str], limit: int) -> str:
        """Up to `limit` rows for each id, which is mapped to its `value`."""
        return " UNION ALL ".join(
            f"({self._rows_of(edges, end, value, self.string(vertex), limit)})"
            for vertex, value in values.items()
        )

    def _by_scan(self, edges: Edges, end: int, values: Mapping[str, str], limit: int) -> str:
        """As `_by_index`, but in one pass over the table."""
        key = edges.ends[end]
        tests = self._tests(edges, key, values.values(), map(self.string, values))
        return (
            f"SELECT {end}, own_id, other_id, edge_weight FROM (SELECT {self._cells(edges, end)}, "
            f"ROW_NUMBER() OVER (PARTITION BY {self.exactly(self.text(key))}) AS place "
            f"FROM {self.path(edges.relation)} WHERE {tests}) AS numbered WHERE place <= {limit}"
        )

    def _rows_of(self, edges: Edges, end: int, value: str, vertex: str, limit: int) -> str:
        return (
            f"SELECT {end}, {self._cells(edges, end)} FROM {self.path(edges.relation)} "
            f"WHERE {self._tests(edges, edges.ends[end], [value], [vertex])} LIMIT {limit}"
        )

    def _cells(self, edges: Edges, end: int) -> str:
        own, other = self.text(edges.ends[end]), self.text(edges.ends[1 - end])
        weight = self.text(edges.weight) if edges.weight else "NULL"
        return f"{own} AS own_id, {other} AS other_id, {weight} AS edge_weight"

    def _tests(self, edges: Edges, key: Column, values: Iterable[str], ids: Iterable[str]) -> str:
        """The test of `values` can use an index; that of `ids` drops a collation's near matches."""
        tests = [f"{self.key(key)} IN ({', '.join(values)})"]
        if key.kind == "text" or not key.is_searchable:
            tests.append(f"{self.exactly(self.text(key))} IN ({', '.join(ids)})")
        return " AND ".join([*tests, edges.is_edge])


def _own_rows(copied: Sequence[Column], rows: Sequence[Any], wanted: Iterable[Any]) -> Rows:
    """The `copied` columns are the last of each row."""
    picked = list(itertools.compress(rows, wanted))

    def columns() -> list[list[Any]]:
        return [
            [spelling(row[at]) if isinstance(row[at], bytes) else row[at] for row in picked]
            for at in range(-len(copied), 0)
        ]

    return Rows([column.name for column in copied], len(picked), columns)
