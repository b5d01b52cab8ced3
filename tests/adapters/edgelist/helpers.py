import asyncio

import networkx as nx
import numpy as np

from localcore_adapters.edgelist import open_source


def write(folder, content, name="graph.txt"):
    """In text, " / " separates lines."""
    path = folder / name
    if isinstance(content, str):
        content = (content.replace(" / ", "\n") + "\n").encode()
    path.write_bytes(content)
    return path


def graph_of(arrays):
    """Checks that the lists are sorted, simple and symmetric on the way."""
    names = arrays.ids.vertices(np.arange(len(arrays.offsets) - 1))
    assert arrays.ids.positions(names).tolist() == list(range(len(names)))
    graph = nx.Graph()
    graph.add_nodes_from(names)
    for position, name in enumerate(names):
        targets = arrays.targets[arrays.offsets[position] : arrays.offsets[position + 1]].tolist()
        assert targets == sorted(set(targets) - {position})
        graph.add_edges_from((name, names[target]) for target in targets)
    assert 2 * graph.number_of_edges() == len(arrays.targets) == arrays.offsets[-1]
    return graph


def load(path, **options):
    """The graph in the file, with the index's summary as `graph.graph`."""

    async def run():
        adapter = open_source(path, options)
        graph = graph_of(await adapter.arrays())
        graph.graph.update(await adapter.summary())
        await adapter.aclose()
        return graph

    return asyncio.run(run())


def edge_set(graph):
    return {frozenset(map(str, edge)) for edge in graph.edges()}


def edges(text):
    """From "a-b b-c", where an underscore is a space."""
    return {frozenset(pair.replace("_", " ").split("-")) for pair in text.split()}
