"""Known edges as a networkx graph."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import networkx


def as_networkx(
    pairs: Iterable[tuple[Hashable, Hashable]],
    direction: str,
    weights: Iterable[float] | None = None,
) -> "networkx.Graph[Any]":
    """Under `out` or `in`, each pair is a vertex and a supporter, and becomes the true arc."""
    import networkx

    graph: networkx.Graph[Any] = (
        networkx.DiGraph() if direction in ("out", "in") else networkx.Graph()
    )
    edges = ((u, v) for v, u in pairs) if direction == "in" else pairs
    if weights is None:
        graph.add_edges_from(edges)
    else:
        graph.add_weighted_edges_from((*edge, w) for edge, w in zip(edges, weights, strict=True))
    return graph
