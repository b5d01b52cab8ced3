"""Working out a delimited file's layout from its first lines: delimiter, header and columns.

Each choice is made on evidence. Where the evidence points both ways, the error names the flag.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from localcore.textfiles import delimiters
from localcore.textfiles.rows import PADDING, SPACE, RowReader, Splitter
from localcore.textfiles.text import HEAD_BYTES, TextFile, excerpt, lines_of
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers import columns as column_choice
from localcore_adapters.edgelist.readers import counters, headers, top_rows
from localcore_adapters.edgelist.readers.reading import Reading

SKIPPED_COMMENT = "skipped as a comment; if it is an edge, quote its first id"

_SAMPLE_ROWS = 1000
_SAMPLE_CHARACTERS = 1 << 17
_NETWORKX_DATA = re.compile(r"([ \t,;|])\{['}]")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    columns: tuple[int, int] = (0, 1)
    start: int = 1
    """The first line that may hold an edge."""
    header: tuple[str, ...] = ()
    width: int | None = None
    """How many cells a row may fill without suspicion; None if any number will do."""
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
        if sum(len(block.data) for block in file.head()) >= HEAD_BYTES:
            raise file.error(
                None, f"its first {HEAD_BYTES >> 20} MiB, the limit, holds no row; cut the comments"
            )
        return Layout(options.delimiter or SPACE)
    texts = [text for _, text in lines]
    networkx_sign = _sign_before_networkx_data(texts)
    delimiter = options.delimiter or networkx_sign or _delimiter(file, texts)
    reading.delimiter = delimiters.NAMES.get(delimiter, delimiter)

    def skip(line: int, text: str) -> bool:
        return is_comment(text, marks) or delimiters.declared_delimiter(text) is not None

    sampled = itertools.takewhile(lambda pair: pair[0] <= lines[-1][0], lines_of(file.head()))
    rows = [top_rows.Row(*row) for row in RowReader(file, delimiter, skip).rows(sampled)]
    if not rows:
        return Layout(delimiter)
    header, rows = top_rows.split_header(file, delimiter, rows, options, reading)
    start = rows[0].line if rows else lines[-1][0] + 1
    names = header.cells if header else []
    table = [row.cells for row in rows]
    if names and table and top_rows.has_row_names(names, table):
        names = ["", *names]

    if options.columns:
        columns = column_choice.given(options.columns, names, file.name)
    elif networkx_sign:
        columns = 0, 1
    else:
        columns = column_choice.likely(file, names, table)
    reading.header = f"line {header.line}" if header else "none"
    reading.columns = ", ".join(
        f"{place + 1} ({names[place][:80]})" if place < len(names) else f"{place + 1}"
        for place in columns
    )
    if not header and options.header is None and _may_be_header(table, start, delimiter):
        reading.warnings.append(
            f"line {start} is read as an edge, but {excerpt(delimiter.join(table[0]))} could be a "
            "header; settle that with --header or --no-header"
        )
    if not options.columns and columns == (0, 1) and _may_be_row_numbers(names, table):
        reading.warnings.append(
            "column 1 is read as ids, but may only count the rows; settle that with "
            "--columns 2,3 or --columns 1,2"
        )
    width = len(names) or _width(table, delimiter, columns)
    layout = Layout(
        delimiter,
        columns,
        start,
        tuple(names),
        None if options.columns else max(width, max(columns) + 1),
        marks,
        bool(networkx_sign) and not options.columns,
        tuple(table[0]) if table and not header and options.header is None else (),
    )
    if line := _edge_among_comments(file, layout, table):
        reading.warnings.append(f"line {line}: {SKIPPED_COMMENT}")
    return layout


def _may_be_header(table: list[list[str]], line: int, delimiter: str) -> bool:
    if len(table) < 2:
        return False
    # pandas writes nothing above its header, and those who ask it for spaces ask for no header.
    is_like_pandas = line == 1 and delimiter != SPACE and counters.counts_columns(table[0])
    is_numbered = is_like_pandas or (0, 1) in headers.numbered_columns(table[0])
    if is_numbered and counters.first_row_is_out_of_place(table):
        return True
    return top_rows.first_row_stands_out(table)


def _may_be_row_numbers(names: list[str], table: list[list[str]]) -> bool:
    is_settled = headers.names_endpoints(names) or any(map(headers.names_attribute, names[2:3]))
    return not is_settled and counters.has_edges_after_row_numbers(table)


def _width(table: list[list[str]], delimiter: str, columns: tuple[int, int]) -> int:
    """The usual width; or the least, if further cells may be more neighbours or parts of ids."""
    ids = {cells[place] for cells in table for place in columns if place < len(cells)} - {""}
    further = {cell for cells in table for cell in cells[max(columns) + 1 :]}
    if delimiter == SPACE or not ids.isdisjoint(further):
        filled = (max(place for place, cell in enumerate(cells, 1) if cell) for cells in table)
        return min(filled)
    return Counter(map(len, table)).most_common(1)[0][0]


def _sample(file: TextFile, marks: str) -> list[tuple[int, str]]:
    lines, size = [], 0
    for line, text in lines_of(file.head()):
        if text.strip(PADDING) and not is_comment(text, marks):
            lines.append((line, text))
            size += len(text)
            if len(lines) == _SAMPLE_ROWS or (
                size > _SAMPLE_CHARACTERS and len(lines) > top_rows.MAX_TITLES
            ):
                break
    return lines


def _comment_marks(file: TextFile) -> str:
    """Where second cells are like "#tag", first cells like that are ids too."""
    start = b"".join(block.data for block in file.head()[:1])[:_SAMPLE_CHARACTERS]
    if b"#" not in start:
        return "#%"
    tagged = rb"(?:^|[\r\n])([^\s#%,;|]|#[^\s#%,;|])[^\s,;|]*+[ \t,;|]++#[^\s#%,;|]"
    first_letters = re.findall(tagged, start)
    # One line like "#nodes #edges" is a comment.
    return "%" if len(first_letters) > 1 or len(b"".join(first_letters)) == 1 else "#%"


def _edge_among_comments(file: TextFile, layout: Layout, table: list[list[str]]) -> int | None:
    """A line above the first edge that could be one too, from a vertex like "#tag"."""
    ids = {cell for cells in table for cell in cells[:2] if cell}
    split = Splitter(layout.delimiter).split_line
    for line, text in lines_of(file.head()):
        if line >= layout.start:
            break
        if is_comment(text, layout.marks) and not is_comment(text, marks=""):
            cells = split(text)
            if len(cells) == layout.width and cells[1] in ids and not cells[1].isdigit():
                return line
    return None


def _sign_before_networkx_data(texts: list[str]) -> str | None:
    """networkx ends each row with a dict, whose own spaces and commas mean nothing."""
    matches = (text.rstrip().endswith("}") and _NETWORKX_DATA.search(text) for text in texts)
    signs = {match[1] if match else None for match in matches}
    return signs.pop() if len(signs) == 1 else None


def _delimiter(file: TextFile, texts: list[str]) -> str:
    first, *rivals = delimiters.likely_delimiters(texts[:200], headers.names_endpoints)
    if rivals:
        names = " or ".join(delimiters.NAMES[sign] for sign in (first, *rivals))
        raise file.error(None, f"the delimiter could be {names}; say which with --delimiter")
    return first
