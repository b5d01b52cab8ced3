"""The lists that a table of arcs should give, by networkx, and those that an adapter gives."""

import networkx as nx
import numpy as np

DIRECTIONS = ["either", "mutual", "out", "in"]


def supporters(rows, direction, is_edge=lambda *row: True):
    """Each row begins with an arc's two ends."""
    graph = nx.DiGraph((str(u), str(v)) for u, v, *rest in rows if u != v and is_edge(u, v, *rest))
    graph.add_nodes_from(str(end) for row in rows for end in row[:2])
    if direction in ("either", "mutual"):
        graph = graph.to_undirected(reciprocal=direction == "mutual")
    graph = graph.reverse() if direction == "in" else graph
    return {vertex: sorted(graph[vertex]) for vertex in graph}


async def lists_in_arrays(adapter):
    arrays = await adapter.arrays()
    ids = arrays.ids.vertices(np.arange(len(arrays.offsets) - 1))
    rows = np.split(arrays.targets, arrays.offsets[1:-1])
    return {vertex: sorted(ids[u] for u in rows[i]) for i, vertex in enumerate(ids)}
