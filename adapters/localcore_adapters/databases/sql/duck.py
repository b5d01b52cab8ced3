"""A DuckDB file. Its columns are quick to pass over, so look-ups need no index."""

import os
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from localcore.errors import import_extra
from localcore_adapters.databases.sql.database import (
    CHECK_QUERY,
    Column,
    Database,
    Edges,
    Relation,
    State,
)
from localcore_adapters.file_stamps import file_status, rest_of_tick, stamp
from localcore_adapters.rows.conditions import is_steady, is_volatile, with_views
from localcore_adapters.rows.duck import SETTINGS

_CONFINED = SETTINGS | {"enable_external_access": False, "lock_configuration": True}
_TABLES = """
SELECT table_schema, table_name, table_type = 'VIEW', table_schema = 'main'
FROM information_schema.tables WHERE table_catalog = current_database() ORDER BY 4 DESC, 1, 2
"""
_KEYS = """
SELECT constraint_column_names[1], lower(referenced_table) FROM duckdb_constraints()
WHERE schema_name = {} AND table_name = {} AND constraint_type = 'FOREIGN KEY'
  AND len(constraint_column_names) = 1
"""
_DEFINITIONS = """
SELECT view_name, sql FROM duckdb_views() WHERE NOT internal
UNION ALL SELECT function_name, macro_definition FROM duckdb_functions()
WHERE NOT internal AND macro_definition IS NOT NULL
"""


class DuckDB(Database):
    batch_size = 2000
    gains_by_indexes = False
    row_seconds = 1e-6

    def __init__(self, path: str) -> None:
        super().__init__(import_extra("duckdb", "tables"), path)

    def connect(self) -> None:
        with self._translated():
            self._connection = self._driver.connect(self.label, read_only=True, config=_CONFINED)
        self.rows("BEGIN")
        [(self._catalog,)] = self.rows("SELECT current_database()")

    def rows(self, query: str) -> list[Any]:
        with self._translated():
            return list(self._connection.execute(query).fetchall())

    def trial(self, query: str) -> list[Any]:
        with self._translated(), self._connection.cursor() as other:
            return list(other.execute(query).fetchall())

    def stream(self, query: str) -> Iterator[Sequence[Any]]:
        with self._translated():
            result = self._connection.execute(query)
            while rows := result.fetchmany(self.rows_at_once):
                yield rows

    def interrupt(self) -> None:
        if (connection := self._connection) is not None:
            with suppress(self._driver.Error):
                connection.interrupt()

    def relations(self) -> list[Relation]:
        return [Relation(*row) for row in self.rows(_TABLES)]

    def columns(self, relation: Relation) -> list[Column]:
        return [_column(*row[:2]) for row in self.trial(f"DESCRIBE {self.path(relation)}")]

    def foreign_keys(self, relation: Relation) -> list[tuple[str, str]]:
        return self.rows(_KEYS.format(*map(self.string, relation[:2])))

    def state(self, edges: Edges) -> State:
        """The file's stamp names the state, since nobody can write the file while it is open."""
        if edges.condition or edges.relation.is_view:
            sql = with_views(
                f"{edges.relation.name} {edges.is_edge}", dict(self.rows(_DEFINITIONS))
            )
            if is_volatile(sql):
                return State(None, is_steady(sql))
        files = [*filter(None, map(file_status, [self.label, f"{self.label}.wal"]))]
        time.sleep(max((rest_of_tick(status.st_ctime_ns) for status in files), default=0))
        return State(f"{[*map(stamp, files)]} {os.environ.get('TZ')}", is_steady=True)

    def row_count(self, relation: Relation) -> float:
        return float(self.rows(f"SELECT count(*) FROM {self.path(relation)}")[0][0])

    def lacks_index(self, relation: Relation, column: Column) -> bool:
        return True

    def path(self, relation: Relation) -> str:
        """With the catalog, or a file that is named like one of its schemas would be ambiguous."""
        return f"{self.quoted(self._catalog)}.{super().path(relation)}"

    def string(self, text: str) -> str:
        return " || chr(0) || ".join(map(super().string, text.split("\0")))

    def value(self, column: Column, vertex: str) -> str | None:
        value = super().value(column, vertex)
        if value and column.kind == "integer" and len(value) > 18:  # Else it may become a float.
            return f"TRY_CAST('{value}' AS {column.type})"
        return value

    def _advice(self, error: Any) -> str:
        if isinstance(error, self._driver.PermissionException):
            return "a view or a condition may use nothing outside this file"
        if self._connection is not None:
            return CHECK_QUERY
        if re.search("lock|different configuration", str(error)):
            return "close the other connection to it first"
        return "check that this version of DuckDB can open it"


def _column(name: str, kind: str) -> Column:
    if re.fullmatch(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL\(\d+,0\)", kind):
        return Column(name, "integer", kind)
    if re.fullmatch(r"FLOAT|DOUBLE|DECIMAL\(.*\)", kind):
        return Column(name, "decimal" if "(" in kind else "float", kind)
    return Column(
        name, "text" if kind == "VARCHAR" else "uuid" if kind == "UUID" else "other", kind
    )
