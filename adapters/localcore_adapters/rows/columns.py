"""A table that is held in memory, column by column."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.sources.rows import Rows
from localcore_adapters.index.chunks import ROWS_AT_ONCE
from localcore_adapters.rows import duck
from localcore_adapters.rows.batches import Batch, batch_of, ids_of
from localcore_adapters.rows.conditions import Condition
from localcore_adapters.rows.filtering import RowFilter
from localcore_adapters.rows.sieve import column_names
from localcore_adapters.rows.table import SAMPLE_ROWS, SAMPLE_STEP, SAMPLED, Pair, Table


class ColumnsTable(Table):
    """A slice of each column is `batches.Cells`."""

    def __init__(
        self, label: str, names: list[str], columns: Sequence[Any], where: Condition | None = None
    ) -> None:
        self._columns, self._where = columns, where
        self._size = len(columns[0]) if columns else 0
        sampled = slice(SAMPLE_ROWS), slice(SAMPLE_ROWS, SAMPLED[-1] + 1, SAMPLE_STEP)
        texts = (
            [text[:400] for rows in sampled for text in ids_of(column[rows]).texts()]
            for column in columns
        )
        sample = [*map(list, zip(*texts, strict=True))]
        super().__init__(label, names, sample, self._size <= SAMPLE_ROWS)

    def batches(self, ends: Pair, weight: int | None) -> Iterator[Batch]:
        with duck.connection_for(self._where) as database:
            where = self._where and RowFilter(database, self._where, self)
            for start in range(0, self._size, ROWS_AT_ONCE):
                rows = slice(start, start + ROWS_AT_ONCE)
                tails, heads = (self._columns[place][rows] for place in ends)
                weights = None if weight is None else self._columns[weight][rows]
                batch = batch_of(tails, heads, weights)
                if where:
                    texts = (ids_of(self._columns[at][rows]).texts() for at in where.places)
                    kept = where.kept(len(batch.ends.numbers) // 2, [*map("\0".join, texts)])
                    batch = batch._replace(kept=kept)
                yield batch._replace(own_rows=functools.partial(self._own_rows, ends, rows))

    def _own_rows(self, ends: Pair, rows: slice, wanted: NDArray[np.bool_]) -> Rows:
        def columns() -> list[Any]:
            return [np.asarray(column[rows])[wanted].tolist() for column in self._columns]

        names = column_names(self.names, len(self._columns), ends)
        return Rows(names, int(np.count_nonzero(wanted)), columns)
