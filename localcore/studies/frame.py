"""The user's own ids to draw from, and their groups."""

import itertools
import logging
import os
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from localcore.errors import SourceError, UsageError
from localcore.output.spreadsheet import unguard
from localcore.sources.protocol import Vertex
from localcore.textfiles import read_rows, read_vertices
from localcore.textfiles.decoding import Encoding
from localcore.textfiles.frames import as_ids, columns_of, id_heading
from localcore.textfiles.headers import MAX_TITLES
from localcore.textfiles.tables import VERTEX_HEADERS
from localcore.textfiles.text import excerpt

Ids: TypeAlias = str | os.PathLike[str] | Iterable[Vertex]

MAX_GROUPS = 250
"""Every pair of groups gets a difference."""
_BLANK = "(blank)"


@dataclass(frozen=True)
class Frame:
    name: str
    entries: list[tuple[Vertex, str]]
    """Each id as it was given, with its group."""

    def groups(self, canonical: Callable[[Vertex], Vertex]) -> dict[Vertex, str]:
        """Each distinct vertex with its group, in the frame's order."""
        groups: dict[Vertex, str] = {}
        for vertex, group in self.entries:
            if (earlier := groups.setdefault(canonical(vertex), group)) != group:
                raise _error(
                    self.name,
                    f"{excerpt(str(vertex))} is in the groups {excerpt(earlier)} and "
                    f"{excerpt(group)}; keep one of its rows",
                )
        return groups


def read_frame(
    ids: Ids | None, group_by: str | None, source: object, encoding: str | None
) -> Frame | None:
    is_file = isinstance(ids, str | os.PathLike)
    columns = None if is_file or ids is None else columns_of(ids)
    if group_by is not None and not is_file and not columns:
        raise UsageError("--group-by names a column of the frame's table; pass one with --frame")
    if ids is None:
        return None
    if isinstance(ids, str | os.PathLike):
        name = os.fsdecode(ids)
        given = Encoding(encoding, "--frame-encoding")
        if group_by is None:
            rows = _alike(read_vertices(name, given))
        else:
            rows = _grouped(name, given, group_by)
        if hasattr(source, "has_node"):
            rows = _as_nodes(rows, source)
    elif columns is not None:
        name, rows = "the frame", _of_columns(columns, group_by)
    elif isinstance(ids, bytes) or not isinstance(ids, Iterable):
        raise UsageError("frame takes a file, a data frame or a collection of ids")
    else:
        name, rows = "the frame", _alike(ids.tolist() if hasattr(ids, "tolist") else ids)
    if not (entries := list(rows)):
        raise _error(name, "there are no ids; give one on each line")
    groups = dict.fromkeys(group for _, group in entries)
    if len(groups) > MAX_GROUPS:
        raise _error(
            name,
            f"{group_by!r} has {len(groups):,} values, past the limit of {MAX_GROUPS} groups; "
            "merge some, or choose another column",
        )
    _warn_of_twins(name, groups)
    return Frame(name, entries)


def _alike(ids: Iterable[Vertex]) -> Iterator[tuple[Vertex, str]]:
    return ((vertex, "") for vertex in ids)


def _of_columns(
    columns: dict[str, list[Any]], group_by: str | None
) -> Iterator[tuple[Vertex, str]]:
    if group_by is not None and group_by not in columns:
        seen = ", ".join(map(excerpt, list(columns)[:8]))
        raise UsageError(f"no column is named {excerpt(group_by)}; the frame has {seen}")
    ids = as_ids(columns[id_heading([name for name in columns if name != group_by])])
    if group_by is None:
        return _alike(ids)
    groups = (_BLANK if cell in (None, "") else str(cell) for cell in columns[group_by])
    return zip(ids, groups, strict=True)


def _as_nodes(rows: Iterable[tuple[Vertex, str]], graph: Any) -> Iterator[tuple[Vertex, str]]:
    """A file holds text, and a networkx graph's nodes are often numbers."""
    nodes = {str(node): node for node in graph if not graph.has_node(str(node))}
    return ((nodes.get(str(text), text), group) for text, group in rows)


def _grouped(path: str, encoding: Encoding, group_by: str) -> Iterator[tuple[Vertex, str]]:
    rows = read_rows(path, encoding)
    header = _header(path, rows, group_by)
    named = [at for at, cell in enumerate(header) if _is_named(cell, group_by)]
    others = [at for at, cell in enumerate(header) if cell and at not in named]
    if len(named) > 1 or not others:
        raise _error(path, f"the header must name the ids' column, and {excerpt(group_by)} once")
    likely = (at for pattern in VERTEX_HEADERS for at in others if pattern.fullmatch(header[at]))
    column = next(likely, others[0])
    for line, cells in rows:
        where = f"{path}, line {line}"
        if any(cells[len(header) :]):
            raise _error(where, "there are more cells than headings; quote any with the delimiter")
        cells += [""] * len(header)
        if not cells[column]:
            raise _error(where, f"{excerpt(header[column])} has no id; fill it or drop the row")
        if cells[: len(header)] != header:  # Files that were joined repeat it.
            yield unguard(cells[column]), unguard(cells[named[0]]) or _BLANK


def _header(path: str, rows: Iterator[tuple[int, list[str]]], group_by: str) -> list[str]:
    """The first row that names the column, unless an earlier one is plainly the header."""
    widest: list[str] = []
    for _, cells in itertools.islice(rows, MAX_TITLES):
        if any(_is_named(cell, group_by) for cell in cells):
            return cells
        filled = list(filter(None, cells))
        widest = max(widest, filled, key=len)
        if filled[1:] and any(p.fullmatch(cell) for p in VERTEX_HEADERS for cell in filled):
            break
    seen = ", ".join(map(excerpt, widest[:8])) or "nothing"
    raise _error(path, f"no column is named {excerpt(group_by)}; the header has {seen}")


def _warn_of_twins(name: str, groups: Iterable[str]) -> None:
    spellings: dict[str, str] = {}
    for group in groups:
        plain = " ".join(unicodedata.normalize("NFKC", group).casefold().rstrip(".").split())
        if (twin := spellings.setdefault(plain, group)) != group:
            logging.getLogger("localcore").warning(
                "%s: %s and %s count as two groups; if they are one, spell them alike",
                *(name, excerpt(twin), excerpt(group)),
            )


def _is_named(cell: str, name: str) -> bool:
    return cell.casefold() == name.strip().casefold()


def _error(where: str, problem: str) -> SourceError:
    return SourceError(f"{where}: {problem}", fatal=True)
