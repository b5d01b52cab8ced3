"""The sheets of an Excel or OpenDocument workbook, as rows of text."""

import functools
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from localcore.errors import import_extra
from localcore.textfiles import containers
from localcore.textfiles.rows import PADDING
from localcore.textfiles.text import TextFile, excerpt
from localcore.textfiles.values import spelling

MAX_CELLS = 100_000_000

_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]{1,8})"[^>/]*>')

_Cell = tuple[int, int]


@contextmanager
def opened_workbook(file: TextFile) -> Iterator[Any]:
    """calamine's workbook. An error inside the block is reported as damage to the file."""
    calamine = import_extra("python_calamine", "tables")
    containers.check_unpacked_size(file)
    with containers.damaged(file, "workbook"), open(file.path, "rb") as raw:
        _check_extent(file)
        yield calamine.CalamineWorkbook.from_filelike(raw)


def only_sheet(file: TextFile, preferred: Collection[str]) -> Iterator[list[str]]:
    """The rows of the sheet with a `preferred` name, or else of the only sheet that has any."""
    with opened_workbook(file) as book:
        names = [name for name in book.sheet_names if name.casefold() in preferred] or [
            name for name in book.sheet_names if any(map(any, sheet_rows(book, name)))
        ]
        if len(names) > 1:
            listed = ", ".join(map(excerpt, names[:8]))
            raise file.error(None, f"it has several sheets ({listed}); save the right one alone")
        return sheet_rows(book, names[0]) if names else iter(())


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


def sheet_rows(book: Any, name: str) -> Iterator[list[str]]:
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        merges = sheet.merged_cell_ranges
    except import_extra("python_calamine", "tables").MergedCellsNotSupported:  # OpenDocument.
        sheet, merges = book.get_sheet_by_name(name, load_merged_cells=False), []
    return _filled_down(sheet, merges) if sheet.start else iter(())


def _filled_down(sheet: Any, merges: list[tuple[_Cell, _Cell]]) -> Iterator[list[str]]:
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
