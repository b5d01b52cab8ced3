"""Telling titles and the header from the first edges."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import NamedTuple

from localcore.textfiles.delimiters import is_number
from localcore.textfiles.rows import SPACE, Splitter
from localcore.textfiles.text import TextFile, excerpt, lines_of
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers import counters, headers
from localcore_adapters.edgelist.readers.reading import Reading

MAX_TITLES = 40

_MISSING = {"", "-", "?", "na", "n/a", "nan", "null", "none", "inf", "-inf", "\\n"}
_LETTER_PAIRS = (["i", "j"], ["x", "y"], ["a", "b"], ["s", "t"])


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_header(
    file: TextFile, delimiter: str, rows: list[Row], options: ReadOptions, reading: Reading
) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of edges."""
    rows = _without_titles(rows, options, reading)
    if options.header is False:
        return None, rows
    if _is_named_header(rows, options):
        return rows[0], rows[1:]
    if commented := _commented_header(file, delimiter, rows[:MAX_TITLES], options):
        above = [row for row in rows if row.line < commented.line]
        below = rows[len(above) :]
        if _are_apart(above, below):
            if above:
                reading.warnings.append(f"what is above line {commented.line} is taken as a title")
            return commented, below
    verdict = options.header or _looks_like_header(rows, options)
    if verdict is None:
        raise file.error(
            rows[0].line,
            f"{excerpt(delimiter.join(rows[0].cells))} could be a header or an edge; say which "
            "with --header or --no-header",
        )
    return (rows[0], rows[1:]) if verdict else (None, rows)


def first_row_stands_out(table: list[list[str]]) -> bool:
    """Whether the first row is a piece of its own, in a graph that has next to no others."""
    uses = Counter(cell for cells in table for cell in cells[:2])
    first, *others = (all(uses[cell] == 1 for cell in cells[:2]) for cells in table or [[]])
    return first and len(others) > max(4 * sum(others), 1) and not any(map(is_number, table[0][:2]))


def has_row_names(names: list[str], table: list[list[str]]) -> bool:
    """R, and pandas between spaces, give the column of row numbers no cell in the header."""
    return all(len(cells) == len(names) + 1 for cells in table) and counters.counts_rows(table)


def _commented_header(
    file: TextFile, delimiter: str, top: list[Row], options: ReadOptions
) -> Row | None:
    """The first comment near the top that names the columns of the table."""
    split = Splitter(delimiter).split_line
    widths = {len(row.cells) for row in top}
    for line, text in lines_of(file.head()):
        if line > top[-1].line:
            break
        if (
            text.lstrip().startswith(("#", "%"))
            and len(cells := split(text.lstrip(" #%"))) in widths
        ):
            # "# arcs from to" is prose, whatever its width.
            is_prose = delimiter == SPACE and ("from" in cells[1:] or ":" in text)
            if _has_given_names(cells, options) or (
                headers.names_endpoints(cells) and not is_prose
            ):
                return Row(line, cells)
    return None


def _are_apart(above: list[Row], below: list[Row]) -> bool:
    """Whether the rows above a header could be titles: they share no id with the table."""
    ids = _first_ids([row.cells for row in below])
    return not any(
        row.cells[0] in ids or (len(row.cells) > 1 and all(map(is_number, row.cells[:2])))
        for row in above
    )


def _has_given_names(cells: list[str], options: ReadOptions) -> bool:
    names = {name.casefold() for name in options.columns or () if not name.isdecimal()}
    return bool(names) and names <= {cell.casefold() for cell in cells}


def _is_named_header(rows: list[Row], options: ReadOptions) -> bool:
    """Whether the first row has names for endpoints that the rows below do not use as ids."""
    first = rows[0].cells
    if _has_given_names(first, options):
        return True
    for pair in headers.opposite_columns(first):
        reused = {first[place] for place in pair} & _values(_below(rows), *pair)
        if min(pair) > 1 and {*first[:2]} & _values(_below(rows), 0, 1):
            return False  # An edge, with text in its further cells.
        # Under "Source,Target" a vertex called Target is likelier than a missing header.
        return len(reused) <= (first[pair[0]].lower() in ("source", "src", "from"))
    for pair in headers.numbered_columns(first):
        # node1, node2 above node3, node4 is an edge.
        stems = set(map(_stem, _values(_below(rows), *pair)))
        return bool(stems) and _stem(first[pair[0]]) not in stems
    return False


