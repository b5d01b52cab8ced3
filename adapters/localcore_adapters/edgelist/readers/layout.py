"""Working out a delimited file's layout from its first lines: delimiter, header and columns.

Each choice is made on evidence. Where the evidence points both ways, the error names the flag.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from localcore.textfiles import delimiters
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.rows import PADDING, SPACE, RowReader, Splitter
from localcore.textfiles.text import TextFile, excerpt, lines_of
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers import columns as column_choice
from localcore_adapters.edgelist.readers import headers
from localcore_adapters.edgelist.readers.reading import Reading

_SAMPLE_ROWS = 1000
_TITLE_ROWS = 20
_SAMPLE_CHARACTERS = 1 << 17
_NETWORKX_DATA = re.compile(r"([ \t,;|])\{(?:['\"].*)?\}\s*$")
_MISSING = {"", "-", "?", "na", "n/a", "nan", "null", "none", "inf", "-inf", "\\n"}


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: tuple[int, int] = (0, 1)
    start: int = 1
    """The first line that may hold an edge."""
    header: tuple[str, ...] = ()
    width: int | None = None
    """How many cells a row should have; None if any number will do."""
    marks: str = "#%"
    """The signs that start a comment even without a space after them."""
    has_networkx_data: bool = False
    first_row: tuple[str, ...] = ()
    """The first edge's row, if nothing shows that it is not a header."""


def is_comment(text: str, marks: str = "#%") -> bool:
    text = text.lstrip(PADDING)
    return text.startswith(("#", "%")) and (text[0] in marks or text[1:2] in PADDING + "#%")


def find_layout(file: TextFile, options: ReadOptions, reading: Reading) -> Layout:
    marks = _comment_marks(file)
    lines = _sample(file, marks)
    if not lines:
        return Layout(options.delimiter or SPACE)
    texts = [text for _, text in lines]
    networkx_signs = {match and match[1] for match in map(_NETWORKX_DATA.search, texts)}
    networkx_sign = networkx_signs.pop() if len(networkx_signs) == 1 else None
    delimiter = options.delimiter or networkx_sign or _delimiter(file, texts)
    reading.delimiter = delimiters.NAMES.get(delimiter, delimiter)

    def skip(line: int, text: str) -> bool:
        return is_comment(text, marks) or delimiters.declared_delimiter(text) is not None

    sampled = itertools.takewhile(lambda pair: pair[0] <= lines[-1][0], lines_of(file.head()))
    rows = [Row(*row) for row in RowReader(file, delimiter, skip).rows(sampled)]
    if not rows:
        return Layout(delimiter)
    commented = _commented_header(file, delimiter, rows[0], options)
    rows = _without_titles(rows, options, reading)
    header: Row | None = None
    if options.header is not False:
        if commented and not (_is_named_by(options, rows[0]) or _names_endpoints(rows)):
            header = commented
        elif options.header or (not networkx_sign and _starts_with_header(file, rows, options)):
            header, rows = rows[0], rows[1:]
    start = rows[0].line if rows else lines[-1][0] + 1
    names = header.cells if header else []
    table = [row.cells for row in rows]
    if names and table and _has_row_names(names, table):
        names = ["", *names]

    if options.columns:
        columns = column_choice.given(options.columns, names, file.name)
    elif networkx_sign:
        columns = 0, 1
    else:
        columns = column_choice.likely(file, names, table)
    reading.header = f"line {header.line}" if header else "none"
    reading.columns = ", ".join(
        f"{place + 1} ({names[place]})" if place < len(names) else f"{place + 1}"
        for place in columns
    )
    if not header and options.header is None and _first_row_stands_out(table):
        reading.warnings.append(
            f"line {start} is read as an edge; settle that with --header or --no-header"
        )
    usual_width = Counter(map(_filled_width, table)).most_common(1)[0][0] if table else 2
    return Layout(
        delimiter,
        columns,
        start,
        tuple(names),
        None if options.columns else len(names) or max(usual_width, 2),
        marks,
        bool(networkx_sign) and not options.columns,
        tuple(table[0]) if table and not header and options.header is None else (),
    )


