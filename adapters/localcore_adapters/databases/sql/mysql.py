"""MySQL and MariaDB, through PyMySQL."""

import logging
import os
import re
import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from typing import Any

from localcore.errors import SourceError, UsageError, import_extra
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
    failure,
    login_advice,
)
from localcore_adapters.rows.conditions import is_steady, with_views

_PARAMETERS = ["unix_socket", "ssl_ca", "ssl_cert", "ssl_key", "ssl", "ssl_mode", "charset"]
_SSL_MODES = ["REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"]
_UNTRUSTED = (
    "the server's certificate was refused; give its authority's with ?ssl_ca=FILE, and add "
    "&ssl_mode=VERIFY_CA if it names no host, as MySQL's own does"
)
_ROWS_COUNTED = 1_000_000
_ADVICE = {
    **dict.fromkeys([1045, 1698], login_advice("MYSQL_PWD")),
    **dict.fromkeys([1044, 1049], "check the database's name, and that you may read it"),
    **dict.fromkeys([1142, 1143], "ask for the SELECT privilege on the table"),
    **dict.fromkeys([1969, 3024], "it timed out on the server; check its limit on a statement"),
    **dict.fromkeys([0, 1053, 1927, 2006, 2013], DROPPED),
    1412: ALTERED,
    2003: UNREACHABLE,
}
_START = [
    # Freeze NOW() for the run, and have the server wait while localcore sorts a scan's rows.
    "SET timestamp = UNIX_TIMESTAMP(NOW(6)), net_write_timeout = 3600",
    # The server's own settings could cut results short, or pad ids.
    f"SET sql_select_limit = {2**64 - 1}, sql_big_selects = 1",
    "SET sql_mode = REPLACE(@@sql_mode, 'PAD_CHAR_TO_FULL_LENGTH', '')",
    "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",
    "START TRANSACTION WITH CONSISTENT SNAPSHOT",
]
_TABLES = """
SELECT table_schema, table_name, table_type = 'VIEW', table_schema <=> DATABASE()
FROM information_schema.tables
WHERE table_schema NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')
ORDER BY 4 DESC, 1, 2
"""
_COLUMNS = """
SELECT column_name, data_type, numeric_scale, character_set_name, collation_name
FROM information_schema.columns WHERE {table} ORDER BY ordinal_position
"""
_KEYS = """
SELECT MIN(column_name), MIN(referenced_table_name) FROM information_schema.key_column_usage
WHERE {table} AND referenced_table_name IS NOT NULL GROUP BY constraint_name HAVING COUNT(*) = 1
"""
_VIEWS = """
SELECT table_name, view_definition FROM information_schema.views WHERE table_schema != 'sys'
"""
_WITHOUT_TRANSACTIONS = """
SELECT engine FROM information_schema.tables JOIN information_schema.engines USING (engine)
WHERE {table} AND transactions = 'NO'
"""


