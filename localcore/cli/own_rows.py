"""Writing a table's own rows: unchanged where the output can take them so, else cell by cell."""

import re
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from localcore.cli.output import Output
from localcore.output import parquet
from localcore.output.files import replacing
from localcore.sources.rows import JSON_LINES, Lines, Rows, WriteRows

TEXT_SUFFIXES = (".dat", ".data", ".edgelist", ".edges", ".el", ".inter", ".ncol", ".tab")

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FRACTION = re.compile(r"-?(0|[1-9][0-9]{0,7})\.[0-9]{1,7}")


class RowCopier(ExitStack):
    """`keeps_form` takes lines as they are, whatever their delimiter."""

    def __init__(self, output: Output, keeps_form: bool) -> None:
        super().__init__()
        self._output, self._keeps_form = output, keeps_form
        self._write: WriteRows | None = None
        self.count = 0

    def write(self, rows: Rows) -> None:
        if self._write is None:
            self._write = self._open(rows)
        self._write(rows)
        self.count += rows.count

    def _open(self, first: Rows) -> WriteRows:
        output = self._output
        if first.lines and self._takes(first.lines):
            file = self.enter_context(replacing(output.path)) if output.path else sys.stdout.buffer
            file.write(first.lines.header)
            return lambda rows: file.writelines([rows.lines.data] if rows.lines else [])
        if first.query and output.path and output.format == "parquet":
            add = self.enter_context(parquet.from_queries(output.path))
            return lambda rows: add(str(rows.query))
        writer = self.enter_context(output.rows(first.names))
        typed = _as_numbers if first.is_text and output.format == "parquet" else list
        return lambda rows: writer.write_columns(
            dict(zip(rows.names, map(typed, rows.columns()), strict=True))
        )

    def _takes(self, lines: Lines) -> bool:
        path, format = self._output.path, self._output.format
        if path is None and sys.stdout.isatty():  # Cells must be escaped there.
            return False
        is_tsv = path is not None and path.suffix.lower() == ".tsv"
        delimiter = {"csv": "\t" if is_tsv else ",", "jsonl": JSON_LINES}.get(format)
        return format == "table" or self._keeps_form or lines.delimiter == delimiter


def _as_numbers(column: Sequence[str]) -> Sequence[Any]:
    """Numbers if every cell is one that loses nothing by it, unlike 007."""
    values: dict[str, float | None] = {"": None}
    for text in {*column} - {""}:
        if not (_INTEGER.fullmatch(text) or _FRACTION.fullmatch(text)):
            return column
        values[text] = float(text) if "." in text else int(text)
    return list(map(values.__getitem__, column))
