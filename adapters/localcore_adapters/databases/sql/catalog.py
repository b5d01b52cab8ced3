"""Choosing the edge table of a database that has schemas."""

import itertools
import logging
import re
from contextlib import suppress

from localcore.errors import SourceError
from localcore_adapters.databases.sql.database import Column, Database, Table
from localcore_adapters.rows.options import place_of
from localcore_adapters.rows.tables import find_edges

logger = logging.getLogger("localcore")


def choose_table(
    database: Database, name: str | None, columns: tuple[str, str] | None, bipartite: bool | None
) -> tuple[Table, tuple[Column, Column]]:
    """The table and its two ends. Unless one is named, the default schema is searched first."""
    catalog, chosen = _Catalog(database, all_schemas=False), None
    if name is None:
        with suppress(SourceError):
            chosen = find_edges(catalog, None, columns, bipartite)
    if chosen is None:
        catalog = _Catalog(database, all_schemas=True)
        chosen = find_edges(catalog, name and catalog.spelling(name), columns, bipartite)
    for warning in chosen.warnings:
        logger.warning("%s, table %r: %s", database.label, chosen.name, warning)
    if name is None or columns is None:
        logger.info("%s: reading %r, from %r to %r", database.label, chosen.name, *chosen.columns)
    table = catalog.by_name[chosen.name]
    has_default = any(other.is_visible for other in catalog.by_name.values())
    if name is None and has_default and not table.is_visible:
        logger.warning(
            "%s: no table of the default schema is plainly the edges, so %r is read; confirm or "
            "change that with --table",
            database.label,
            chosen.name,
        )
    by_name = {column.name: column for column in database.columns(table)}
    return table, (by_name[chosen.columns[0]], by_name[chosen.columns[1]])


class _Catalog:
    """A `Catalog` in which a table outside the default schema is called SCHEMA.NAME."""

    def __init__(self, database: Database, all_schemas: bool) -> None:
        self._database, self._all_schemas, self.label = database, all_schemas, database.label
        self.by_name: dict[str, Table] = {}

    def tables(self) -> dict[str, bool]:
        self.by_name = {
            table.name if table.is_visible else f"{table.schema}.{table.name}": table
            for table in self._database.tables()
            if table.is_visible or self._all_schemas
        }
        return {name: table.is_view for name, table in self.by_name.items()}

    def spelling(self, name: str) -> str:
        """The name here of a table that may be given with its schema, or with quotes."""
        names = list(self.tables())
        paths = [f"{table.schema}.{table.name}" for table in self.by_name.values()]
        for spelt, choices in itertools.product([name, re.sub('["`]', "", name)], [names, paths]):
            if (place := place_of(spelt, choices)) is not None:
                return names[place]
        return name

    def column_names(self, table: str) -> list[str]:
        return [column.name for column in self._database.columns(self.by_name[table])]

    def foreign_keys(self, table: str) -> list[tuple[str, str]]:
        return self._database.foreign_keys(self.by_name[table])

    def sample(self, table: str, columns: list[str], count: int) -> list[list[str]]:
        database, found = self._database, self.by_name[table]
        texts = {column.name: database.text(column) for column in database.columns(found)}
        cells = ", ".join(f"COALESCE(LEFT({texts[name]}, 400), '')" for name in columns)
        try:
            rows = database.trial(f"SELECT {cells} FROM {database.path(found)} LIMIT {count}")
        except SourceError:
            return []
        return list(map(list, rows))
