"""A sheet of an Excel or OpenDocument workbook, read as a delimited table is."""

import dataclasses
import functools
import itertools
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from localcore.errors import LocalcoreError, import_extra
from localcore.textfiles.rows import PADDING
from localcore.textfiles.text import RowsAsText, TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import choices, containers, layout, table
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import samples
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.table import Pair
from localcore_adapters.rows.values import spelling
from localcore_adapters.rows.weighing import CONVINCING, CUSTOM

MAX_CELLS = 100_000_000

_WEIGHED_ROWS = 1000
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,8})"[^>/]*>')


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Batch | Chunk]:
    calamine = import_extra("python_calamine", "tables")
    containers.check_unpacked_size(file)
    with containers.damaged(file, "workbook"), open(file.path, "rb") as raw:
        _check_extent(file)
        book = calamine.CalamineWorkbook.from_filelike(raw)
        scores = dict.fromkeys(book.sheet_names, 0.0)
        if options.table is None and len(scores) > 1:
            scores = {name: _score(name, _rows(book, name), options) for name in scores}
        rows = _rows(book, choices.choose_part(file, "sheet", scores, options, reading))
    return table.read_rows(file.name, rows, options, reading)


def _check_extent(file: TextFile) -> None:
    """Refuse a huge sheet: calamine allocates every cell up to the furthest one."""
    if not zipfile.is_zipfile(file.path):
        return
    with zipfile.ZipFile(file.path) as archive:
        for name in filter(re.compile("xl/worksheets/[^/]*xml").fullmatch, archive.namelist()):
            width = height = 0
            with archive.open(name) as sheet:
                while cells := sheet.read(1 << 22):
                    for letters, row in _FILLED_CELL.findall(cells):
                        width, height = max(width, _column_number(letters)), max(height, int(row))
            if width * height > MAX_CELLS:
                raise file.error(
                    None,
                    f"a sheet reaches to row {height:,} and column {width:,}, over the limit of "
                    f"{MAX_CELLS:,} cells; delete any stray cell, or save the sheet as CSV",
                )


@functools.cache
def _column_number(letters: bytes) -> int:
    return functools.reduce(lambda number, letter: 26 * number + letter - ord("@"), letters, 0)


def _rows(book: Any, name: str) -> Iterator[list[str]]:
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merges = sheet.merged_cell_ranges
    except import_extra("python_calamine", "tables").MergedCellsNotSupported:  # OpenDocument.
        sheet, merges = book.get_sheet_by_name(name, load_merged_cells=False), []
    return _filled_down(sheet, merges) if sheet.start else iter(())


def _filled_down(sheet: Any, merges: list[tuple[Pair, Pair]]) -> Iterator[list[str]]:
    """The rows from cell A1. A cell that is merged down a column has its value in each row."""
    last_rows = {start: end[0] for start, end in merges if start[1] == end[1]}
    columns = {column for _, column in last_rows}
    above: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(sheet.iter_rows()):
        cells = [""] * sheet.start[1] + [spelling(cell).strip(PADDING) for cell in row]
        for column in (column for column in columns if column < len(cells)):
            if (number, column) in last_rows:
                above[column] = last_rows[number, column], cells[column]
            elif column in above and number <= above[column][0]:
                cells[column] = above[column][1]
        yield cells


def _score(name: str, rows: Iterator[list[str]], options: ReadOptions) -> float:
    options = dataclasses.replace(options, input_format=None, delimiter=",")
    rows = itertools.islice(rows, _WEIGHED_ROWS)
    with suppress(LocalcoreError), RowsAsText(name, rows) as text:
        if found := samples(text, options):
            best = layout.rank(found, options)[0]
            return min(best.score, CUSTOM + CONVINCING)  # Two sheets of edges are rivals.
    return -100
