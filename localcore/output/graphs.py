"""Known edges, kept apart from their source, and as a networkx graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

if TYPE_CHECKING:
    import networkx
    from numpy.typing import NDArray

Pair: TypeAlias = tuple[Hashable, Hashable]


@dataclass(frozen=True)
class Edges:
    """The edges among a group, as arrays, which take little memory and outlive the source.

    The neighbours that count for ``vertices[i]`` are ``targets[offsets[i]:offsets[i + 1]]``.
    """

    vertices: Sequence[Hashable]
    offsets: NDArray[Any]
    targets: NDArray[Any]
    weights: NDArray[Any] | None
    direction: str

    @classmethod
    def of(
        cls,
        vertices: Sequence[Hashable],
        pairs: Sequence[Pair],
        weights: Sequence[float] | None,
        direction: str,
    ) -> Self:
        """From pairs of a vertex and a neighbour that counts for it."""
        import numpy as np

        place = {vertex: at for at, vertex in enumerate(vertices)}
        owners, targets = (np.array([place[pair[end]] for pair in pairs], int) for end in (0, 1))
        order = owners.argsort(kind="stable")
        offsets = owners[order].searchsorted(np.arange(len(vertices) + 1))
        values = None if weights is None else np.array(weights)[order]
        return cls(vertices, offsets, targets[order], values, direction)

    @property
    def is_directed(self) -> bool:
        return self.direction in ("out", "in")

    def among(self, vertices: Iterable[Hashable]) -> tuple[list[Pair], list[float] | None]:
        """The arcs, or each edge once, between these vertices; and their weights."""
        import numpy as np

        wanted, ids = set(vertices), self.vertices
        is_wanted = np.fromiter(map(wanted.__contains__, ids), bool, len(ids))
        tails, heads = np.arange(len(ids)).repeat(np.diff(self.offsets)), self.targets
        if self.direction == "in":
            tails, heads = heads, tails
        is_kept = is_wanted[tails] & is_wanted[heads] & ((tails < heads) | self.is_directed)
        ends = zip(tails[is_kept].tolist(), heads[is_kept].tolist(), strict=True)
        weights = None if self.weights is None else self.weights[is_kept].tolist()
        return [(ids[u], ids[v]) for u, v in ends], weights

    def to_networkx(self, vertices: Mapping[Hashable, dict[str, Any]]) -> networkx.Graph[Any]:
        """The graph on `vertices`, which come with their attributes."""
        edges, weights = self.among(vertices)
        return as_networkx(
            edges, "out" if self.is_directed else "either", weights, vertices.items()
        )


def as_networkx(
    pairs: Iterable[Pair],
    direction: str,
    weights: Iterable[float] | None = None,
    vertices: Iterable[tuple[Hashable, dict[str, Any]]] = (),
) -> networkx.Graph[Any]:
    """Each pair is a vertex and a neighbour that counts for it. Under `in`, its arc is reversed."""
    import networkx

    is_directed = direction in ("out", "in")
    graph: networkx.Graph[Any] = networkx.DiGraph() if is_directed else networkx.Graph()
    graph.add_nodes_from(vertices)
    edges = ((u, v) for v, u in pairs) if direction == "in" else pairs
    if weights is None:
        graph.add_edges_from(edges)
    else:
        graph.add_weighted_edges_from((*edge, w) for edge, w in zip(edges, weights, strict=True))
    return graph
