"""Finding the rows that have a given vertex in one of the two columns."""

from collections.abc import Sequence

from localcore.errors import SourceError
from localcore_adapters.sqlite.schema import EdgeTable, quoted
from localcore_adapters.sqlite.snapshot import Snapshot
from localcore_adapters.sqlite.values import spelling, values_spelled

# An indexed copy of the table costs about as much as this many scans of it.
SCANS_BEFORE_COPY = 20


def other_ends(snapshot: Snapshot, lookups: Sequence["Lookup"], vertex: str) -> list[list[str]]:
    """For each look-up, the other end of the vertex's rows; empty text where a row has none.

    SQL finds a superset, since affinity makes `007` equal 7 and a collation makes `a` equal `A`.
    The spelling of each row's key then decides.
    """
    values = values_spelled(vertex)
    found = snapshot.rows_of_each([(lookup.next_query(len(values)), values) for lookup in lookups])
    return [[spelling(other) for key, other in rows if spelling(key) == vertex] for rows in found]


class Lookup:
    """From the `key` column to the `other`."""

    def __init__(self, snapshot: Snapshot, table: EdgeTable, key: str, other: str) -> None:
        self._snapshot, self._table = snapshot, table
        self._names = key, other
        self._key, self._other = quoted(key), quoted(other)
        self._source = f"main.{quoted(table.name)}"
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
        return self._query(count)

    def index_statement(self) -> str:
        """The SQL that would spare the scans."""
        name = quoted("_".join([self._table.name, *self._names]))
        columns = f"{self._key}{self._collation}, {self._other}{self._collation}"
        return f"CREATE INDEX {name} ON {quoted(self._table.name)} ({columns});"

    def _query(self, count: int) -> str:
        return (
            f"SELECT {self._key}, {self._other} FROM {self._source} "
            f"WHERE {self._key}{self._collation} IN ({', '.join('?' * count)})"
        )

    def _would_scan(self) -> bool:
        plan = self._snapshot.rows(f"EXPLAIN QUERY PLAN {self._query(3)}", [0, "0", b"0"])
        steps = [row[-1] for row in plan]
        # A view's own subqueries are scanned after they have been narrowed down.
        inner = {step.partition(" ")[2] for step in steps if step.startswith("CO-ROUTINE ")}
        return any(
            (step.startswith("SCAN ") and step[5:] not in inner) or " AUTOMATIC " in step
            for step in steps
        )

    def _move_to_copy(self) -> None:
        """Index the rows in SQLite's own temporary file, which goes when the connection does."""
        copy = quoted(f"by {self._names[0]}")
        self._snapshot.rows(
            f"CREATE TEMP TABLE {copy} AS "
            # The plus signs shed the columns' affinities.
            f"SELECT +{self._key} COLLATE BINARY AS vertex, +{self._other} COLLATE BINARY AS other "
            f"FROM {self._source}"
        )
        index = quoted(f"index by {self._names[0]}")
        self._snapshot.rows(f"CREATE INDEX temp.{index} ON {copy} (vertex, other)")
        self._source, self._key, self._other = f"temp.{copy}", "vertex", "other"
        self.scans = False