def _filled_width(cells: list[str]) -> int:
    return max(place for place, cell in enumerate(cells, 1) if cell)


def _sample(file: TextFile, marks: str) -> list[tuple[int, str]]:
    lines, size = [], 0
    for line, text in lines_of(file.head()):
        if text.strip(PADDING) and not is_comment(text, marks):
            lines.append((line, text))
            size += len(text)
            if len(lines) == _SAMPLE_ROWS or (
                size > _SAMPLE_CHARACTERS and len(lines) > _TITLE_ROWS
            ):
                break
    return lines


def _comment_marks(file: TextFile) -> str:
    """Where second cells are like "#tag", first cells like that are ids too."""
    start = b"".join(block.data for block in file.head()[:1])[:_SAMPLE_CHARACTERS]
    tagged = rb"(?:^|[\r\n])(?:[^\s#%,;|]|#[^\s#%,;|])[^\s,;|]*+[ \t,;|]+#[^\s#%,;|]"
    return "%" if b"#" in start and re.search(tagged, start) else "#%"


def _delimiter(file: TextFile, texts: list[str]) -> str:
    first, *rivals = delimiters.likely_delimiters(texts[:200], headers.names_endpoints)
    if rivals:
        names = " or ".join(delimiters.NAMES[sign] for sign in (first, *rivals))
        raise file.error(None, f"the delimiter could be {names}; say which with --delimiter")
    return first


def _commented_header(
    file: TextFile, delimiter: str, first: Row, options: ReadOptions
) -> Row | None:
    """The last comment above the rows that names their columns."""
    found = None
    for line, text in itertools.takewhile(lambda pair: pair[0] < first.line, lines_of(file.head())):
        row = Row(line, Splitter(delimiter).split_line(text.lstrip(" #%")))
        if len(row.cells) == len(first.cells) and (
            headers.names_endpoints(row.cells) or _is_named_by(options, row)
        ):
            # "# Edges from A to B" is prose, whatever its width.
            is_prose = delimiter == SPACE and {"from", "to"} < set(row.cells[1:])
            found = found if is_prose else row
    return found


def _is_named_by(options: ReadOptions, row: Row) -> bool:
    names = {name.casefold() for name in options.columns or () if not name.isdecimal()}
    return bool(names) and names <= {cell.casefold() for cell in row.cells}


def _names_endpoints(rows: list[Row]) -> bool:
    """Whether the first row has names for endpoints that the rows below do not use as ids."""
    first = rows[0].cells
    below = [row.cells for row in rows[1:] if row.cells != first]
    if pairs := headers.opposite_columns(first):
        ids = {cells[place] for cells in below for place in pairs[0] if place < len(cells)}
        return not all(first[place] in ids for place in pairs[0])
    for pair in headers.numbered_columns(first)[:1]:
        # node1, node2 above node3, node4 is an edge.
        stems = {_stem(cells[place]) for cells in below for place in pair if place < len(cells)}
        return bool(below) and _stem(first[pair[0]]) not in stems
    return False


def _stem(cell: str) -> tuple[str, ...]:
    return tuple("" if word.isdigit() or len(word) == 1 else word for word in headers.words(cell))


