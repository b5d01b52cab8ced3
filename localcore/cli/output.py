"""Where a command's rows go, as they come."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, BinaryIO

from localcore.cli import terminal
from localcore.errors import UsageError, import_extra
from localcore.output import formats, parquet
from localcore.output.files import replacing, write_failure

_BY_SUFFIX = {
    "": "table",
    ".txt": "table",
    ".csv": "csv",
    ".tsv": "csv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".parquet": "parquet",
}


@dataclass(frozen=True)
class Output:
    """What the output flags asked for. `path` is None for standard output.

    Besides the formats of `--format` there are "parquet"; "tabs": tab-separated, with no guard; and
    "plain": the same with no header.
    """

    format: str = "table"
    path: Path | None = None
    raw_csv: bool = False

    @contextlib.contextmanager
    def rows(
        self, fields: Sequence[str], widths: Mapping[str, int] | None = None
    ) -> Iterator["RowWriter"]:
        """A writer of rows with these columns. `widths` reserves room in a table.

        A file is not touched until the first row, or until the block ends well without one. Rows
        that are all ``missing`` or ``error`` do not replace an existing file.
        """
        kind = _ParquetWriter if self.format == "parquet" else RowWriter
        with contextlib.closing(kind(self, fields, widths or {})) as writer:
            yield writer
            if writer.withheld:
                terminal.log.warning("no row has an answer, so %s is left as it was", self.path)
            else:
                writer.write_rows([])

    def write_all(self, fields: Sequence[str], rows: Iterable[Any]) -> None:
        """Write a small, finished result."""
        with self.rows(fields) as writer:
            writer.write_rows(rows)


def format_for(path: Path | None) -> str:
    """The format that a file's suffix stands for."""
    suffix = path.suffix.lower() if path else ""
    if suffix in (".gexf", ".graphml"):
        raise UsageError(
            f"{path} would be a graph, which only extract, innermost, community and cache export "
            "write; for rows, end it in .csv, .tsv, .jsonl, .parquet or .txt"
        )
    if suffix == ".parquet":
        import_extra("duckdb", "tables")  # Before any request is paid for.
    if suffix not in _BY_SUFFIX:
        raise UsageError(
            f"cannot tell a format from {path}; end it in .csv, .tsv, .jsonl, .parquet or .txt, "
            "or add --format"
        )
    return _BY_SUFFIX[suffix]


def has_content(path: Path | None) -> bool:
    return path is not None and path.is_file() and path.stat().st_size > 0


class RowWriter:
    """Takes rows as records, mappings or tuples. Each call's rows are written before it returns."""

    def __init__(self, output: Output, fields: Sequence[str], widths: Mapping[str, int]) -> None:
        self.count = 0
        self.withheld: list[Sequence[Sequence[Any]]] = []
        """Blocks of rows with no answer, which wait for one that has."""
        self._fields = fields
        self._guards_file = "status" in fields and has_content(output.path)
        self._path = output.path
        self._file: BinaryIO | None = None
        self._size = 0
        self._on_terminal = output.path is None and sys.stdout.isatty()
        self._encoding = "utf-8"
        self._format: formats.Format
        if output.format == "table":
            self._format = formats.Table(fields, widths)
            if output.path is None:
                self._encoding = sys.stdout.encoding
        elif output.format == "csv":
            tabs = output.path is not None and output.path.suffix.lower() == ".tsv"
            self._format = formats.Delimited(
                fields,
                "\t" if tabs else ",",
                guard=not output.raw_csv,
                on_terminal=self._on_terminal,
            )
        elif output.format in ("plain", "tabs"):
            has_header = output.format == "tabs"
            self._format = formats.Delimited(
                fields, "\t", guard=False, on_terminal=self._on_terminal, header=has_header
            )
        else:
            self._format = formats.JsonLines(fields, on_terminal=self._on_terminal)

    def write_rows(self, rows: Iterable[Any]) -> None:
        """Rows of one kind, which a table aligns with each other."""
        rows = list(rows)
        if not rows or isinstance(rows[0], tuple | list):
            self._offer(list(zip(*rows, strict=True)) or [()] * len(self._fields))
        else:
            getter = itemgetter if isinstance(rows[0], Mapping) else attrgetter
            self._offer([list(map(getter(field), rows)) for field in self._fields])

    def write_columns(self, columns: Mapping[str, Sequence[Any]]) -> None:
        """Many rows, as one column for each field: the fast way."""
        if len(columns[self._fields[0]]):
            self._offer([columns[field] for field in self._fields])

    def close(self) -> None:
        if self._path is not None and self._file is not None:
            self._file.close()

    def _offer(self, columns: Sequence[Sequence[Any]]) -> None:
        if self._guards_file:
            statuses = columns[self._fields.index("status")]
            if len(statuses) and {"missing", "error"}.issuperset(statuses):
                self.withheld.append(columns)
                return
            if self.withheld and not len(statuses):
                return
            self._guards_file = False
        earlier, self.withheld = self.withheld, []
        for block in [*earlier, columns]:
            self._write(block)

    def _write(self, columns: Sequence[Sequence[Any]]) -> None:
        text = self._format.text(columns, first=self._file is None)
        data = text.encode(self._encoding, "backslashreplace")
        try:
            with terminal.bars.hidden() if self._on_terminal else contextlib.nullcontext():
                self._send(data)
        except BrokenPipeError:
            raise
        except OSError as error:
            self._drop_torn_rows()
            raise write_failure(self._path or "the output", error) from error
        self._size += len(data)
        self.count += len(columns[0])

    def _send(self, data: bytes) -> None:
        if self._file is None:
            if self._path is None:
                self._file = sys.stdout.buffer
            elif has_content(self._path):
                # Replace an existing file only once the first rows are written.
                target = self._path.resolve()
                with replacing(self._path) as draft:
                    draft.write(data)
                self._file = target.open("ab", buffering=0)
                return
            else:
                self._file = self._path.open("wb", buffering=0)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._file.flush()

    def _drop_torn_rows(self) -> None:
        """A row cut short by a full disk could pass for one with a smaller number."""
        if self._path is not None and self._file is not None:
            with contextlib.suppress(OSError):
                os.ftruncate(self._file.fileno(), self._size)


class _ParquetWriter(RowWriter):
    """Parquet cannot grow by rows, so they wait in a draft. However the run ends, they are kept."""

    def __init__(self, output: Output, fields: Sequence[str], widths: Mapping[str, int]) -> None:
        assert output.path is not None
        self._target = output.path
        self._folder = tempfile.TemporaryDirectory(prefix="localcore-")
        self._draft = Path(self._folder.name, "rows.csv")
        self._schema = parquet.Schema(fields)
        super().__init__(Output("csv", self._draft, raw_csv=True), fields, widths)
        self._guards_file = "status" in fields and has_content(self._target)

    def close(self) -> None:
        with self._folder:
            super().close()
            if self._size:
                parquet.convert(self._draft, self._schema, self._target)

    def _write(self, columns: Sequence[Sequence[Any]]) -> None:
        self._schema.add(columns)
        super()._write(columns)
