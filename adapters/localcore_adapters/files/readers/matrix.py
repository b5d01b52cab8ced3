"""A matrix in text, with or without labels. Each cell that is not zero or empty is an arc."""

from collections.abc import Iterator
from typing import NamedTuple

from localcore.textfiles.delimiters import number_in
from localcore.textfiles.headers import lacks_a_corner
from localcore.textfiles.rows import MAX_CELLS, RowReader
from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.entries import Entries
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample, is_comment
from localcore_adapters.index.chunks import Chunk

SAME_LABELS = "rows and columns have the same labels"

_WORDS = dict.fromkeys(["", "0", "-", ".", "na", "nan", "false"], 0.0) | {"1": 1.0, "true": 1.0}
_LOOKED_AT = 100  # Rows and columns.


class _Frame(NamedTuple):
    """The columns' labels if there are any, and whether each row starts with its own."""

    header: list[str]
    has_labels: bool


def evidence(sample: Sample, has_header: bool | None) -> dict[str, float]:
    """The points for reading the table as a matrix; none if it cannot be one."""
    header, has_labels = _frame(sample.top, has_header)
    rows = sample.top[bool(header) :]
    labels = [cells[0] for cells in rows] if has_labels else []
    width = len(_filled(header)) or sample.width - has_labels
    if len(rows) < 3 or width < 3 - (not sample.top[0][0]) or len({*labels}) < len(labels):
        return {}
    if len({*map(len, rows)}) > 1 and not header:
        return {}
    size = min(width, _LOOKED_AT)
    spread = rows[:size] + sample.rows[size + 1 :: 1 + len(sample.rows) // _LOOKED_AT]
    body = [[_value(cell) for cell in [*row[has_labels:], *[""] * size][:size]] for row in spread]
    if 20 * sum(values.count(None) for values in body) > size * len(body):
        return {}
    side = min(len(rows), size)
    is_square = len(rows) == width or (len(rows) < width and sample.is_partial)
    mirrored = all(body[i][j] == body[j][i] for i in range(side) for j in range(i))
    # Read as edges, the first two columns of a matrix give little but loops and repeats.
    pairs = {(values[0], values[1]) for values in body if values[0] != values[1]}
    plain = min(
        sum(value in (0, 1) for values in body for value in values[:count]) / len(body) / count
        for count in (2, size)
    )
    plain *= (sum(0 in column for column in zip(*body, strict=True)) / size) ** 0.5
    found = {
        SAME_LABELS: 30 * (bool(labels) and {*labels} <= {*header}),
        "it is square and symmetric": 20 * (is_square and mirrored and width > 3),
        "cells are mostly 0 or 1": 20 * plain**2 * min(3 * (1 - len(pairs) / len(body)), 1),
        "it is square, or labelled numbers": min(width - 2, 6) * (is_square or has_labels),
    }
    return (
        {why: points for why, points in found.items() if points} if max(found.values()) > 3 else {}
    )


def read(file: TextFile, options: ReadOptions, reading: Reading, sample: Sample) -> Iterator[Chunk]:
    header, has_labels = _frame(sample.top, options.header)
    reading.header = f"line {sample.lines[0]}" if header else "none"
    start = sample.lines[0] + bool(header)
    reader = RowReader(file, sample.delimiter, lambda _, text: is_comment(text, sample.marks))
    width = len(_filled(header)) or max(len(_filled(row)) for row in sample.top) - has_labels
    has_totals = _filled(header)[-1:] == ["Total"]
    entries = Entries()
    labels: list[str] = []
    for line, cells in reader.rows(pair for pair in file.lines() if pair[0] >= start):
        is_misfit = (has_labels and not cells[0]) or any(cells[has_labels + width :])
        if is_misfit or not 1 < len(cells) < MAX_CELLS:
            raise file.error(
                line,
                f"expected {'a label and ' * has_labels}{width:,} numbers, fewer than "
                f"{MAX_CELLS:,}; fix the line, or give --columns if this is no matrix",
            )
        if has_labels and cells[0] == "Total":
            reading.warnings.append(f"line {line}: skipped as a row of totals")
            continue
        for column, cell in enumerate(cells[has_labels : has_labels + width - has_totals]):
            if cell != "0" and (value := _value(cell)) != 0:
                if value is None:
                    raise file.error(line, f"expected a number, not {excerpt(cell)}; fix the cell")
                entries.add(len(labels), column)
        labels.append(file.check_id(line, cells[0]))
    reader.finish()
    if has_totals:
        reading.warnings.append("its last column is skipped as one of totals")
        width -= 1
    names = [file.check_id(sample.lines[0], name) for name in header[:width]]
    if "" in names:
        raise file.error(sample.lines[0], "a column has no label; add it, or give --no-header")
    return entries.chunks(
        file, (len(labels), width), labels if has_labels else [], names, options, reading
    )


def _frame(top: list[list[str]], has_header: bool | None) -> _Frame:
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
        has_header = has_corner or counts or None in map(_value, first[1:])
    has_labels = None in map(_value, labels or first[:1]) or (
        has_header and (has_corner or len(first) == len(below) + 1 == len({*labels}) + 1)
    )
    return _Frame(first[has_labels:] if has_header else [], has_labels)


def _filled(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]


def _value(cell: str) -> float | None:
    return _WORDS.get(cell.lower()) if (number := number_in(cell)) is None else number