def _without_titles(rows: list[Row], options: ReadOptions, reading: Reading) -> list[Row]:
    """Drop the rows above a header, or above the first edge, that are not part of the table."""
    widths = Counter(sum(map(bool, row.cells)) for row in rows[1:])
    usual_width = widths.most_common(1)[0][0] if widths else 0
    top = rows[:_TITLE_ROWS]

    def is_title(place: int) -> bool:
        filled = [cell for cell in rows[place].cells if cell]
        if len(filled) == 1:
            return True
        below = [row.cells for row in rows[max(place + 1, min(len(top), len(rows) // 2)) :]]
        ids = {cell for cells in below for cell in cells[:2]}
        is_text_above_numbers = all(map(is_number, ids)) and not is_number(filled[0])
        is_alone = not any(map(is_number, filled[:2])) and ids.isdisjoint(filled[:2])
        next_is_header = place + 1 < len(top) and not any(map(is_number, top[place + 1].cells))
        is_misfit = len(rows[place].cells) != len(rows[-1].cells)
        return bool(below) and (
            (is_text_above_numbers and (is_misfit or next_is_header))
            or (is_alone and len(filled) > usual_width + 1 and len(widths) <= 3 and len(below) > 4)
        )

    for count, row in enumerate(top):
        is_header = _is_named_by(options, row) or _names_endpoints(rows[count:])
        fits = count + 1 == len(rows) or abs(len(row.cells) - len(rows[-1].cells)) <= 1
        if is_header and (count == 0 or (fits and _are_titles(rows[:count], rows[count + 1 :]))):
            if count:
                reading.notes.append(f"what is above line {row.line} is skipped as a title")
            return rows[count:]
    count = next((place for place in range(len(top)) if not is_title(place)), 0)
    if count:
        reading.warnings.append(
            f"what is above line {rows[count].line} is skipped as a title "
            f"({excerpt(' '.join(rows[0].cells).strip())}); start it with # to say so"
        )
    return rows[count:]


def _are_titles(above: list[Row], below: list[Row]) -> bool:
    """Not if they share ids with the table."""
    ids = {cell for row in below for cell in row.cells[:2] if cell}
    return not any(row.cells[0] in ids for row in above)


def _starts_with_header(file: TextFile, rows: list[Row], options: ReadOptions) -> bool:
    if _is_named_by(options, rows[0]) or _names_endpoints(rows):
        return True
    if options.columns and not all(name.isdecimal() for name in options.columns):
        return True  # The error will list the names that there are.
    first, below = rows[0].cells, [row.cells for row in rows[1:] if row.cells != rows[0].cells]
    if not below or len(first) < 2:
        return False
    if not first[0] and all(cells[0] for cells in below):
        return True  # pandas and R leave the column of row names unnamed.
    places = [int(name) - 1 for name in options.columns] if options.columns else []
    if not places or not all(0 <= place < len(first) for place in places):
        places = [place for place, cell in enumerate(first) if cell][:2]
    ends = [first[place] for place in places]
    ids = {cells[place] for cells in below for place in places if place < len(cells)}
    doubt = file.error(
        rows[0].line,
        f"{excerpt(', '.join(ends))} could be a header or an edge; say which with --header or "
        "--no-header",
    )
    if not ids.isdisjoint(ends) or any(map(is_number, ends)):
        if headers.opposite_columns(ends):
            raise doubt
        return False
    if all(map(is_number, ids - {""})) or all(map(headers.is_column_word, ends)):
        return True
    for place, cell in enumerate(first):
        values = [cells[place] for cells in below if place < len(cells)]
        known = [value for value in values if value.lower() not in _MISSING]
        if place in places or cell.lower() in _MISSING or is_number(cell) or not known:
            continue
        if all(map(is_number, known)) or (headers.names_attribute(cell) and cell not in known):
            return True
    if [end.lower() for end in ends] in (["u", "v"], ["i", "j"], ["x", "y"], ["a", "b"]) and all(
        len(cell) > 1 for cell in ids
    ):
        raise doubt
    has_digit = re.compile(r"\d").search
    unlike_ids = all(map(has_digit, ids)) and not any(map(has_digit, ends))
    if unlike_ids or any(map(headers.is_column_word, ends)):
        raise doubt
    return False


def _first_row_stands_out(table: list[list[str]]) -> bool:
    """Whether the first row is a piece of its own, in a graph that has next to no others."""
    uses = Counter(cell for cells in table for cell in cells[:2])
    alone = [all(uses[cell] == 1 for cell in cells[:2]) for cells in table]
    return (
        len(table) > 2
        and alone[0]
        and sum(alone[1:]) * 4 < len(table) - 1
        and not any(map(is_number, table[0][:2]))
    )


def _has_row_names(names: list[str], table: list[list[str]]) -> bool:
    """R's write.table gives the column of row numbers no cell in the header."""
    return all(
        len(cells) == len(names) + 1 and cells[0] == str(number)
        for number, cells in enumerate(table, 1)
    )