def _looks_like_header(rows: list[Row], options: ReadOptions) -> bool | None:
    """By how the first row differs from the others. None if that does not settle it."""
    given = options.columns or ()
    if not all(name.isdecimal() for name in given):
        return True  # The error about the columns will list the names that there are.
    first, below = rows[0].cells, _below(rows)
    if not below or len(first) < 2 or first[-1].endswith("}"):
        return False
    if not first[0] and all(cells[0] for cells in below):
        return True  # pandas leaves the column of row numbers unnamed.
    if counters.names_columns_after_index(first, below) or (
        counters.counts_columns(first) and len(below) > 1 and has_row_names(first, below)
    ):
        return True
    places = [int(name) - 1 for name in given if len(name) < 9 and 0 < int(name) <= len(first)]
    places = places or [place for place, cell in enumerate(first) if cell][:2]
    ends, ids = [first[place] for place in places], _values(below, *places)
    if first[:2] == ["0", "1"] and len(below) > 1 and not any(map(is_number, ids)):
        return None  # As pandas names columns that have no name.
    if any(map(is_number, ends)):
        return False
    labels = _labels(first, below)
    further = {place: numeric for place, numeric in labels.items() if place not in places}
    if any(headers.names_attribute(first[place]) for place in further):
        return True
    if not ids.isdisjoint(ends):
        return None if headers.opposite_columns(ends) else False
    if (
        any(further.values())
        or all(map(is_number, ids))
        or all(map(headers.is_column_word, ends))
        or (len(first) > 2 and any(map(headers.names_attribute, ends)))
        or (len(below) > 1 and has_row_names(first, below))
    ):
        return True
    if len(below) > 2 and any(labels.values()):
        return None
    return _unused_pair_is_header(ends, ids)


def _labels(first: list[str], below: list[list[str]]) -> dict[int, bool]:
    """The places of words that their column lacks, and whether that column is all numbers."""
    labels = {}
    for place, cell in enumerate(first[:200]):
        known = {value for value in _values(below, place) if value.lower() not in _MISSING}
        if known and not (cell.lower() in _MISSING or is_number(cell) or cell in known):
            labels[place] = all(map(is_number, known))
    return labels


def _unused_pair_is_header(ends: list[str], ids: set[str]) -> bool | None:
    """Judge two words that no other row has by their spelling alone."""
    letters = [end.lower() for end in ends]
    ids_are_letters = any(len(cell) == 1 and cell.isalpha() for cell in ids)
    if letters == ["u", "v"]:
        return None if ids_are_letters else True
    is_numbered = [headers.words(end)[-1:] for end in ends] == [["1"], ["2"]]
    if is_numbered and _stem(ends[0]) not in set(map(_stem, ids)):
        return ends[0] in ("V1", "X1") or None  # R's default names.
    has_digit = re.compile(r"\d").search
    doubts = (
        letters in _LETTER_PAIRS and not ids_are_letters,
        all(map(has_digit, ids)) and not any(map(has_digit, ends)),
        any(map(headers.is_column_word, ends)) and not any(map(headers.is_column_word, ids)),
    )
    return None if any(doubts) else False


def _without_titles(rows: list[Row], options: ReadOptions, reading: Reading) -> list[Row]:
    """Drop the rows above a header, or above the first edge, that are not part of the table."""
    top = range(min(MAX_TITLES, len(rows)))
    for count in top:
        fits = abs(len(rows[count].cells) - len(rows[-1].cells)) <= 1
        if (count == 0 or fits) and _is_named_header(rows[count:], options):
            table = [row for row in rows[count:] if row.cells != rows[count].cells]
            if not _are_apart(rows[:count], table):
                break
            if count:
                is_plain = all(sum(map(bool, row.cells)) != 2 for row in rows[:count])
                remarks = reading.notes if is_plain else reading.warnings
                remarks.append(f"what is above line {rows[count].line} is taken as a title")
            return rows[count:]
    count = next((place for place in top if not _is_title(rows, place)), 0)
    if count:
        reading.warnings.append(
            f"what is above line {rows[count].line} is skipped as a title "
            f"({excerpt(' '.join(rows[0].cells).strip())}); start it with # to say so"
        )
    return rows[count:]


def _is_title(rows: list[Row], place: int) -> bool:
    cells = rows[place].cells
    filled = [cell for cell in cells if cell]
    # The rows just below may be more titles, or the header.
    table = [row.cells for row in rows[max(place + 1, min(MAX_TITLES, len(rows) // 2)) :]]
    ids = _first_ids(table)
    if not any(sum(map(bool, row)) > 1 for row in table):
        return False
    if len(filled) == 1:
        # Not if it is an edge that has lost an end, or has another delimiter.
        parts = re.split(r"[\s,;|]+", filled[0])
        used = _first_ids([row.cells for row in rows[place + 1 :]])
        is_count = is_number(filled[0]) and len(cells) == 1 and place == 0
        return is_count or len(parts) > 3 or used.isdisjoint(parts)
    if is_number(filled[0]) or not ids.isdisjoint(filled[:2]):
        return False
    widths = {len(cells) for cells in table}
    if all(map(is_number, ids)):
        is_above_header = not any(map(is_number, rows[place + 1].cells))
        return len(cells) not in widths or is_above_header
    return len(table) > 4 and len(widths) == 1 and len(filled) > max(widths) + 1


def _below(rows: list[Row]) -> list[list[str]]:
    """The rows after the first, without its repeats."""
    return [row.cells for row in rows[1:] if row.cells != rows[0].cells]


def _values(table: list[list[str]], *places: int) -> set[str]:
    return {cells[place] for cells in table for place in places if place < len(cells)} - {""}


def _first_ids(table: list[list[str]]) -> set[str]:
    return {cell for cells in table for cell in itertools.islice(filter(None, cells), 2)}


def _stem(cell: str) -> tuple[str, ...]:
    return tuple("" if word.isdigit() or len(word) == 1 else word for word in headers.words(cell))
