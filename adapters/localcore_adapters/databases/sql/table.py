"""A table or a view as a `Table`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from localcore.errors import SourceError
from localcore.textfiles.values import EXACT_SINGLE_FLOATS, spelling, too_large
from localcore_adapters.databases.sql.database import Column, Database, Edges, Relation
from localcore_adapters.rows.options import RowOptions, place_of
from localcore_adapters.rows.table import SAMPLE_ROWS, Pair, Table

if TYPE_CHECKING:
    from localcore_adapters.rows.batches import Batch


class SqlTable(Table):
    def __init__(self, database: Database, relation: Relation, options: RowOptions) -> None:
        self._database, self._relation, self._where = database, relation, options.where
        self._columns = database.columns(relation)
        names = [column.name for column in self._columns]
        if (rows := self._first_rows(self._columns)) is None:
            # A column that the user may not read, or that holds broken text, is left empty.
            rows = self._first_rows([c for c in self._columns if self._first_rows([c])])
        super().__init__(
            f"{database.label}, table {relation.label!r}",
            names,
            [list(map(spelling, row)) for row in rows or ()],
            is_whole=rows is not None and len(rows) < SAMPLE_ROWS,
            keeps_case=True,
            references={
                place: parent
                for name, parent in database.foreign_keys(relation)
                if (place := place_of(name, names)) is not None
            },
        )

    def edges(self, ends: Pair, weight: int | None) -> Edges:
        tail, head = (self._columns[place] for place in ends)
        third = None if weight is None else self._columns[weight]
        return Edges(self._relation, (tail, head), third, self._where and self._where.sql)

    def check_precision(self, ends: Iterable[Column]) -> None:
        """Refuse single floats that are too large: as text they look like any whole number."""
        database = self._database
        for column in ends:
            test = f"ABS({database.quoted(column.name)}) >= {EXACT_SINGLE_FLOATS}"
            query = f"SELECT 1 FROM {database.path(self._relation)} WHERE {test} LIMIT 1"
            if column.type.lower() in ("real", "float") and database.rows(query):
                raise self.refusal(too_large("single floats", EXACT_SINGLE_FLOATS))

    def batches(self, ends: Pair, weight: int | None) -> Iterator[Batch]:
        yield from self._database.batches(self.edges(ends, weight))
        self._database.check_unaltered()

    def batches_with_rows(self, ends: Pair, weight: int | None) -> Iterator[Batch]:
        yield from self._database.streamed(self.edges(ends, weight), self._columns)
        self._database.check_unaltered()

    def _first_rows(self, wanted: list[Column]) -> list[Any] | None:
        database = self._database
        cells = ", ".join(database.excerpt(c) if c in wanted else "NULL" for c in self._columns)
        try:
            return database.trial(
                f"SELECT {cells} FROM {database.path(self._relation)} LIMIT {SAMPLE_ROWS}"
            )
        except SourceError:
            return None
