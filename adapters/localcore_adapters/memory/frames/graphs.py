"""Sources that number their own vertices: igraph's graphs and scipy's sparse matrices."""

from __future__ import annotations

import itertools
from collections import Counter
from typing import Any

import numpy as np

from localcore.errors import UsageError
from localcore.sources.protocol import Vertex
from localcore_adapters.files.readers.numbered import MAX_UNUSED_VERTICES
from localcore_adapters.memory.frames.adapter import Arcs
from localcore_adapters.rows import sides


def from_igraph(graph: Any) -> Arcs:
    """Vertices go by their attribute `name`, if there is one, and else by their index."""
    vertices: list[Vertex] = list(range(graph.vcount()))
    if "name" in graph.vertex_attributes():
        vertices = graph.vs["name"]
        for name, count in Counter(vertices).items():
            if name is None or count > 1:
                problem = "a vertex has no name" if name is None else f"{name!r} names two vertices"
                raise UsageError(
                    f"in this igraph graph {problem}; give each its own, or go by index after "
                    "del graph.vs['name']"
                )
    pairs = itertools.chain.from_iterable(graph.get_edgelist())
    ends = np.fromiter(pairs, np.int32, 2 * graph.ecount())
    return Arcs(vertices, ends[0::2], ends[1::2], graph.is_directed())


def from_sparse(matrix: Any, bipartite: bool | None) -> Arcs:
    """Each cell that is not zero is an arc from its row to its column, both counted from 0."""
    if matrix.ndim != 2:
        raise UsageError("a sparse array needs rows and columns to be a graph; pass a matrix")
    rows, columns = matrix.shape
    if max(rows, columns) > 2 * matrix.nnz + MAX_UNUSED_VERTICES:
        raise UsageError(
            f"over {MAX_UNUSED_VERTICES:,} of the matrix's vertices, the limit, have no edge; "
            "pass numpy.column_stack(matrix.nonzero())"
        )
    cells = matrix.tocsr(copy=True)
    cells.sum_duplicates()
    tails, heads = cells.nonzero()
    if bipartite or (bipartite is None and rows != columns):
        left, right = map(str, range(rows)), map(str, range(columns))
        vertices = [sides.LEFT + text for text in left] + [sides.RIGHT + text for text in right]
        return Arcs(list(vertices), tails, heads + rows, is_directed=False)
    return Arcs(list(range(max(rows, columns))), tails, heads)
