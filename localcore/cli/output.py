"""Writing a command's rows, as they come, to standard output or to a file."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, BinaryIO

from localcore.cli import terminal
from localcore.errors import UsageError, import_extra
from localcore.output import formats, graph_files, parquet
from localcore.output.files import replacing, write_failure
from localcore.output.labelled import unique
from localcore.output.words import count, vertex_count
from localcore.sources.labels import Labels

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

    `format` is one of `--format`; "parquet", "gexf" or "graphml"; "tabs", which is tab-separated
    with no guard against formulas; or "plain", which is the same with no header.
    """

    format: str = "table"
    path: Path | None = None
    raw_csv: bool = False
    labels: Labels = field(default_factory=Labels)
    """Their columns follow those of any rows that have the column ``vertex``."""

    @property
    def is_graph_file(self) -> bool:
        return self.format in graph_files.WRITERS

    def write_graph(self, subgraph: graph_files.Subgraph, **constants: str) -> str:
        """Write a graph file, and say what it holds: "5 vertices and 9 arcs"."""
        assert self.path is not None
        columns = self.labels.columns(row.vertex for row in subgraph.rows)
        labels = dict(zip(self.labels.headings, columns, strict=True))
        graph_files.write_graph(subgraph, labels, self.path, self.format, **constants)
        edges = count(len(subgraph.edges), "arc" if subgraph.is_directed else "undirected edge")
        return f"{vertex_count(len(subgraph.rows))} and {edges}"

    @contextlib.contextmanager
    def rows(
        self, fields: Sequence[str], widths: Mapping[str, int] | None = None
    ) -> Iterator["RowWriter"]:
        """A writer of rows with these columns. `widths` reserves room for text in a table.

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
        self.labels.warn_if_unused()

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
        """Rows with no answer. They do not replace an existing file until a row has one."""
        self._output, self._fields, self._widths = output, fields, widths
        self._guards_file = "status" in fields and has_content(output.path)
        self._path = output.path
        self._file: BinaryIO | None = None
        self._size = 0
        self._on_terminal = output.path is None and sys.stdout.isatty()
        is_for_reading = output.format == "table" and output.path is None
        self._encoding = sys.stdout.encoding if is_for_reading else "utf-8"

    # These wait for the first rows: a source's own labels are known only once it is open.

    @cached_property
    def _label_headings(self) -> list[str]:
        headings = self._output.labels.headings if "vertex" in self._fields else ()
        return unique(headings, taken=self._fields)

    @cached_property
    def _format(self) -> formats.Format:
        output, fields = self._output, [*self._fields, *self._label_headings]
        if output.format == "table":
            widths = dict(zip(self._label_headings, output.labels.widths(), strict=False))
            return formats.Table(fields, {**self._widths, **widths})
        if output.format == "jsonl":
            return formats.JsonLines(fields, on_terminal=self._on_terminal)
        is_csv = output.format == "csv"
        is_tsv = output.path is not None and output.path.suffix.lower() == ".tsv"
        return formats.Delimited(
            fields,
            "," if is_csv and not is_tsv else "\t",
            guard=is_csv and not output.raw_csv,
            on_terminal=self._on_terminal,
            header=output.format != "plain",
        )

    def write_rows(self, rows: Iterable[Any]) -> None:
        """Write rows that are all records, all mappings or all tuples."""
        rows = list(rows)
        if not rows or isinstance(rows[0], tuple | list):
            self._offer(list(zip(*rows, strict=True)) or [()] * len(self._fields))
        else:
            getter = itemgetter if isinstance(rows[0], Mapping) else attrgetter
            self._offer([list(map(getter(name), rows)) for name in self._fields])

    def write_columns(self, columns: Mapping[str, Sequence[Any]]) -> None:
        """Write many rows from a column for each field, which is faster than `write_rows`."""
        if len(columns[self._fields[0]]):
            self._offer([columns[name] for name in self._fields])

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
            labels = []
            if self._label_headings:
                labels = self._output.labels.columns(block[self._fields.index("vertex")])
            self._write([*block, *labels])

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
        """A full disk may cut a row short, and its last number would then be wrong."""
        if self._path is not None and self._file is not None:
            with contextlib.suppress(OSError):
                os.ftruncate(self._file.fileno(), self._size)


class _ParquetWriter(RowWriter):
    """Rows go to a CSV draft, which becomes the Parquet file however the run ends."""

    def __init__(self, output: Output, fields: Sequence[str], widths: Mapping[str, int]) -> None:
        assert output.path is not None
        self._target = output.path
        self._folder = tempfile.TemporaryDirectory(prefix="localcore-")
        self._draft = Path(self._folder.name, "rows.csv")
        super().__init__(Output("csv", self._draft, True, output.labels), fields, widths)
        self._guards_file = "status" in fields and has_content(self._target)

    @cached_property
    def _schema(self) -> parquet.Schema:
        return parquet.Schema(self._format.fields, texts=self._label_headings)

    def close(self) -> None:
        with self._folder:
            super().close()
            if self._size:
                parquet.convert(self._draft, self._schema, self._target)

    def _write(self, columns: Sequence[Sequence[Any]]) -> None:
        self._schema.add(columns)
        super()._write(columns)
