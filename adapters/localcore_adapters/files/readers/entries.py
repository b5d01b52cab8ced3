"""From the entries of a matrix, in any format, to its vertices and arcs."""

import re
from array import array
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.numbered import MAX_UNUSED_VERTICES
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import ROWS_AT_ONCE, Chunk, Kind
from localcore_adapters.index.ids import Ids, Ints

_SQUARE_BY_CHANCE = 100  # Two larger sets of vertices are seldom of one size.


class Entries:
    """The places, from 0, of the cells that are not zero. Unlabelled ids count from `first`."""

    def __init__(
        self, reading: Reading, places: Ints | None = None, values: Any = None, first: int = 1
    ) -> None:
        self._given, self._added, self._first = places, array("q"), first
        self._is_weighted = reading.wants_values() and reading.format != "incidence"
        self._values = [] if values is None else values

    def add(self, row: int, column: int, value: object) -> None:
        self._added.extend((row, column))
        if self._is_weighted:
            self._values.append(value)

    def chunks(
        self,
        file: TextFile,
        shape: tuple[int, int],
        row_labels: Sequence[str],
        column_labels: Sequence[str],
        options: ReadOptions,
        reading: Reading,
        *,
        has_sides: bool = False,
    ) -> Iterator[Chunk]:
        """The arcs and vertices. Shape and labels decide on two sides, unless `has_sides` does."""
        places = np.array(self._added, np.int64) if self._given is None else self._given
        places = places.reshape(-1, 2)
        if max(shape) > places.size + MAX_UNUSED_VERTICES:
            raise file.error(
                None, f"over {MAX_UNUSED_VERTICES:,} vertices, the limit, have no edge"
            )
        labels = [row_labels, column_labels]
        if reading.format == "incidence":
            places, shape = _edges_of_columns(file, places, shape[1]), (shape[0], shape[0])
            labels = [row_labels, row_labels]
        elif has_sides or reading.bipartite or (row_labels and {*row_labels} == {*column_labels}):
            pass
        elif options.bipartite is False:
            labels = [row_labels or column_labels] * 2 if shape[0] == shape[1] else labels
        elif _has_one_set(file, places, shape, *labels):
            labels = [row_labels or column_labels] * 2
        else:  # Labels that cannot collide need no L and R.
            shared = {*row_labels} & {*column_labels}
            reading.bipartite = not all(labels) or any(map(str.isdecimal, shared))
        if not all(labels):
            reading.notes.append(f"vertices without a label go by their number, from {self._first}")

        def ids(numbers: Ints, *sides: int) -> Ids:
            if not any(labels):
                return Ids(numbers.ravel().astype(np.uint64) + np.uint64(self._first))
            rows = numbers.reshape(-1, len(sides)).tolist()
            return Ids.from_texts(
                [
                    labels[side][at] if labels[side] else str(at + self._first)
                    for row in rows
                    for side, at in zip(sides, row, strict=True)
                ]
            )

        kind: Kind = "edges" if reading.format == "incidence" else "arcs"
        for start in range(0, len(places), ROWS_AT_ONCE):
            part = slice(start, start + ROWS_AT_ONCE)
            weights = self._values[part] if self._is_weighted else None
            yield Chunk(kind, ids(places[part], 0, 1), weights)
        for side, count in enumerate(shape):
            for start in range(0, count, ROWS_AT_ONCE):
                numbers = np.arange(start, min(start + ROWS_AT_ONCE, count))
                yield Chunk("targets" if side else "vertices", ids(numbers, side))


def _has_one_set(
    file: TextFile,
    places: Ints,
    shape: tuple[int, int],
    rows: Sequence[str],
    columns: Sequence[str],
) -> bool:
    """Whether the rows and the columns, whose labels are not the same, are the same vertices."""
    if shape[0] != shape[1]:
        if shape[1] > 3 and len(places) == 2 * shape[1] and {*np.bincount(places[:, 1])} == {2}:
            raise file.error(
                None,
                "each column has two entries; read it as a vertex with --bipartite or, in a text "
                "file, as an edge with --input-format incidence",
            )
        if len(places) == shape[0] * shape[1] > 6:
            raise file.error(
                None,
                "no cell is zero, so this seems to be data and no graph; give --columns if it "
                "lists edges, or --bipartite if it is a matrix",
            )
        return False
    # R labels the columns V1, V2, or spells the rows' labels with an X in front and points.
    spellings = [[re.sub(r"^X(?=\d)|[\W_]", "", text) for text in side] for side in (rows, columns)]
    if (rows and spellings[0] == spellings[1]) or _is_symmetric(places):
        return True
    loops = np.count_nonzero(places[:, 0] == places[:, 1])
    if rows and columns and loops:
        return False
    if not (rows and columns) and (loops in (0, shape[0]) or shape[0] > _SQUARE_BY_CHANCE):
        return True
    raise file.error(
        None,
        "the matrix is square but not symmetric; say whether its rows and columns are two sets of "
        "vertices with --bipartite, or one with --no-bipartite",
    )


def _is_symmetric(places: Ints) -> bool:
    forth, back = (np.sort(places[:, a].astype(np.int64) << 32 | places[:, 1 - a]) for a in (0, 1))
    return np.array_equal(forth, back)


def _edges_of_columns(file: TextFile, places: Ints, count: int) -> Ints:
    if (np.bincount(places[:, 1], minlength=count) != 2).any():
        raise file.error(
            None, "a column has other than two entries, so is no edge; give --input-format matrix"
        )
    rows: Ints = places[places[:, 1].argsort(kind="stable"), 0]
    return rows.reshape(-1, 2)
