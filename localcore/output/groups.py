"""Results that are a part of the graph: rows, with the known edges among their vertices."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from localcore.output.graphs import Edges
from localcore.output.labelled import labels_of, unique
from localcore.output.printable import label
from localcore.output.results import Part, Result, Rows
from localcore.output.words import core_name, directed, sentence, vertex_count
from localcore.records import CoreMember, CoreNumber, Number

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure

    from localcore.output.plots import Target
    from localcore.output.rings import Onion

N = TypeVar("N", bound=CoreNumber | CoreMember)

_NOT_ATTRIBUTES = "vertex", "fetches", "as_of"


class Caption(NamedTuple):
    """A group in words, for its summary and its picture."""

    title: str
    verdict: str
    is_nearest_first: bool = False
    """Whether the first row is the vertex that was asked about."""


class Members(Rows[N]):
    """Rows that know the edges among their vertices."""

    def __init__(
        self, rows: Iterable[N] = (), edges: Edges | None = None, caption: Caption | None = None
    ) -> None:
        super().__init__(rows)
        self._edges = edges or Edges.of([], [], None, "either")
        self._caption: Caption = caption or Caption("Vertices", "")

    def to_networkx(self) -> networkx.Graph[Any]:
        """The vertices and the known edges among them.

        Each vertex has its row's numbers and labels as attributes, and each edge any ``weight``.
        It is a `networkx.DiGraph` under the directions ``out`` and ``in``.
        """
        return self._edges.to_networkx({row.vertex: _attributes(row) for row in self})

    def _summary(self) -> list[str]:
        title, verdict, _ = self._caption
        words = " ".join(map(sentence, filter(None, [title, verdict])))
        return [words, vertex_count(len(self)) + self._statuses()]

    def _draw(self, path: Target) -> Figure:
        from localcore.output.group_plots import plot_group
        from localcore.output.networks import MOST_DRAWN

        drawn = self[:MOST_DRAWN]
        arcs, _ = self._edges.among(row.vertex for row in drawn)
        return plot_group(drawn, len(self), arcs, self._edges.is_directed, self._caption, path)


class Extract(Members[CoreMember]):
    """What `extract` returns: a list with a `CoreMember` for each vertex of one core.

    It shows itself as a table. `plot` draws the whole graph's shells as rings, with this core in
    colour, and `to_networkx` gives the core as a graph.
    """

    def __init__(
        self,
        rows: Iterable[CoreMember] = (),
        edges: Edges | None = None,
        caption: Caption | None = None,
        onion: Onion | None = None,
    ) -> None:
        super().__init__(rows, edges, caption)
        self._onion = onion

    def _draw(self, path: Target) -> Figure:
        from localcore.output.rings import plot_rings

        return super()._draw(path) if self._onion is None else plot_rings(self._onion, path)


class _Group(Result):
    """Shows itself through its rows, which are `Members` once a public call has returned it."""

    __slots__ = ()
    rows: Sequence[CoreNumber]

    def to_networkx(self) -> networkx.Graph[Any]:
        """The group's vertices and the known edges among them. It sends no request.

        Each vertex has its row's numbers and labels as attributes, and each edge any ``weight``.
        It is a `networkx.DiGraph` under the directions ``out`` and ``in``.
        """
        return self._members().to_networkx()

    def _members(self) -> Members[CoreNumber]:
        return self.rows if isinstance(self.rows, Members) else Members(self.rows)

    def _parts(self) -> list[Part]:
        return self._members()._parts()

    def _draw(self, path: Target) -> Figure:
        return self._members()._draw(path)


@dataclass(frozen=True, slots=True, repr=False)
class Innermost(_Group):
    """What `innermost` returns: the deepest core that was found, or the deepest vertices.

    It shows itself as a table. `plot` draws the vertices and their edges, and `to_networkx` gives
    them as a graph.

    Attributes
    ----------
    lower, upper
        Proved bounds on the degeneracy, which is the graph's largest core number. `upper` is None
        unless every vertex is known.
    rows
        A `CoreNumber` for each vertex, deepest first.
    """

    lower: Number
    upper: Number | None
    rows: Sequence[CoreNumber]


@dataclass(frozen=True, slots=True, repr=False)
class Community(_Group):
    """What `community` returns: proved members of a vertex's connected part of the `k`-core.

    It shows itself as a table. `plot` draws the members and their edges, and `to_networkx` gives
    them as a graph.

    Attributes
    ----------
    k
        Which core.
    complete
        Whether `rows` has all the members. Otherwise more may lie behind unread or private lists.
    rows
        A `CoreNumber` for each member, the vertex itself first and then the nearest. It is empty
        if the vertex is not proved to be in the core.
    """

    k: Number
    complete: bool
    rows: Sequence[CoreNumber]


def innermost_caption(found: Innermost, top: int | None, direction: str) -> Caption:
    title = f"The deepest core found: the {core_name(found.lower, direction)}"
    verdict = f"the {directed('degeneracy', direction)} is "
    if found.upper is None:
        verdict += (
            f"at least {found.lower}; a deeper core may lie unread, behind a private list or in "
            "another component"
        )
    else:
        verdict += str(found.lower)
    if top is not None:
        title = f"The {len(found.rows):,} deepest vertices found"
    return Caption(title, verdict)


def community_caption(found: Community, vertex: Hashable, direction: str) -> Caption:
    core = f"the {core_name(found.k, direction)}"
    if not found.rows and found.k == 0:
        verdict = "the vertex's list is unread, and no list that is known names it"
    elif not found.rows:
        verdict = f"the vertex is not {'' if found.complete else 'proved to be '}in {core}"
    elif found.complete:
        verdict = f"this is the whole of the vertex's part of {core}"
    else:
        verdict = (
            f"these are in {core}, and more may be: some lists around them are unread or private"
        )
    return Caption(f"Around {label(vertex, 24)} in {core}", verdict, is_nearest_first=True)


def _attributes(row: Any) -> dict[str, Any]:
    """Without those that are None, which networkx cannot write to GraphML or GEXF."""
    fields = dataclasses.fields(getattr(row, "plain_record", row))
    values = {f.name: getattr(row, f.name) for f in fields if f.name not in _NOT_ATTRIBUTES}
    labels = labels_of(row)
    values.update(zip(unique(labels, taken=values), labels.values(), strict=True))
    return {name: value for name, value in values.items() if value is not None}
