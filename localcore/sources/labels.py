"""Names and other columns for a source's vertices: from the user's table, and from the source."""

from __future__ import annotations

import itertools
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from localcore.errors import UsageError
from localcore.output.labelled import name_heading, with_labels
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    from localcore.textfiles.vertex_tables import VertexTable

T = TypeVar("T")

_OWN_HEADING = "label"
_MOST_SUGGESTED, _MEASURED = 5, 1000
_ENOUGH_TO_TELL = 5
"""Fewer rows may all lack a label by chance."""


class OwnLabels(Protocol):
    """The labels that a source carries, as a GML file does."""

    def of(self, vertices: Sequence[Vertex]) -> list[str | None]: ...

    def owners(self, label: str) -> list[Vertex]:
        """The vertices with this label, whatever its letter case."""


class Labels:
    """The columns to join onto rows. There are none until a session has called `attach`.

    `given` is a file, a frame or a mapping; None or True for the source's own labels alone; or
    False for no labels at all.
    """

    def __init__(self, given: object = None, encoding: str | None = None) -> None:
        self.headings: tuple[str, ...] = ()
        self._uses_own = given is not False
        self._own: OwnLabels | None = None
        self._table: VertexTable | None = None
        if given is not None and not isinstance(given, bool):
            from localcore.textfiles.vertex_tables import read_labels

            self._table = read_labels(given, encoding)
        self._canonical: Callable[[Vertex], Vertex] = str
        self._rows: dict[str, Sequence[Any]] = {}
        """By the id as text, since a file's "7" stands for a networkx graph's 7."""
        self._sides: Sequence[str] = ()
        self._has_matched = False
        self._asked = 0
        self._last_asked: Vertex = None

    def attach(
        self, canonical: Callable[[Vertex], Vertex], own: OwnLabels | None, sides: Sequence[str]
    ) -> None:
        """Take an open source's spelling of ids, its own labels, and the names of its two sides.

        A table whose column of ids is named as one side has that side's ids without their L or R.
        """
        given: tuple[str, ...] = ()
        if table := self._table:
            given, self._canonical, self._sides = table.headings, canonical, sides
            prefixes = dict(zip(map(str.casefold, sides), "LR", strict=False))
            prefix = prefixes.get(table.id_heading.casefold(), "")
            self._rows = {str(canonical(prefix + v)): row for v, row in table.rows.items()}
        is_replaced = _OWN_HEADING in map(str.casefold, given)
        self._own = own if self._uses_own and not is_replaced else None
        self.headings = (_OWN_HEADING,) * (self._own is not None) + given

    def columns(self, vertices: Iterable[Vertex]) -> list[Sequence[Any]]:
        """For each heading, a cell for each vertex. A vertex with no label gets None."""
        vertices = list(vertices)
        columns: list[Sequence[Any]] = [self._own.of(vertices)] if self._own else []
        if self._table:
            get = self._rows.get
            rows = [get(str(v)) or get(str(self._canonical(v))) for v in vertices]
            self._has_matched |= any(rows)
            self._asked += len(vertices)
            self._last_asked = vertices[-1] if vertices else self._last_asked
            columns += [[r and r[at] for r in rows] for at in range(len(self._table.headings))]
        return columns

    def widths(self) -> list[int]:
        """For each heading, the length of the longest among the first labels, to align a table."""
        first = list(itertools.islice(self._rows.values(), _MEASURED))
        given = [max(len(str(cell)) for cell in column) for column in zip(*first, strict=True)]
        return [0] * (self._own is not None) + given

    def join(self, rows: Iterable[T]) -> list[T]:
        """Each record with a field for each heading."""
        records: list[Any] = list(rows)
        if not (self.headings and records):
            return records
        return with_labels(records, self.headings, self.columns(row.vertex for row in records))

    def names(self, vertices: Sequence[Vertex]) -> list[str]:
        """What a picture calls each vertex: its name among the labels, or else its id."""
        columns = dict(zip(self.headings, self.columns(vertices), strict=True))
        names = columns.get(name_heading(self.headings) or "", vertices)
        return [str(v if name is None else name) for v, name in zip(vertices, names, strict=True)]

    def owners(self, name: Vertex) -> list[Vertex]:
        """A few of the vertices that are labelled with this name."""
        text = str(name).strip()
        own = self._own.owners(text) if self._own else []
        found = dict.fromkeys([*own, *self._ids_by_name.get(text.casefold(), ())])
        return [vertex for vertex in found if vertex != str(name)][:_MOST_SUGGESTED]

    def refuse_for_edges(self, instead: str) -> None:
        """Raise if the user gave a table, since rows of edges have no column `vertex` to join."""
        if self._table:
            raise UsageError(
                f"labels join rows of vertices, and these are rows of edges; drop --labels, or "
                f"{instead}"
            )

    def warn_if_unused(self) -> None:
        """A table that matches no row most likely has other ids than the source."""
        if self._asked >= _ENOUGH_TO_TELL and not self._has_matched:
            step = "if another of their columns has the ids, name it 'vertex'"
            if any(self._sides):
                sides = " or ".join(map(repr, self._sides))
                step = f"name their column of ids {sides}, or put L or R before each id"
            logging.getLogger("localcore").warning(
                "no row is among the labels, which have ids such as %.60r and not %.60r; %s",
                next(iter(self._rows)),
                self._last_asked,
                step,
            )
            self._asked = 0

    @cached_property
    def _ids_by_name(self) -> dict[str, list[str]]:
        """Where no column is plainly that of the names, any column may be."""
        headings = self._table.headings if self._table else ()
        named, found = name_heading(headings), defaultdict(list)
        for at in (at for at, heading in enumerate(headings) if named in (None, heading)):
            for vertex, cells in self._rows.items():
                if cells[at] is not None:
                    found[str(cells[at]).strip().casefold()].append(vertex)
        return found
