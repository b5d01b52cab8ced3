"""PostgreSQL, through psycopg."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from localcore.errors import SourceError, import_extra
from localcore_adapters.databases.address import Address
from localcore_adapters.databases.sql.database import (
    ALTERED,
    CHECK_QUERY,
    Column,
    Database,
    Edges,
    Relation,
    State,
)
from localcore_adapters.databases.store import (
    CONNECT_SECONDS,
    DROPPED,
    UNREACHABLE,
    login_advice,
)
from localcore_adapters.rows.conditions import is_steady, is_volatile

if TYPE_CHECKING:
    from localcore_adapters.index.ids import Ids
    from localcore_adapters.rows.batches import Batch

BLOCKS_AT_ONCE = 256
_SMALL_PLAN, _SHARE_OF_A_SCAN = 100, 0.2
_INTEGERS = ("smallint", "integer", "bigint")
_ADVICE = {
    "57014": "it timed out or was cancelled on the server; check its statement_timeout",
    "42501": "ask for the SELECT privilege on the table",
    "25006": "localcore only reads, so take what writes out of --where",
    "40001": "the standby has moved past this run's state; run again, or use the primary",
}

_TABLES = """
SELECT nspname, relname, relkind IN ('v', 'f'), pg_table_is_visible(c.oid)
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname !~ '^(pg_|information_schema$)'
  AND has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT')
ORDER BY relispartition, 4 DESC, 1, 2
"""
_COLUMNS = """
WITH RECURSIVE typed (place, name, type, modifier) AS (
  SELECT attnum, attname, atttypid, atttypmod FROM pg_attribute
  WHERE attrelid = {table} AND attnum > 0 AND NOT attisdropped
  UNION ALL  -- From each domain to the type under it.
  SELECT place, name, typbasetype, typtypmod FROM typed JOIN pg_type t ON t.oid = type
  WHERE typtype = 'd'
)
SELECT name, format_type(type, -1), typcategory, format_type(type, modifier)
FROM typed JOIN pg_type t ON t.oid = type WHERE typtype <> 'd' ORDER BY place
"""
_KEYS = """
SELECT DISTINCT attname, confrelid::regclass::text
FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND conkey = ARRAY[attnum]
WHERE conrelid = {table} AND contype = 'f' AND conparentid = 0
"""
_INDEXES = """
SELECT 1 FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
WHERE indrelid = {table} AND attname = {column} AND indisvalid AND indpred IS NULL
  AND indcollation[0] = attcollation
"""
# A standby's snapshot does not show which transactions are running, so it must have none.
_STATE = """
SELECT concat_ws(' ', s, pg_postmaster_start_time(), session_user, current_user,
  current_database(), current_schemas(true),
  current_setting('TimeZone'), current_setting('DateStyle'))
FROM txid_current_snapshot() s
WHERE (NOT pg_is_in_recovery() OR txid_snapshot_xmin(s) = txid_snapshot_xmax(s))
"""
_VOLATILITIES = "SELECT DISTINCT provolatile::text FROM pg_proc WHERE proname IN ({functions})"
# A snapshot does not hide TRUNCATE, a rewrite, a rename or a change of partitions. Catalog tables
# are read as of the snapshot and catalog functions as of now, so such a change makes them differ.
_LOCKED_TABLES = """
SELECT relation, relhassubclass OR relkind = 'p', c.oid IS NULL
  OR relfilenode <> COALESCE(pg_relation_filenode(c.oid), 0)
  OR quote_ident(relname) <> (pg_identify_object('pg_class'::regclass, c.oid, 0)).name
  OR relkind = 'p' AND ARRAY(SELECT inhrelid FROM pg_inherits WHERE inhparent = c.oid ORDER BY 1)
    <> ARRAY(SELECT relid::oid FROM pg_partition_tree(c.oid) WHERE level = 1 ORDER BY 1)
FROM pg_locks LEFT JOIN pg_class c ON c.oid = relation
WHERE pid = pg_backend_pid() AND relation >= 16384 AND pg_get_indexdef(relation) IS NULL
"""
_JOINED = "string_agg(textsend(COALESCE({}, '')), decode('00', 'hex'))"
_BLOCKS = """
SELECT pg_relation_size(c.oid) / current_setting('block_size')::int
FROM pg_class c JOIN pg_am a ON a.oid = relam
WHERE c.oid = {table} AND amname = 'heap' AND NOT relhassubclass
  AND has_table_privilege(c.oid, 'SELECT') AND current_setting('server_version_num')::int >= 140000
