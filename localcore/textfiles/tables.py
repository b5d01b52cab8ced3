"""Small tables that users write or export: lists of vertices, and CSV files with a header."""

import itertools
import logging
import os
import re
from collections.abc import Iterator, Sequence

from localcore.output.spreadsheet import unguard
from localcore.textfiles.containers import binary_format
from localcore.textfiles.decoding import UNNAMED, Encoding
from localcore.textfiles.delimiters import NAMES, declared_delimiter, rank_delimiters
from localcore.textfiles.headers import NAMED, named_header
from localcore.textfiles.rows import PADDING, SPACE, RowReader, Splitter
from localcore.textfiles.text import RowsAsText, TextFile, excerpt, lines_of

_SAMPLE_LINES = 200
_COMMENT = re.compile(rf"[{PADDING}]*(#+|%+)(\s|$)")
VERTEX_HEADERS = (
    re.compile(r"(?i)(vertex|vertices|nodes?)([ _-]?(ids?|names?))?"),
    re.compile(r"(?i)(user[ _-]?)?ids?"),
    re.compile(r"(?i)((user|screen)[ _-]?)?names?|(label|user|account|gene|protein|character)s?"),
)
_ALIGNED_HEADER = re.compile(r"\s*vertex {2,}\w")  # As the commands print a table.
_WHOLE_LINE = "\0"  # A delimiter that no text holds, so a line is one cell.

logger = logging.getLogger("localcore")


def read_rows(
    path: str | os.PathLike[str], encoding: Encoding = UNNAMED, sheets: Sequence[str] = ()
) -> Iterator[tuple[int, list[str]]]:
    """The rows of a delimited file, a workbook, or standard input for "-", with their numbers.

    Empty rows and comments are left out; `headers.find_top` tells the titles and the header.
    Cells lose their padding unless it is inside quotes. `sheets` are the names, in lower case, by
    which to choose among a workbook's sheets.
    """
    with _open(path, encoding, sheets) as file:
        sample = [text for _, text in _sample(file, wait=True)]
        delimiter, *_ = rank_delimiters(sample, _names_vertices)

        def skip(line: int, text: str) -> bool:
            is_comment = _COMMENT.match(text) and (delimiter == SPACE or delimiter not in text)
            return bool(is_comment or declared_delimiter(text))

        reader = RowReader(file, delimiter, skip)
        yield from reader.rows(file.lines())
        reader.finish()


def read_vertices(path: str | os.PathLike[str], encoding: Encoding = UNNAMED) -> Iterator[str]:
    """The ids in a file, or in standard input for "-", as they come.

    The file has an id on each line, or is a table whose header names a column such as `vertex`
    or `id`. A comment starts with "# " or "% ", so that "#tag" is an id.
    """
    with _open(path, encoding) as file:
        sample = _sample(file, wait=False)
        header_line, delimiter, column = _vertex_header(sample) or (0, _bare_delimiter(sample), 0)
        if header_line:
            logger.info("%s: line %d is read as a header", file.name, header_line)
        reader = RowReader(
            file, delimiter, lambda line, text: line <= header_line or bool(_COMMENT.match(text))
        )
        for line, cells in reader.rows(file.lines()):
            if column >= len(cells) or not cells[column]:
                raise file.error(line, f"column {column + 1} has no id; fill it or drop the row")
            vertex = file.check_id(line, cells[column])
            if ("\n" in vertex or "\r" in vertex) and not header_line:
                raise file.error(line, f"the id {excerpt(vertex)} spans lines; check its quotes")
            yield unguard(vertex) if header_line else vertex
        reader.finish()


def id_column(headings: Sequence[str]) -> int | None:
    """The place of the column whose heading is most like that of a column of ids."""
    found = (at for p in VERTEX_HEADERS for at, each in enumerate(headings) if p.fullmatch(each))
    return next(found, None)


def _open(path: str | os.PathLike[str], encoding: Encoding, sheets: Sequence[str] = ()) -> TextFile:
    name = os.fsdecode(path)
    if name != "-" and binary_format(name) == "excel":
        from localcore.textfiles.workbooks import only_sheet

        return RowsAsText(name, only_sheet(TextFile(name, name), sheets))
    return TextFile(name, "standard input" if name == "-" else name, *encoding)


def _sample(file: TextFile, *, wait: bool) -> list[tuple[int, str]]:
    lines = lines_of(file.head(wait=wait))
    kept = (pair for pair in lines if pair[1].strip(PADDING) and not _COMMENT.match(pair[1]))
    return list(itertools.islice(kept, _SAMPLE_LINES))


def _names_vertices(cells: list[str]) -> bool:
    return len(cells) > 1 and any(map(VERTEX_HEADERS[0].fullmatch, cells))


def _vertex_header(sample: list[tuple[int, str]]) -> tuple[int, str, int] | None:
    """The header's line, the delimiter, and the column of the ids."""
    delimiters = [_own_delimiter(text) for _, text in sample]
    splitters = {delimiter: Splitter(delimiter) for delimiter in delimiters}
    rows = [splitters[d].split_line(text) for d, (_, text) in zip(delimiters, sample, strict=True)]

    def column(cells: list[str]) -> int | None:
        # Lower down, a lone word like "name" is more likely an id than a header under titles.
        above = [" ".join(row).strip() for row in rows[: rows.index(cells)]]
        is_under_prose = all(SPACE in title or title in ("", "sep=") for title in above)
        is_lone = bool(above) and sum(map(bool, cells)) < 2
        patterns = VERTEX_HEADERS[: 2 * is_under_prose] if is_lone else VERTEX_HEADERS
        found = (at for p in patterns for at, cell in enumerate(cells) if p.fullmatch(cell))
        return next(found, None)

    place = named_header(rows, lambda cells, _: NAMED * (column(cells) is not None))
    return (
        None if place is None else (sample[place][0], delimiters[place], column(rows[place]) or 0)
    )


def _own_delimiter(text: str) -> str:
    otherwise = SPACE if _ALIGNED_HEADER.match(text) else _WHOLE_LINE
    return next((sign for sign in NAMES if sign != SPACE and sign in text), otherwise)


def _bare_delimiter(sample: list[tuple[int, str]]) -> str:
    """Without a header a line is one id, commas and all, unless it is plainly a first column."""
    for sign in "\t;,":
        first_cell_ends = re.compile(rf'\s*"[^"]*"\s*{sign}|.*{sign}\s*$|\s*[0-9]+{sign}[0-9]')
        if sample and all(
            first_cell_ends.match(text) or (sign == "\t" and sign in text.strip())
            for _, text in sample
        ):
            return sign
    return _WHOLE_LINE
