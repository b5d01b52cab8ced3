"""Finding the rows that have a given vertex in one of the two columns."""

from collections.abc import Sequence
from typing import NamedTuple

from localcore.errors import SourceError
from localcore_adapters.databases.sqlite.catalog import quoted
from localcore_adapters.databases.sqlite.snapshot import Snapshot
from localcore_adapters.rows.values import spelling, values_spelled

# An indexed copy of the table costs about as much as this many scans of it.
SCANS_BEFORE_COPY = 20


class EdgeRows(NamedTuple):
    """The SQL for the edge table, its two columns, and the condition that makes a row an edge."""

    table: str
    columns: tuple[str, str]
    condition: str | None

    def if_edge(self, value: str) -> str:
        return f"CASE WHEN {self.condition} THEN {value} END" if self.condition else value

    def frozen(self, snapshot: Snapshot) -> "EdgeRows":
        """A temporary copy, since SQLite reads the clock afresh for each query."""
        first, second = self.columns
        snapshot.rows(
            f"CREATE TEMP TABLE frozen AS SELECT +{first} COLLATE BINARY AS tail, "
            f"+{second} COLLATE BINARY AS head, {self.if_edge('1')} AS is_edge FROM {self.table}"
        )
        return EdgeRows("temp.frozen", ("tail", "head"), "is_edge")


def other_ends(snapshot: Snapshot, asked: Sequence[tuple["Lookup", str]]) -> list[list[str]]:
    """For each look-up, the other end of the id's rows; empty text where a row is no edge.

    SQL finds a superset, since affinity makes `007` equal 7 and a collation makes `a` equal `A`.
    The spelling of each row's key then decides.
    """
    values = {text: values_spelled(text) for _, text in asked}
    found = snapshot.rows_of_each(
        [(lookup.next_query(len(values[text])), values[text]) for lookup, text in asked]
    )
    return [
        [spelling(other) for key, other in rows if spelling(key) == text]
        for (_, text), rows in zip(asked, found, strict=True)
    ]


class Lookup:
    """From the column at `end` to the other."""

    def __init__(self, snapshot: Snapshot, rows: EdgeRows, end: int) -> None:
        self._snapshot, self._end = snapshot, end
        self._source = rows.table
        self._key, self._other = rows.columns[end], rows.if_edge(rows.columns[1 - end])
        self._collation = ""
        self._scans = 0
        try:
            self.scans = self._would_scan()
        except SourceError:  # The column's collation is known only to the program that made it.
            self._collation = " COLLATE BINARY"
            self.scans = self._would_scan()

    def next_query(self, count: int) -> str:
        """The SQL for one more look-up, of `count` values."""
        self._scans += self.scans
        if self.scans and self._scans > SCANS_BEFORE_COPY:
            self._move_to_copy()
        return self._query(count, self._other)

    def index_statement(self, table: str, columns: tuple[str, str]) -> str:
        """The SQL that would spare the scans."""
        names = columns[self._end], columns[1 - self._end]
        keys = ", ".join(quoted(name) + self._collation for name in names)
        return f"CREATE INDEX {quoted('_'.join([table, *names]))} ON {quoted(table)} ({keys});"

    def _query(self, count: int, other: str) -> str:
        return (
            f"SELECT {self._key}, {other} FROM {self._source} "
            f"WHERE {self._key}{self._collation} IN ({', '.join('?' * count)})"
        )

    def _would_scan(self) -> bool:
        plan = self._snapshot.rows(f"EXPLAIN QUERY PLAN {self._query(3, '1')}", [0, "0", b"0"])
        steps = [row[-1] for row in plan]
        # A view's own subqueries are scanned after they have been narrowed down.
        inner = {step.partition(" ")[2] for step in steps if step.startswith("CO-ROUTINE ")}
        return any(
            (step.startswith("SCAN ") and step[5:] not in inner) or " AUTOMATIC " in step
            for step in steps
        )

    def _move_to_copy(self) -> None:
        """Index the rows in SQLite's own temporary file, which goes when the connection does."""
        copy = quoted(f"by end {self._end}")
        self._snapshot.rows(
            f"CREATE TEMP TABLE {copy} AS "
            # The plus signs shed the columns' affinities.
            f"SELECT +{self._key} COLLATE BINARY AS vertex, +{self._other} COLLATE BINARY AS other "
            f"FROM {self._source}"
        )
        index = quoted(f"index by end {self._end}")
        self._snapshot.rows(f"CREATE INDEX temp.{index} ON {copy} (vertex, other)")
        self._source, self._key, self._other = f"temp.{copy}", "vertex", "other"
        self.scans = False
