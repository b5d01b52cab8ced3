"""`out` and `in` on graph files, against igraph."""

import json
import random

import igraph
import networkx as nx
import numpy as np
import pytest

import localcore
from localcore_adapters.files import open_source
from localcore_adapters.index import runs
from tests.adapters.files.helpers import write

SIZE = 40


def arcs_of(seed):
    """From 1, with loops and repeats."""
    rng = random.Random(seed)
    return [(rng.randint(1, SIZE), rng.randint(1, rng.choice([20, SIZE]))) for _ in range(260)]


def lines(top, row, bottom=""):
    return lambda arcs, path: path.write_text(top + "".join(row.format(*a) for a in arcs) + bottom)


def digraph(arcs):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(1, SIZE + 1))
    graph.add_edges_from(arcs)
    return graph


def dense(arcs):
    """Without loops, with which a small matrix could as well have two sides."""
    return nx.to_numpy_array(digraph(arc for arc in arcs if arc[0] != arc[1]), dtype=int)


WRITERS = {
    "plain.txt": lines("", "{} {}\n"),
    "reversed.csv": lines("target,source\n", "{1},{0}\n"),
    "out.konect": lines("% asym unweighted\n", "{} {}\n"),
    "g.mtx": lines(
        f"%%MatrixMarket matrix coordinate pattern general\n{SIZE} {SIZE} 260\n", "{} {}\n"
    ),
    "g.net": lines(f"*Vertices {SIZE}\n*Arcs\n", "{} {}\n"),
    "g.gr": lines(f"p sp {SIZE} 260\n", "a {} {} 1\n"),
    "g.sif": lines("", "{} pd {}\n"),
    "g.dl": lines(f"DL n={SIZE} format=edgelist1\ndata:\n", "{} {}\n"),
    "g.dot": lines("digraph {\n", "{} -> {};\n", "}"),
    "g.gdf": lines("nodedef>name\nedgedef>node1,node2,directed\n", "{},{},true\n"),
    "g.nt": lines("", "<{}> <p> <{}> .\n"),
    "g.gml": lines("graph [ directed 1\n", "edge [ source {} target {} ]\n", "]"),
    "g.graphml": lambda arcs, path: nx.write_graphml(digraph(arcs), path),
    "g.gexf": lambda arcs, path: nx.write_gexf(digraph(arcs), path),
    "g.adjlist": lambda arcs, path: nx.write_adjlist(digraph(arcs), path),
    "g.json": lambda arcs, path: path.write_text(json.dumps(nx.adjacency_data(digraph(arcs)))),
    "matrix.txt": lambda arcs, path: np.savetxt(path, dense(arcs), "%d"),
}


def check(source, arcs, direction):
    wanted = igraph.Graph(SIZE + 1, arcs, directed=True).simplify().coreness(direction)
    asked = sorted({end for arc in arcs for end in arc})
    assert max(wanted) > 1
    for vertices in asked[:5], asked:  # Searches, then the arrays.
        rows = localcore.core_numbers(
            source, vertices, cache=False, options={"direction": direction}
        )
        assert [(row.lower, row.upper) for row in rows] == [(wanted[v],) * 2 for v in vertices]


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_with_arcs(tmp_path, name):
    WRITERS[name](arcs := arcs_of(name), tmp_path / name)
    check(tmp_path / name, arcs, ["out", "in"][len(name) % 2])


@pytest.mark.parametrize("direction", ["out", "in"])
async def test_lists_and_counts_over_many_runs(tmp_path, monkeypatch, direction):
    monkeypatch.setattr(runs, "BATCH", 64)
    WRITERS["plain.txt"](arcs := arcs_of(0), tmp_path / "g")
    proper = [arc if direction == "out" else arc[::-1] for arc in arcs if arc[0] != arc[1]]
    graph, adapter = digraph(proper), open_source(tmp_path / "g", {"direction": direction})
    for vertex in graph:
        assert await adapter.neighbors(vertex) == list(map(str, sorted(graph[vertex])))
    summary = await adapter.summary()
    assert (summary["edges"], summary["repeats"]) == (graph.size(), len(proper) - graph.size())


def test_an_undirected_edge_is_an_arc_each_way(tmp_path, caplog):
    def cores(text):
        rows = localcore.core_numbers(
            write(tmp_path, text), [*"abcd"], options={"direction": "out"}
        )
        return [row.lower for row in rows]

    assert cores("digraph { a -- b -- c -- a; a -> d }") == [2, 2, 2, 0]
    assert "undirected" not in caplog.text
    assert cores("graph { a -- b -- c -- a; a -- d }") == [2, 2, 2, 1]
    assert "its edges are undirected" in caplog.text