"""


class PostgreSQL(Database):
    row_seconds = 2.5e-7
    _text_type = "text"

    def __init__(self, address: Address, snapshot: str | None) -> None:
        super().__init__(import_extra("psycopg", "postgres"), address.label)
        self._address, self._snapshot = address, snapshot

    def connect(self) -> None:
        address = self._address
        defaults = {"connect_timeout": CONNECT_SECONDS, "fallback_application_name": "localcore"}
        with self._translated():
            self._connection = self._driver.connect(
                "postgresql://" + address.url.partition("://")[2],
                autocommit=True,
                prepare_threshold=None,
                client_encoding="UTF8",
                **{name: defaults[name] for name in defaults if name not in address.parameters},
                **address.passwords,
            )
        start = ["BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"]
        if self._snapshot is not None:
            start.append(f"SET TRANSACTION SNAPSHOT {self.string(str(self._snapshot))}")
        # Compiling or sharing out queries as short as these costs more than it saves.
        start += ["SET LOCAL jit = off", "SET LOCAL max_parallel_workers_per_gather = 0"]
        start += ["SET LOCAL cursor_tuple_fraction = 1", "SET LOCAL extra_float_digits = 1"]
        start.append("SET LOCAL synchronize_seqscans = off")  # Every run samples the same rows.
        self.rows("; ".join(start))
        self._encoding = self._connection.info.parameter_status("server_encoding")

    def rows(self, query: str, *, binary: bool = False) -> list[Any]:
        with self._translated():
            cursor = self._connection.execute(query, binary=binary)
            return list(cursor.fetchall()) if cursor.description else []

    def trial(self, query: str) -> list[Any]:
        self.rows("SAVEPOINT trial")
        try:
            return self.rows(query)
        finally:
            self.rows("ROLLBACK TO trial; RELEASE trial")  # This frees its locks too.

    def stream(self, query: str) -> Iterator[Sequence[Any]]:
        self.rows(f"CLOSE ALL; DECLARE scan NO SCROLL CURSOR FOR {query}")
        while rows := self.rows(f"FETCH {self.rows_at_once} FROM scan"):
            yield rows

    def share(self) -> str:
        return str(self.rows("SELECT pg_export_snapshot()")[0][0])

    def interrupt(self) -> None:
        if (connection := self._connection) is not None:
            with suppress(self._driver.Error):
                connection.cancel_safe(timeout=2)

    def relations(self) -> list[Relation]:
        return [Relation(*row) for row in self.rows(_TABLES)]

    def columns(self, relation: Relation) -> list[Column]:
        return [_column(*row) for row in self.rows(_COLUMNS.format(table=self._oid(relation)))]

    def foreign_keys(self, relation: Relation) -> list[tuple[str, str]]:
        return self.rows(_KEYS.format(table=self._oid(relation)))

    def hold(self, relation: Relation, condition: str) -> bool:
        for test in "TRUE", condition:  # A condition may leave some partitions unlocked.
            super().hold(relation, test)
        self._locked = self.rows(_LOCKED_TABLES)
        return not any(is_altered for *_, is_altered in self._locked)

    def check_unaltered(self) -> None:
        """Raise if a partition or a child table was added, which the locks do not prevent."""
        has_children = any(is_parent for _, is_parent, _ in self._locked)
        if has_children and set(self.rows(_LOCKED_TABLES)) != set(self._locked):
            raise SourceError(f"cannot read {self.label}: {ALTERED}", fatal=True)

    def state(self, edges: Edges) -> State:
        """Judged from the query's plan, which shows what views and row policies add to it."""
        names = ", ".join(
            self.quoted(column.name) for column in (*edges.ends, edges.weight) if column
        )
        query = f"SELECT {names}, {edges.is_edge} FROM {self.path(edges.relation)}"
        plan = "\n".join(line for (line,) in self.rows(f"EXPLAIN VERBOSE {query}"))
        called = [name.strip('"') for name in re.findall(r'("[^"]+"|\w+)\(', plan)]
        query = _VOLATILITIES.format(functions=", ".join(map(self.string, ["", *called])))
        kinds = {kind for (kind,) in self.rows(query)}  # Immutable, stable or volatile.
        if kinds - {"i"} or is_volatile(plan) or re.search("(Foreign|Custom|Sample) Scan", plan):
            return State(None, "v" not in kinds and is_steady(plan) and "Sample Scan" not in plan)
        found = self.rows(_STATE)
        return State(found[0][0] if found else None, is_steady=True)

    def row_count(self, relation: Relation) -> float:
        return float(self._plan(relation, "TRUE")["Plan Rows"])

    def lacks_index(self, relation: Relation, column: Column) -> bool:
        if not relation.is_view:
            name = self.string(column.name)
            return not self.rows(_INDEXES.format(table=self._oid(relation), column=name))
        unknown = f"{self.key(column)} = (SELECT CAST(NULL AS {column.type}))"
        one, whole = (self._plan(relation, test)["Total Cost"] for test in (unknown, "TRUE"))
        return bool(one > max(_SMALL_PLAN, _SHARE_OF_A_SCAN * whole))

    def string(self, text: str) -> str:
        return "E" + super().string(text.replace("\\", "\\\\"))

    def text(self, column: Column) -> str:
        """A cast may differ from what is printed: it gives an `inet` its mask."""
        is_cast = column.kind != "other"
        return super().text(column) if is_cast else f"concat({self.quoted(column.name)})"

    def value(self, column: Column, vertex: str) -> str | None:
        if (value := super().value(column, vertex)) is None or not self._can_store(vertex):
            return None
        if column.type in _INTEGERS:  # One larger number would make the batch miss the index.
            return f"CAST({value} AS bigint)" if -(2**63) <= int(value) < 2**63 else None
        return f"CAST({value} AS {column.type if column.is_searchable else 'text'})"

    def _by_index(self, edges: Edges, end: int, values: Mapping[str, str], limit: int) -> str:
        asked = ", ".join(f"({value}, {self.string(vertex)})" for vertex, value in values.items())
        rows = self._rows_of(edges, end, "localcore_value", "localcore_id", limit)
        return (
            f"SELECT found.* FROM (VALUES {asked}) AS asked (localcore_value, localcore_id), "
            f"LATERAL ({rows}) AS found"
        )

    def batches(self, edges: Edges) -> Iterator[Batch]:
        """A plain table comes as one value for each column of many rows.

        That takes a third of the time of COPY, whose rows the driver hands over one by one.
        """
        from localcore_adapters.rows.batches import batch_of

        blocks = self.rows(_BLOCKS.format(table=self._oid(edges.relation)))
        if not blocks:
            yield from super().batches(edges)
            return
        texts = [column and self.text(column) for column in (*edges.ends, edges.weight)]
        texts.append(edges.condition and f"CASE WHEN {edges.condition} THEN '1' END")
        cells = ", ".join(_JOINED.format(text) if text else "NULL" for text in texts)
        for first in range(0, blocks[0][0], BLOCKS_AT_ONCE):
            [columns] = self.rows(
                f"SELECT {cells} FROM {self.path(edges.relation)} "
                f"WHERE ctid >= '({first},0)' AND ctid < '({first + BLOCKS_AT_ONCE},0)'",
                binary=True,
            )
            tails, heads, weights, marks = (None if it is None else _split(it) for it in columns)
            if tails and heads:
                yield batch_of(tails, heads, weights, None if marks is None else marks.numbers == 1)

    def _oid(self, relation: Relation) -> str:
        return f"{self.string(self.path(relation))}::regclass"

    def _plan(self, relation: Relation, test: str) -> Any:
        query = f"EXPLAIN (FORMAT JSON) SELECT 1 FROM {self.path(relation)} WHERE {test}"
        return self.rows(query)[0][0][0]["Plan"]

    def _can_store(self, text: str) -> bool:
        try:
            with suppress(LookupError):  # SQL_ASCII takes anything.
                text.encode(self._encoding.replace("WIN", "cp"))
        except UnicodeEncodeError:
            return False
        return "\0" not in text

    def _advice(self, error: Any) -> str:
        if self._connection is not None:
            if self._connection.closed:
                return DROPPED
            return _ADVICE.get(error.sqlstate, CHECK_QUERY)
        if re.search("password|authenticat|role|pg_hba", str(error)):
            return login_advice("PGPASSWORD")
        is_reached = "FATAL" in str(error) or isinstance(error, self._driver.ProgrammingError)
        return "check the database's name and the rest of the URL" if is_reached else UNREACHABLE


def _split(joined: bytes) -> Ids:
    """The cells of a column, which have a zero byte between them."""
    import numpy as np

    from localcore_adapters.index.ids import Ids

    ends = np.append(np.flatnonzero(np.frombuffer(joined, np.uint8) == 0), len(joined))
    return Ids.from_spans(joined, np.append(0, ends[:-1] + 1), ends)


def _column(name: str, base: str, category: str, declared: str) -> Column:
    if base in _INTEGERS or re.fullmatch(r"numeric\(\d+,0\)", declared):
        return Column(name, "integer", base)
    if base in ("numeric", "real", "double precision"):
        return Column(name, "decimal" if base == "numeric" else "float", base)
    return Column(name, "uuid" if base == "uuid" else "text" if category == "S" else "other", base)
