"""A sheet of an Excel or OpenDocument workbook, read as a delimited table is."""

import dataclasses
import itertools
from collections.abc import Iterator
from contextlib import suppress

from localcore.errors import LocalcoreError
from localcore.textfiles.text import RowsAsText, TextFile
from localcore.textfiles.workbooks import opened_workbook, sheet_rows
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import choices, layout, table
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import samples
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.weighing import CONVINCING, CUSTOM

_WEIGHED_ROWS = 1000


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Batch | Chunk]:
    with opened_workbook(file) as book:
        scores = dict.fromkeys(book.sheet_names, 0.0)
        if options.table is None and len(scores) > 1:
            scores = {name: _score(name, sheet_rows(book, name), options) for name in scores}
        rows = sheet_rows(book, choices.choose_part(file, "sheet", scores, options, reading))
    return table.read_rows(file.name, rows, options, reading)


def _score(name: str, rows: Iterator[list[str]], options: ReadOptions) -> float:
    options = dataclasses.replace(options, input_format=None, delimiter=",")
    rows = itertools.islice(rows, _WEIGHED_ROWS)
    with suppress(LocalcoreError), RowsAsText(name, rows) as text:
        if found := samples(text, options):
            best = layout.rank(found, options)[0]
            return min(best.score, CUSTOM + CONVINCING)  # Two sheets of edges are rivals.
    return -100
