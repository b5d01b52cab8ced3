"""Rows as a Parquet file, which DuckDB makes from a CSV draft."""

import glob
import numbers
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from localcore.errors import LocalcoreError, import_extra
from localcore.output.files import replacing
from localcore.output.formats import Column

# The types of columns that hold only nulls. Any other such column is one of numbers.
_WHEN_EMPTY = {"vertex": "VARCHAR", "status": "VARCHAR", "exact": "BOOLEAN", "member": "BOOLEAN"}
_COPY = """
COPY (FROM read_csv(
    $draft, columns = $columns, header = true, auto_detect = false, delim = ',', quote = '"',
    escape = '"', new_line = '\\n', hive_partitioning = false, parallel = false
)) TO $target (FORMAT parquet)
"""
_JOIN = """
COPY (FROM read_parquet($drafts, union_by_name = true, hive_partitioning = false))
TO $target (FORMAT parquet)
"""


class Schema:
    """The narrowest type for each column that holds all the values seen. Each may be null.

    The columns named in `texts` are text even if they hold only nulls.
    """

    def __init__(self, fields: Sequence[str], texts: Iterable[str]) -> None:
        self._seen: dict[str, set[str]] = {field: set() for field in fields}
        self._seen |= {field: {"VARCHAR"} for field in texts}

    def add(self, columns: Sequence[Column]) -> None:
        for seen, column in zip(self._seen.values(), columns, strict=True):
            types = {*map(_type_of, set(map(type, column)) - {type(None)})}
            if types == {"BIGINT"} and max(map(abs, filter(None, column)), default=0) >= 2**63:
                types = {"VARCHAR"}  # Text keeps every digit of an unsigned 64-bit number.
            seen.update(types)

    def types(self) -> dict[str, str]:
        return {
            field: _widest(seen) if seen else _WHEN_EMPTY.get(field, "BIGINT")
            for field, seen in self._seen.items()
        }


def convert(draft: Path, schema: Schema, path: Path) -> None:
    """Write the CSV file `draft` to `path` as Parquet. Temporary files go beside the draft."""
    target = draft.with_suffix(".parquet")
    values = {"draft": glob.escape(str(draft)), "columns": schema.types(), "target": str(target)}
    with _making(path, target) as database:
        database.execute(_COPY, values)


@contextmanager
def from_queries(path: Path) -> Iterator[Callable[[str], None]]:
    """Yields a function that takes SQL queries. At the end, their rows are written to `path`."""
    with tempfile.TemporaryDirectory(prefix="localcore-") as folder:
        target, drafts = Path(folder, "all.parquet"), list[str]()
        with _making(path, target) as database:

            def add(query: str) -> None:
                drafts.append(str(Path(folder, f"{len(drafts)}.parquet")))
                database.execute(f"COPY ({query}) TO ? (FORMAT parquet)", drafts[-1:])

            yield add
            database.execute(_JOIN, {"drafts": [*map(glob.escape, drafts)], "target": str(target)})


@contextmanager
def _making(path: Path, target: Path) -> Iterator[Any]:
    """A connection with which to write `target`, which is then copied to `path`."""
    duckdb = import_extra("duckdb", "tables")
    try:
        with duckdb.connect(
            config={"temp_directory": str(target.parent), "threads": 1}
        ) as database:
            yield database.execute("SET enable_progress_bar = false")
    except duckdb.Error as error:
        cause = str(error).partition("\n")[0]
        raise LocalcoreError(f"cannot write {path}: {cause}; try a .csv file") from error
    with target.open("rb") as made, replacing(path) as file:
        shutil.copyfileobj(made, file)


def _type_of(kind: type) -> str:
    if kind.__name__ == "bool":  # Python's or numpy's.
        return "BOOLEAN"
    if issubclass(kind, numbers.Real):
        return "BIGINT" if issubclass(kind, numbers.Integral) else "DOUBLE"
    return "VARCHAR"


def _widest(types: set[str]) -> str:
    if types == {"BIGINT", "DOUBLE"}:
        return "DOUBLE"
    return min(types) if len(types) == 1 else "VARCHAR"
