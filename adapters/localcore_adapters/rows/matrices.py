"""Whether a table is a matrix, and where its labels are."""

from typing import NamedTuple

from localcore.textfiles.delimiters import number_in
from localcore.textfiles.headers import lacks_a_corner
from localcore_adapters.rows.spellings import BLANKS
from localcore_adapters.rows.table import Table

_WORDS = dict.fromkeys(["0", "false", *map(str.lower, BLANKS)], 0.0) | {
    "1": 1.0,
    "true": 1.0,
}
_LOOKED_AT = 100  # Rows and columns.


class Frame(NamedTuple):
    """The columns' labels if there are any, and whether each row starts with its own."""

    header: list[str]
    has_labels: bool


def evidence(table: Table, has_header: bool | None) -> dict[str, float]:
    """The points for reading the table as a matrix; none if it cannot be one."""
    if len(top := table.top()) < 3:
        return {}
    header, has_labels = frame_of(top, has_header)
    rows = top[bool(header) :]
    labels = [cells[0] for cells in rows] if has_labels else []
    width = len(filled(header)) or table.width - has_labels
    if len(rows) < 3 or width < 3 - (not top[0][0]) or len({*labels}) < len(labels):
        return {}
    if len({*map(len, rows)}) > 1 and not header:
        return {}
    size = min(width, _LOOKED_AT)
    spread = rows[:size] + table.sample[size + 1 :: 1 + len(table.sample) // _LOOKED_AT]
    body = [[value_of(cell) for cell in [*row[has_labels:], *[""] * size][:size]] for row in spread]
    if 20 * sum(values.count(None) for values in body) > size * len(body):
        return {}
    side = min(len(rows), size)
    is_square = len(rows) == width or (len(rows) < width and not table.is_whole)
    mirrored = all(body[i][j] == body[j][i] for i in range(side) for j in range(i))
    # Read as edges, the first two columns of a matrix give little but loops and repeats.
    pairs = {(values[0], values[1]) for values in body if values[0] != values[1]}
    plain = min(
        sum(value in (0, 1) for values in body for value in values[:count]) / len(body) / count
        for count in (2, size)
    )
    plain *= (sum(0 in column for column in zip(*body, strict=True)) / size) ** 0.5
    found = {
        "rows and columns have the same labels": 30 * (bool(labels) and {*labels} <= {*header}),
        "it is square and symmetric": 20 * (is_square and mirrored and width > 3),
        "cells are mostly 0 or 1": 20 * plain**2 * min(3 * (1 - len(pairs) / len(body)), 1),
        "it is square, or labelled numbers": min(width - 2, 6) * (is_square or has_labels),
    }
    return (
        {why: points for why, points in found.items() if points} if max(found.values()) > 3 else {}
    )


def frame_of(top: list[list[str]], has_header: bool | None) -> Frame:
    first, *below = top
    labels = [cells[0] for cells in below]
    if lacks_a_corner(first, below):
        first = ["", *first]
    has_corner = not first[0] or (
        len({*labels}) == len(labels) > 2 and first[1 : len(labels) + 1] == labels
    )
    if has_header is None:
        start = int(first[0] == "1")
        counts = len(first) > 3 and first == list(map(str, range(start, start + len(first))))
        has_header = has_corner or counts or None in map(value_of, first[1:])
    has_labels = None in map(value_of, labels or first[:1]) or (
        has_header and (has_corner or len(first) == len(below) + 1 == len({*labels}) + 1)
    )
    return Frame(first[has_labels:] if has_header else [], has_labels)


def filled(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]


def value_of(cell: str) -> float | None:
    return _WORDS.get(cell.lower()) if (number := number_in(cell)) is None else number
