"""Independent answers: the definitions by brute force, and the reference graphs."""

import csv
import functools
from pathlib import Path

import igraph
import networkx as nx
import pytest
from hypothesis import strategies as st

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
GRAPH_NAMES = ["wpg", "as", "gnutella", "astroph", "enron", "fb2", "fb3", "fb4", "fb5"]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the data in ../shared is absent")


def graph_path(name):
    return SHARED / "graphs" / f"{name}.txt.gz"


@functools.cache
def shared_graph(name):
    """With text ids. Shared between tests: do not change it."""
    return nx.read_edgelist(graph_path(name))


def expected(name):
    """Maps 200 vertices to their `core`, `k_hat_0` to `k_hat_4` and `k_breve_1` to `k_breve_3`."""
    with (SHARED / "graphs" / f"{name}.expected.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return {
        row["vertex"]: {key: int(value) for key, value in row.items() if key != "vertex"}
        for row in rows
    }


def k_hat(graph, delta):
    """Of every vertex."""
    values = {v: len(graph[v]) for v in graph}
    for _ in range(delta):
        ranked = {v: sorted((values[u] for u in graph[v]), reverse=True) for v in graph}
        values = {v: sum(x > i for i, x in enumerate(ranked[v])) for v in graph}
    return values


def k_breve(graph, vertex, delta):
    return nx.core_number(nx.ego_graph(graph, vertex, delta))[vertex]


@st.composite
def graphs(draw, max_vertices=14):
    """Small simple graphs on 0..n-1, from sparse to dense."""
    size = draw(st.integers(1, max_vertices))
    density = draw(st.sampled_from([0.1, 0.2, 0.3, 0.5, 0.8]))
    return nx.gnp_random_graph(size, density, seed=draw(st.integers(0, 10**6)))


@st.composite
def digraphs(draw, max_vertices=14):
    size = draw(st.integers(1, max_vertices))
    density = draw(st.sampled_from([0.05, 0.1, 0.2, 0.3, 0.6]))
    return nx.gnp_random_graph(size, density, seed=draw(st.integers(0, 10**6)), directed=True)


def out_cores(graph):
    """Of every vertex, by igraph."""
    numbered = nx.convert_node_labels_to_integers(graph)
    peer = igraph.Graph(len(graph), list(numbered.edges), directed=True)
    return dict(zip(graph, peer.coreness("out"), strict=True))


def out_k_breve(graph, vertex, delta):
    return out_cores(nx.ego_graph(graph, vertex, delta))[vertex]
