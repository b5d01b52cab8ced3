"""One read-only transaction, and the SQL that dialects write in the same way."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from localcore_adapters.databases.servers.store import failure

if TYPE_CHECKING:
    from localcore_adapters.index.chunks import Chunk

ROWS_AT_ONCE = 20_000
ALTERED = "its tables were altered during the run; run again"
CHECK_QUERY = "check --table, --columns and --where"

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


class Table(NamedTuple):
    schema: str
    name: str
    is_view: bool
    is_visible: bool
    """Whether its bare name finds it."""


class Column(NamedTuple):
    """A `real` or an `other` is compared as text, which no index serves."""

    name: str
    kind: Literal["integer", "text", "uuid", "bytes", "real", "other"]
    type: str
    """What the dialect needs to write a value of it."""

    @property
    def is_searchable(self) -> bool:
        return self.kind not in ("real", "other")


class Edges(NamedTuple):
    table: Table
    ends: tuple[Column, Column]
    condition: str | None
    bipartite: bool | None

    @property
    def is_edge(self) -> str:
        return self.condition or "TRUE"


class Database(ABC):
    """A subclass for each dialect. Only `interrupt` is called from a second thread."""

    batch_size = 500
    gains_by_indexes = True
    row_cost: float
    """That of scanning a row, where indexing a line of a text file costs 1."""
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
    def interrupt(self) -> None: ...

    @abstractmethod
    def _advice(self, error: Any) -> str:
        """What the user can do about an error of the driver."""

    @abstractmethod
    def tables(self) -> list[Table]: ...

    @abstractmethod
    def columns(self, table: Table) -> list[Column]: ...

    @abstractmethod
    def foreign_keys(self, table: Table) -> list[tuple[str, str]]:
        """As for `Catalog.foreign_keys`."""

    @abstractmethod
    def state(self, edges: Edges) -> str | None:
        """As for `GraphInfo.state`."""

    @abstractmethod
    def row_count(self, table: Table) -> float:
        """An estimate will do."""

    @abstractmethod
    def lacks_index(self, table: Table, column: Column) -> bool | None:
        """None if the database does not tell."""

    def hold(self, edges: Edges) -> bool:
        """Lock the tables against being altered. False if they were since the transaction began."""
        self.rows(f"SELECT 1 FROM {self.path(edges.table)} WHERE {edges.is_edge} LIMIT 0")
        return True

    def check_unaltered(self) -> None:
        """After a read: raise if the tables were altered in a way that `hold` cannot prevent."""
        return

    def share(self) -> str | None:
        """As for `Store.share`."""
        return None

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

    # Pieces of SQL.

    def quoted(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def path(self, table: Table) -> str:
        return f"{self.quoted(table.schema)}.{self.quoted(table.name)}"

    def string(self, text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    def text(self, column: Column) -> str:
        """The id that the column holds."""
        name = self.quoted(column.name)
        text = f"CAST({name} AS {self._text_type})"
        if column.kind != "real":
            return text
        # Data frames turn a column of integers into floats as soon as it has a gap.
        whole = f"CAST(CAST({name} AS {self._whole_type}) AS {self._text_type})"
        is_whole = f"{name} = FLOOR({name}) AND ABS({name}) < 9e18"
        return f"CASE WHEN {is_whole} THEN {whole} ELSE {text} END"

    def exactly(self, text: str) -> str:
        """The text, so that it equals no other, whatever the collation."""
        return f'({text}) COLLATE "C"'

    def key(self, column: Column) -> str:
        """What is compared with a `value`. It may match more than the id."""
        return self.quoted(column.name) if column.is_searchable else self.text(column)

    def value(self, column: Column, vertex: str) -> str | None:
        """None if the column cannot hold this id."""
        if column.kind == "integer":
            return vertex if _INTEGER.fullmatch(vertex) else None
        if column.kind == "uuid" and not _UUID.fullmatch(vertex):
            return None
        return self.string(vertex) if vertex and not re.search("[\ud800-\udfff]", vertex) else None

    def index_statement(self, table: Table, key: Column, other: Column) -> str:
        name = self.quoted("_".join([table.name[:30], key.name[:15], other.name[:15]]))
        columns = ", ".join(map(self._index_part, (key, other)))
        return f"CREATE INDEX {name} ON {self.path(table)} ({columns});"

    def _index_part(self, column: Column) -> str:
        return self.quoted(column.name)

    # Queries. Each row of a look-up is the end, the id there, and the other id.

    def by_index(self, edges: Edges, end: int, values: Mapping[str, str], limit: int) -> str:
        """Up to `limit` rows for each id, which is mapped to its `value`."""
        return " UNION ALL ".join(
            f"({self._rows_of(edges, end, value, self.string(vertex), limit)})"
            for vertex, value in values.items()
        )

    def by_scan(self, edges: Edges, end: int, values: Mapping[str, str], limit: int) -> str:
        """The same in one pass over the table."""
        key = edges.ends[end]
        own, other = self.text(key), self.text(edges.ends[1 - end])
        tests = self._tests(edges, key, values.values(), map(self.string, values))
        return (
            f"SELECT {end}, vertex, other FROM (SELECT {own} AS vertex, {other} AS other, "
            f"ROW_NUMBER() OVER (PARTITION BY {self.exactly(own)}) AS place "
            f"FROM {self.path(edges.table)} WHERE {tests}) AS numbered WHERE place <= {limit}"
        )

    def chunks(self, edges: Edges) -> Iterator[Chunk]:
        from localcore_adapters.databases.servers.scans import chunks_of_rows

        is_edge = f"CASE WHEN {edges.condition} THEN 1 END" if edges.condition else "1"
        ids = ", ".join(map(self.text, edges.ends))
        for rows in self.stream(f"SELECT {ids}, {is_edge} FROM {self.path(edges.table)}"):
            yield from chunks_of_rows(rows, edges.bipartite)

    def _rows_of(self, edges: Edges, end: int, value: str, vertex: str, limit: int) -> str:
        key = edges.ends[end]
        own, other = self.text(key), self.text(edges.ends[1 - end])
        return (
            f"SELECT {end}, {own}, {other} FROM {self.path(edges.table)} "
            f"WHERE {self._tests(edges, key, [value], [vertex])} LIMIT {limit}"
        )

    def _tests(self, edges: Edges, key: Column, values: Iterable[str], ids: Iterable[str]) -> str:
        """The test of `values` can use an index; that of `ids` drops a collation's near matches."""
        tests = [f"{self.key(key)} IN ({', '.join(values)})"]
        if key.kind == "text" or not key.is_searchable:
            tests.append(f"{self.exactly(self.text(key))} IN ({', '.join(ids)})")
        return " AND ".join(filter(None, [*tests, edges.condition]))
