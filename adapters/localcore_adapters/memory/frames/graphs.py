"""Sources that number their own vertices: igraph's graphs and scipy's sparse matrices."""

from __future__ import annotations

import itertools
import logging
from collections import Counter
from typing import Any

import numpy as np

from localcore.errors import UsageError
from localcore.kernels.decimals import first_bad
from localcore.sources.protocol import Vertex
from localcore_adapters.files.readers.numbered import MAX_UNUSED_VERTICES
from localcore_adapters.memory.frames.adapter import Arcs
from localcore_adapters.rows import sides, weights
from localcore_adapters.rows.batches import Cells, text_at, weights_of
from localcore_adapters.rows.notation import Notation
from localcore_adapters.rows.options import RowOptions

logger = logging.getLogger("localcore")


def from_igraph(graph: Any, options: RowOptions) -> Arcs:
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
    arcs = Arcs(vertices, ends[0::2], ends[1::2], graph.is_directed())
    if options.weight is None:
        return arcs
    if options.weight not in graph.edge_attributes() and graph.ecount():
        raise weights.no_weights("the igraph graph", options.weight)
    cells = graph.es[options.weight] if graph.ecount() else []
    return _weighed(arcs, cells, "the igraph graph", options)


def from_sparse(matrix: Any, options: RowOptions) -> Arcs:
    """Each cell that is not zero is an arc from its row to its column, both counted from 0."""
    if matrix.ndim != 2:
        raise UsageError("a sparse array needs rows and columns to be a graph; pass a matrix")
    rows, columns = matrix.shape
    if max(rows, columns) > 2 * matrix.nnz + MAX_UNUSED_VERTICES:
        raise UsageError(
            f"over {MAX_UNUSED_VERTICES:,} of the matrix's vertices, the limit, have no edge; "
            "pass numpy.column_stack(matrix.nonzero())"
        )
    if options.weight is None:
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
    cells = matrix.tocoo()
    tails, heads, values = (part[cells.data != 0] for part in (cells.row, cells.col, cells.data))
    if options.bipartite or (options.bipartite is None and rows != columns):
        left, right = map(str, range(rows)), map(str, range(columns))
        vertices = [sides.LEFT + text for text in left] + [sides.RIGHT + text for text in right]
        arcs = Arcs(list(vertices), tails, heads + rows, is_directed=False)
    else:
        arcs = Arcs(list(range(max(rows, columns))), tails, heads)
    if options.weight is None:
        return arcs
    weights.check_unnamed("the matrix", options.weight)
    values = values.astype(np.uint8) if values.dtype == bool else values
    return _weighed(arcs, values, "the matrix", options)


def _weighed(arcs: Arcs, cells: Cells, label: str, options: RowOptions) -> Arcs:
    found = np.where(arcs.tails == arcs.heads, 0, weights_of(cells, Notation()))
    if (bad := first_bad(found)) is not None:
        tail, head = (str(arcs.vertices[ends[bad]]) for ends in (arcs.tails, arcs.heads))
        raise weights.refusal(text_at(cells, bad), tail, head, label)
    logger.info("%s is read with %s", label, *weights.merging(options, arcs.is_directed))
    return arcs._replace(weights=found)
