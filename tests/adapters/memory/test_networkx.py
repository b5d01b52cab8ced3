import networkx as nx
import numpy as np
import pytest

from localcore import MissingVertex
from localcore.errors import UsageError
from localcore.sources.registry import open_adapter

IDS = [0, "0", (1, 2), frozenset("ab"), 2.5, "x", "y", b"z"]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("direction", ["either", "mutual"])
async def test_any_class_reads_as_a_simple_graph_under_its_own_ids(kind, direction):
    arcs = [(IDS[u], IDS[v]) for u, v in np.random.default_rng(0).integers(8, size=(30, 2))]
    graph = kind(arcs)
    graph.add_node("alone")
    joins = all if direction == "mutual" and graph.is_directed() else any
    truth = {
        v: {u for u in graph if u != v and joins([(u, v) in arcs, (v, u) in arcs])} for v in graph
    }
    adapter = open_adapter(graph, {"direction": direction})
    arrays = await adapter.arrays()
    assert await adapter.degrees([*graph, "unknown"]) == {v: len(truth[v]) for v in graph}
    for vertex, position in zip(graph, arrays.ids.positions(list(graph)), strict=True):
        row = arrays.targets[arrays.offsets[position] : arrays.offsets[position + 1]]
        for found in (await adapter.neighbors(vertex), arrays.ids.vertices(row)):
            assert (set(found), len(found)) == (truth[vertex], len(truth[vertex]))


async def test_an_empty_graph():
    adapter = open_adapter(nx.Graph())
    assert await adapter.random_vertices(3, 0) == []
    assert (await adapter.arrays()).offsets.tolist() == [0]
    with pytest.raises(MissingVertex):
        await adapter.neighbors(0)


@pytest.mark.parametrize("options", [{"direction": "up"}, {"table": "edges"}])
def test_wrong_options(options):
    with pytest.raises(UsageError, match=next(iter(options))):
        open_adapter(nx.Graph(), options)
