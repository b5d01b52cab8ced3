"""Writing a table's own rows: unchanged where the output can take them so, else cell by cell."""

import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from localcore.cli.output import Output
from localcore.output import parquet
from localcore.output.files import replacing
from localcore.sources.rows import JSON_LINES, Lines, Rows, WriteRows

TEXT_SUFFIXES = (".dat", ".data", ".edgelist", ".edges", ".el", ".inter", ".ncol", ".tab")

_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?(e[-+][0-9]+)?")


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
        if output.path:
            output = replace(output, path=self.enter_context(_draft_of(output.path)))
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


@contextmanager
def _draft_of(path: Path) -> Iterator[Path]:
    """A part of the rows could pass for all, so `path` gets them only at the end."""
    with tempfile.TemporaryDirectory(prefix="localcore-") as folder:
        yield (draft := Path(folder, path.name))
        with draft.open("rb") as made, replacing(path) as file:
            shutil.copyfileobj(made, file)


def _as_numbers(column: Sequence[str]) -> Sequence[Any]:
    """Numbers if each would be spelt as its cell is, unlike 007 or 1.10."""
    values: dict[str, float | None] = {"": None}
    for text in {*column} - {""}:
        number = (
            (int if text.lstrip("-").isdigit() else float)(text)
            if _NUMBER.fullmatch(text)
            else None
        )
        if number is None or repr(number) != text:
            return column
        values[text] = number
    return list(map(values.__getitem__, column))
