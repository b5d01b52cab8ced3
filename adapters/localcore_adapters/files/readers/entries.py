"""From the entries of a matrix, in any format, to its vertices and arcs."""

from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.numbered import MAX_UNUSED_VERTICES
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import ROWS_AT_ONCE, Chunk, Kind
from localcore_adapters.index.ids import Ids, Ints


class Entries:
    """The places, from 0, of the cells that are not zero. Unlabelled ids count from `first`."""

    def __init__(self, places: Ints | None = None, first: int = 1) -> None:
        self._given = places
        self._added = array("q")
        self._first = first

    def add(self, row: int, column: int) -> None:
        self._added.extend((row, column))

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
        """Unless the format `has_sides` of its own, shape and labels say if there are two."""
        places = np.array(self._added, np.int64) if self._given is None else self._given
        places = places.reshape(-1, 2)
        if max(shape) > places.size + MAX_UNUSED_VERTICES:
            raise file.error(
                None, f"over {MAX_UNUSED_VERTICES:,} vertices, the limit, have no edge"
            )
        labels = [row_labels, column_labels]
        is_one_set = not (has_sides or reading.bipartite) and shape[0] == shape[1]
        if reading.format == "incidence":
            places, shape = _edges_of_columns(file, places, shape[1]), (shape[0], shape[0])
            labels = [row_labels, row_labels]
        elif options.bipartite is None and not has_sides:
            labels = _choose_sides(places, shape, row_labels, column_labels, reading)
        elif is_one_set and {*row_labels} != {*column_labels}:
            labels = [row_labels or column_labels] * 2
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
            yield Chunk(kind, ids(places[start : start + ROWS_AT_ONCE], 0, 1))
        for side, count in enumerate(shape):
            for start in range(0, count, ROWS_AT_ONCE):
                numbers = np.arange(start, min(start + ROWS_AT_ONCE, count))
                yield Chunk("targets" if side else "vertices", ids(numbers, side))


def _choose_sides(
    places: Ints,
    shape: tuple[int, int],
    rows: Sequence[str],
    columns: Sequence[str],
    reading: Reading,
) -> list[Sequence[str]]:
    """The labels of the rows and of the columns. Sets `bipartite` if theirs would collide."""
    is_square = shape[0] == shape[1]
    if rows and {*rows} == {*columns}:
        return [rows, columns]
    if is_square:
        # R labels the columns V1, V2, or spells the rows' labels with points for spaces.
        is_one_kind = not (rows and columns) or _is_symmetric(places)
        has_loops = bool((places[:, 0] == places[:, 1]).any())
        if not is_one_kind or (has_loops and not _is_symmetric(places)):
            reading.warnings.append(
                f"the square matrix is read with {'one set' if is_one_kind else 'two sets'} of "
                "vertices; settle that with --bipartite or --no-bipartite"
            )
        if is_one_kind:
            return [rows or columns] * 2
    if shape[1] > 3 and len(places) == 2 * shape[1] and {*np.bincount(places[:, 1])} == {2}:
        reading.warnings.append(
            "each column has two entries, and is read as a vertex; read it as an edge with "
            "--input-format incidence, or confirm with --bipartite"
        )
    reading.bipartite = not (rows and columns) or any(map(str.isdecimal, {*rows} & {*columns}))
    return [rows, columns]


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