class MySQL(Database):
    batch_size = 200
    row_seconds = 3e-6
    _text_type, _whole_type = "CHAR", "SIGNED"

    def __init__(self, address: Address) -> None:
        super().__init__(import_extra("pymysql", "mysql"), address.label)
        self._address = address
        if unknown := sorted(
            {*address.parameters, *address.passwords} - {*_PARAMETERS, "password"}
        ):
            raise UsageError(
                f"the URL's parameter {unknown[0]!r} is unknown; it takes {', '.join(_PARAMETERS)}"
            )
        has_tls = address.parameters.get("ssl", "false") != "false"
        has_tls |= bool(address.parameters.keys() & {"ssl_ca", "ssl_cert"})
        self._ssl_mode = address.parameters.get("ssl_mode", "VERIFY_IDENTITY" * has_tls).upper()
        if self._ssl_mode not in ("", *_SSL_MODES):
            raise UsageError(f"the URL's ssl_mode is one of {', '.join(_SSL_MODES)}")

    def connect(self) -> None:
        try:
            with self._translated():
                self._connection = self._new_connection()
        except OSError as error:
            raise failure(self.label, error, "check the files that the URL names") from None
        except RuntimeError as error:  # The driver lacks a package for this way of logging in.
            raise failure(self.label, error, "run: pip install 'pymysql[rsa]'") from None
        for statement in _START:
            self.rows(statement)

    def rows(self, query: str) -> list[Any]:
        with self._translated(), self._connection.cursor() as cursor:
            cursor.execute(query)
            return list(cursor.fetchall())

    def stream(self, query: str) -> Iterator[Sequence[Any]]:
        """An unfinished stream is not drained: only closing the connection stops the server."""
        with self._translated():
            cursor = self._connection.cursor(self._driver.cursors.SSCursor)
            cursor.execute(query)
            while rows := cursor.fetchmany(self.rows_at_once):
                yield rows

    def interrupt(self) -> None:
        if (connection := self._connection) is not None:
            with suppress(self._driver.Error, OSError), closing(self._new_connection(2)) as other:
                other.kill(connection.thread_id())

    def relations(self) -> list[Relation]:
        return [Relation(*row[:2], *map(bool, row[2:])) for row in self.rows(_TABLES)]

    def columns(self, relation: Relation) -> list[Column]:
        return [_column(*row) for row in self._about(relation, _COLUMNS)]

    def foreign_keys(self, relation: Relation) -> list[tuple[str, str]]:
        return self._about(relation, _KEYS)

    def state(self, edges: Edges) -> State:
        """The state has no name, since these servers give none to a transaction's snapshot."""
        for (engine,) in self._about(edges.relation, _WITHOUT_TRANSACTIONS):
            logging.getLogger("localcore").warning(
                "%s: %r is a %s table, which has no snapshots; let nobody write it during the run",
                self.label,
                edges.relation.name,
                engine,
            )
        views = dict(self.rows(_VIEWS)) if edges.relation.is_view or edges.condition else {}
        steady = is_steady(with_views(f"{edges.relation.name} {edges.is_edge}", views))
        if steady and edges.relation.is_view:  # Its definition may be hidden from this user.
            query = f"SELECT {self._cells(edges, 0)} FROM {self.path(edges.relation)} LIMIT 1000"
            steady = self.rows(query) == self.rows(query)
        return State(None, steady)

    def row_count(self, relation: Relation) -> float:
        if steps := self._plan(relation, "TRUE"):
            return max(float(step["rows"] or 0) for step in steps)
        first = f"SELECT 1 FROM {self.path(relation)} LIMIT {_ROWS_COUNTED}"
        return float(self.rows(f"SELECT COUNT(*) FROM ({first}) AS first_rows")[0][0])

    def lacks_index(self, relation: Relation, column: Column) -> bool | None:
        some = {"uuid": "00000000-0000-4000-8000-000000000000", "bytes": "0x00"}.get(column.kind)
        steps = self._plan(relation, f"{self.key(column)} = {self.value(column, some or '0')}")
        if not steps:
            return None
        return any(
            step["type"] == "index"
            or (step["type"] == "ALL" and not step["possible_keys"])
            or "skip scan" in str(step["Extra"])
            for step in steps
            if not str(step["table"]).startswith("<")  # A view's own rows, once narrowed down.
        )

    def quoted(self, name: str) -> str:
        return "`" + name.replace("`", "``") + "`"

    def string(self, text: str) -> str:
        """In hex, since the meaning of a backslash depends on the server's mode."""
        return f"_utf8mb4 x'{text.encode().hex()}'"

    def text(self, column: Column) -> str:
        name = self.quoted(column.name)
        if column.kind == "bytes":
            return f"CONCAT('0x', LOWER(HEX({name})))"
        if column.kind == "float":  # 1e+20, as every other source spells it.
            return f"REPLACE(REPLACE({super().text(column)}, 'e', 'e+'), '+-', '-')"
        # Adding 0 drops the padding of ZEROFILL.
        return f"CAST({name} + 0 AS CHAR)" if column.kind == "integer" else super().text(column)

    def exactly(self, text: str) -> str:
        return f"CAST({text} AS BINARY)"

    def value(self, column: Column, vertex: str) -> str | None:
        if column.kind == "bytes":
            return f"x'{vertex[2:]}'" if re.fullmatch("0x([0-9a-f]{2})*", vertex) else None
        if column.kind == "integer" and len(vertex.lstrip("-")) > 65:  # No DECIMAL is longer.
            return None
        value = super().value(column, vertex)
        if value is None or column.kind != "text":
            return value
        _, charset, collation = column.type.split()
        return f"CONVERT({value} USING {self.quoted(charset)}) COLLATE {self.quoted(collation)}"

    def _index_part(self, column: Column) -> str:
        is_long = column.type.partition(" ")[0].endswith(("text", "blob"))
        return self.quoted(column.name) + "(100)" * is_long

    def _about(self, relation: Relation, query: str) -> list[Any]:
        schema, name = map(self._connection.escape, relation[:2])
        return self.rows(query.format(table=f"table_schema = {schema} AND table_name = {name}"))

    def _plan(self, relation: Relation, test: str) -> list[dict[str, Any]]:
        """The steps of EXPLAIN. None show to a user who may read a view, but not its tables."""
        cursor = self._connection.cursor(self._driver.cursors.DictCursor)
        with suppress(SourceError), self._translated(), cursor:
            cursor.execute(
                f"EXPLAIN FORMAT=TRADITIONAL SELECT 1 FROM {self.path(relation)} WHERE {test}"
            )
            return list(cursor.fetchall())
        return []

    def _new_connection(self, timeout: float | None = None) -> Any:
        address, given, context = self._address, self._address.parameters, None
        if self._ssl_mode:
            context = ssl.create_default_context(cafile=given.get("ssl_ca"))
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # MySQL's own certificates fail it.
            context.check_hostname = self._ssl_mode == "VERIFY_IDENTITY"
            if self._ssl_mode == "REQUIRED" and "ssl_ca" not in given:
                context.verify_mode = ssl.CERT_NONE
            if "ssl_cert" in given:
                context.load_cert_chain(given["ssl_cert"], given.get("ssl_key"))
        return self._driver.connect(
            host=address.host,
            port=address.port or 3306,
            unix_socket=given.get("unix_socket"),
            user=address.user or None,
            password=address.passwords.get("password", os.environ.get("MYSQL_PWD", "")).encode(),
            database=address.database or None,
            charset="utf8mb4",
            ssl=context,
            connect_timeout=timeout or CONNECT_SECONDS,
            read_timeout=timeout,
        )

    def _cause(self, error: Any) -> object:
        return error.args[-1] or "it is closed"

    def _advice(self, error: Any) -> str:
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return _UNTRUSTED
        return _ADVICE.get(error.args[0], CHECK_QUERY if self._connection else "check the URL")


def _column(name: str, kind: str, scale: int | None, charset: str, collation: str) -> Column:
    if re.fullmatch("(tiny|small|medium|big)?int", kind) or (kind == "decimal" and scale == 0):
        return Column(name, "integer", kind)
    if kind.endswith(("char", "text")):
        return Column(name, "text", f"{kind} {charset} {collation}")
    if kind.endswith(("binary", "blob")):
        return Column(name, "bytes", kind)
    if kind in ("float", "double"):
        return Column(name, "float", kind)
    return Column(
        name, "decimal" if kind == "decimal" else "uuid" if kind == "uuid" else "other", kind
    )
