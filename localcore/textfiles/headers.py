"""Telling a table's titles and header from its first rows of data."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeAlias

from localcore.textfiles.delimiters import is_number

Rows: TypeAlias = Sequence[list[str]]
Naming: TypeAlias = Callable[[list[str], Rows], float]
"""The points that a row gets for the names in it, given the rows below."""

MAX_TITLES = 40
NAMED = 12
"""The points for a row that has just the names that the caller expects."""

_DOUBT, _ODDS = 3, 5
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d\d+\b|\d+:\d\d")
_LIKE_DATA, _UNLIKE = "cells like those below", "cells unlike those below"
_MISSING = {"", "-", "?", "na", "n/a", "nan", "null", "none", "inf", "-inf", "\\n"}


class Top(NamedTuple):
    """How many rows are titles, and the points for and against the next one's being a header."""

    titles: int
    evidence: dict[str, float]

    @property
    def has_header(self) -> bool:
        return sum(self.evidence.values()) > 0

    @property
    def is_like_data(self) -> bool:
        """Whether a cell of the row is a number above numbers, or is used below."""
        return self.evidence.get(_LIKE_DATA, 0) < 0

    @property
    def rests_on_looks(self) -> bool:
        """Whether only the look of its cells makes the row a header."""
        return sum(self.evidence.values()) <= self.evidence.get(_UNLIKE, 0) - _ODDS

    @property
    def is_doubtful(self) -> bool:
        return abs(sum(self.evidence.values())) < _DOUBT


def find_top(rows: Rows, naming: Naming) -> Top:
    """The header is the first row with the expected names, or else the first that is no title."""
    if not rows:
        return Top(0, {})
    titles = named_header(rows, naming)
    if titles is None:
        top = range(min(MAX_TITLES, len(rows)))
        titles = next((place for place in top if not _is_title(rows, place)), 0)
    first, below = rows[titles], _below(rows, titles)
    return Top(titles, {"its names": naming(first, below), **_as_header(first, below)})


def named_header(rows: Rows, naming: Naming) -> int | None:
    """The place of the first row with the expected names, if all above it could be titles."""
    for place, cells in enumerate(rows[:MAX_TITLES]):
        if naming(cells, below := _below(rows, place)) >= NAMED:
            return place if are_titles(rows[:place], below) else None
    return None


def are_titles(above: Rows, table: Rows) -> bool:
    """Whether no row above could be one of the table's own."""
    ids = _first_cells(table) if above else set()
    return not any(row[0] in ids or (row[1:] and all(map(is_number, row[:2]))) for row in above)


def lacks_a_corner(first: list[str], below: Rows) -> bool:
    """R, and pandas between spaces, give the column of row names no cell in the header."""
    is_short = all(len(cells) == len(first) + 1 for cells in below)
    return is_short and len({cells[0] for cells in below}) == len(below) > 1


def _as_header(first: list[str], below: Rows) -> dict[str, float]:
    """How each cell differs from the column below it."""
    if is_short := lacks_a_corner(first, below):
        first = ["", *first]
    columns = [Counter(cells) for cells in itertools.islice(itertools.zip_longest(*below), 50)]
    uses = Counter(cell for cells in below for cell in cells[:50])
    like_data = above_numbers = novelty = 0.0
    for cell, column in zip(first, columns, strict=False):
        known = {v: count for v, count in column.items() if v and v.lower() not in _MISSING}
        kinds, size = {*map(_kind, known)}, sum(known.values())
        if not known or (cell.lower() in _MISSING and cell not in uses) or not cell:
            continue
        if cell in uses or (_kind(cell) == "number" and "number" in kinds):
            like_data += 5
        elif kinds == {"number"}:
            above_numbers += 8
        elif kinds == {"code"} and _kind(cell) == "word":
            novelty += min(size, 5)
        else:  # The fewer values occur only once below, the more a new value suggests a header.
            once = sum(uses[value] == 1 for value in known)
            novelty += min(math.log((size + 1) / (once + 1)), 2 if len(known) > 5 else 5)
            novelty += 4 * _stands_out(cell, known)
    has_corner = bool(below) and not first[0] and all(cells[0] for cells in below)
    counted = first[first.index("0") :] if "0" in first else []
    counts = len(counted) > 1 and counted == list(map(str, range(len(counted))))
    return {
        "most rows are data": -_ODDS,
        _LIKE_DATA: -min(like_data, 10),
        "words above numbers": min(above_numbers, 14),
        _UNLIKE: 0 if like_data else novelty,
        "no name for the first column": (12 if is_short else 20) * has_corner,
        "columns numbered from 0": 12 * (counts and (like_data == 0 or not is_number(first[0]))),
    }


def _stands_out(cell: str, column: Collection[str]) -> bool:
    """Whether the column's values are many and alike, and the cell has another form or length."""
    forms, lengths = {*map(_form, column)}, {*map(len, column)}
    is_unlike = _form(cell) not in forms or not min(lengths) - 1 <= len(cell) <= max(lengths) + 1
    return is_unlike and len(column) > 2 + 2 * len(forms) and len(forms) <= 4


def _form(cell: str) -> tuple[bool, ...]:
    return cell[:1].isupper(), cell.isupper(), " " in cell, "_" in cell, _kind(cell) == "word"


def _is_title(rows: Rows, place: int) -> bool:
    """Whether the row has another form than the table, and none of its ids."""
    filled = [cell for cell in rows[place] if cell]
    # The rows just below may be more titles, or the header.
    table = rows[max(place + 1, min(MAX_TITLES, len(rows) // 2)) :]
    if not filled or not any(sum(map(bool, cells)) > 1 for cells in table):
        return False
    if len(filled) == 1:  # A lone cell may also be a row that lost a cell or has another sign.
        parts = re.split(r"[\s,;|]+", filled[0])
        is_count = is_number(filled[0]) and len(rows[place]) == 1 and place == 0
        return is_count or len(parts) > 3 or _first_cells(rows[place + 1 :]).isdisjoint(parts)
    ids, widths = _first_cells(table), set(map(len, table))
    if is_number(filled[0]) or not ids.isdisjoint(filled[:2]) or lacks_a_corner(filled, table):
        return False
    if all(map(is_number, ids)):
        return len(rows[place]) not in widths or not any(map(is_number, rows[place + 1]))
    if len(rows[place]) + 1 < min(widths) and all(is_number(cells[0]) for cells in table):
        return True
    return len(table) > 4 and len(widths) == 1 and len(filled) > max(widths) + 1


def _below(rows: Rows, place: int) -> Rows:
    """The rows after one, without its repeats."""
    return [cells for cells in rows[place + 1 :] if cells != rows[place]]


def _first_cells(rows: Rows) -> set[str]:
    return {cell for cells in rows for cell in itertools.islice(filter(None, cells), 2)}


def _kind(cell: str) -> str:
    """The kind of a cell: "number" (also dates and times), "code" (has a digit) or "word"."""
    if is_number(cell) or _DATE.match(cell):
        return "number"
    return "code" if re.search(r"\d", cell) else "word"
