"""A user's table of labels: a row for each vertex, from a file, a frame or a mapping."""

import glob
import itertools
import logging
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from localcore.errors import SourceError, UsageError, import_extra
from localcore.output.labelled import name_heading, unique
from localcore.output.spreadsheet import unguard
from localcore.textfiles.containers import binary_format, damaged
from localcore.textfiles.decoding import Encoding
from localcore.textfiles.headers import MAX_TITLES, NAMED, find_top, lacks_a_corner
from localcore.textfiles.json_rows import read_json_rows
from localcore.textfiles.tables import VERTEX_HEADERS, read_rows
from localcore.textfiles.text import TextFile, excerpt
from localcore.textfiles.values import spelling

MAX_COLUMNS = 250
_ID_HEADING = re.compile(r".*([ _-][Ii]|I)[Dd]")
_JSON = re.compile(r'\[?\s*\{("|$)|\[$')
_WHOLE_FLOAT = re.compile(r"-?[0-9]{1,15}\.0")
_ROUNDED = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+")

_Row = tuple[int, Sequence[Any]]
"""The number of the line or row, for messages, and its cells."""


class VertexTable(NamedTuple):
    id_heading: str
    headings: tuple[str, ...]
    """Of the other columns."""
    rows: dict[str, Sequence[Any]]
    """Each id with its other cells. An empty cell is None."""


def read_labels(table: object, encoding: str | None) -> VertexTable:
    """The ids are in the column that is named like `vertex` or `id`, or else in the first."""
    if isinstance(table, str | os.PathLike):
        path = os.fsdecode(table)
        if binary_format(path) == "parquet":
            return _table(path, "row", *_from_parquet(path))
        return _table(path, "line", *_from_file(path, Encoding(encoding, "--labels-encoding")))
    from localcore.textfiles.frames import as_ids, columns_of

    if isinstance(table, Mapping) or (
        hasattr(table, "items") and not hasattr(type(table), "columns")
    ):
        # A pandas series may name its ids, as "movieId", and its values, as "title".
        names = getattr(getattr(table, "index", None), "name", None), getattr(table, "name", None)
        header = [
            name if name and isinstance(name, str) else usual
            for name, usual in zip(names, ("vertex", "label"), strict=True)
        ]
        series = columns_of(table)  # This turns a series' NaN into None.
        labels = series[""] if series else (label for _, label in table.items())
        cells: list[Any] = list(zip((vertex for vertex, _ in table.items()), labels, strict=True))
    else:
        if (columns := columns_of(table)) is None:
            raise UsageError("labels takes a file, a frame, or a mapping from ids to names")
        if header := list(columns):
            key = header[_id_place(header)]
            columns[key] = as_ids(columns[key])
        cells = list(zip(*columns.values(), strict=True))
    return _table("labels", "row", header, enumerate(cells, 1))


def _from_file(path: str, encoding: Encoding) -> tuple[list[str], Iterator[_Row]]:
    """Delimited text, a workbook or JSON lines. A file with no header has ids and then names."""
    rows = read_rows(path, encoding, sheets=("vertices", "nodes", "labels"))
    head = list(itertools.islice(rows, 2 * MAX_TITLES))
    if head and path != "-" and _JSON.match(head[0][1][0]):
        rows = read_json_rows(path, encoding)
        _, keys = next(rows)
        return keys, ((line, [cell or None for cell in cells]) for line, cells in rows)
    top = find_top([cells for _, cells in head], lambda cells, _: NAMED * _is_header(cells))
    head = head[top.titles :]
    if head and (top.has_header or _is_header(head[0][1])):
        named = head.pop(0)[1]
        header = [""] * lacks_a_corner(named, [cells for _, cells in head]) + named
    else:
        named, width = [], max((len(cells) for _, cells in head), default=0)
        header = ["vertex", *["label"] * width][:width]
        if width > 1:
            logging.getLogger("localcore").info("%s: read as labels with no header", path)
    body = (
        (line, [unguard(cell) if "'" in cell else cell or None for cell in cells])
        for line, cells in itertools.chain(head, rows)
        if cells != named  # Files that were joined repeat the header.
    )
    return list(map(unguard, header)), body


def _from_parquet(path: str) -> tuple[list[str], Iterator[_Row]]:
    """Cells come as text, as those of any other file do."""
    duckdb = import_extra("duckdb", "tables")
    with damaged(TextFile(path, path), "Parquet"), duckdb.connect() as database:
        table = database.read_parquet(glob.escape(os.path.abspath(path)), hive_partitioning=False)
        # Floats stay numbers, so that `spelling` gives 7 for 7.0.
        cells = (
            f"#{place}" if str(kind) in ("FLOAT", "DOUBLE") else f"#{place}::VARCHAR"
            for place, kind in enumerate(table.types, 1)
        )
        rows = table.select(", ".join(cells)).fetchall()
        header = ["" if name.startswith("__index_level_") else name for name in table.columns]
    return header, enumerate(([spelling(cell) or None for cell in row] for row in rows), 1)


def _is_header(cells: list[str]) -> bool:
    is_named = any(p.fullmatch(cell) for p in VERTEX_HEADERS for cell in cells)
    is_pair = bool(_ID_HEADING.fullmatch(cells[0]) and name_heading(cells[1:]))
    return sum(map(bool, cells)) > 1 and (is_named or is_pair)


def _id_place(header: Sequence[str]) -> int:
    """pandas and R save their row numbers in a first column with no heading."""
    named = [at for at, heading in enumerate(header) if heading]
    found = (at for pattern in VERTEX_HEADERS[:2] for at in named if pattern.fullmatch(header[at]))
    return next(found, named[0] if len(named) > 1 else 0)


def _table(name: str, unit: str, header: list[str], rows: Iterable[_Row]) -> VertexTable:
    def error(problem: str, where: int | None = None) -> SourceError:
        place = name if where is None else f"{name}, {unit} {where}"
        return SourceError(f"{place}: {problem}", fatal=True)

    if not header:
        raise error("it is empty; give a row for each vertex")
    key = _id_place(header)
    others = [at for at, heading in enumerate(header) if heading and at != key]
    if not others:
        raise error("labels need a column of ids and at least one more; add a column of names")
    if len(others) > MAX_COLUMNS:
        raise error(f"there are more than {MAX_COLUMNS} columns, the limit; drop some")
    found: dict[str, Sequence[Any]] = {}
    width, pick = len(header), itemgetter(key, *others)
    for where, cells in rows:
        if len(cells) < width:
            cells = [*cells, *[None] * (width - len(cells))]
        elif len(cells) > width and any(cells[width:]):
            raise error("there are more cells than headings; quote any with the delimiter", where)
        if (picked := pick(cells))[0] is None:
            raise error("the id is empty; fill it in or drop the row", where)
        vertex, labels = str(picked[0]), picked[1:]
        if "E+" in vertex and _ROUNDED.fullmatch(vertex):
            raise error(f"a spreadsheet has rounded the id to {vertex}; save ids as text", where)
        if found.setdefault(vertex, labels) != labels:
            raise error(f"{excerpt(vertex)} has other labels in an earlier row; keep one", where)
    if not found:
        raise error("there are no rows; give one for each vertex")
    if all(map(_WHOLE_FLOAT.fullmatch, found)):  # As pandas saves whole numbers beside a gap.
        found |= {vertex.removesuffix(".0"): labels for vertex, labels in found.items()}
    return VertexTable(header[key], tuple(unique((header[at] for at in others), ())), found)
