import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from localcore.studies.distances import Distances
from tests.reference import graphs


def check(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    matrix = nx.to_scipy_sparse_array(graph, format="csr")
    distances = Distances(matrix.indptr.astype(np.int64), matrix.indices)
    lengths = [list(nx.single_source_shortest_path_length(graph, v).values()) for v in graph]
    diameter = max(map(max, lengths))
    assert distances.diameter == diameter
    assert distances.components == nx.number_connected_components(graph)
    for radius in (diameter // 2, diameter + 1):
        sizes = np.vstack(list(distances.ball_sizes(np.arange(len(graph)), radius)))
        expected = [
            np.bincount(row, minlength=radius + 1).cumsum()[: radius + 1] for row in lengths
        ]
        assert np.array_equal(sizes, expected)


@settings(max_examples=25)
@given(graphs())
def test_small_graphs(graph):
    check(graph)


@pytest.mark.parametrize(
    "graph",
    [
        nx.lollipop_graph(5, 220),
        nx.cycle_graph(150),
        nx.random_regular_graph(3, 300, seed=2),
        nx.disjoint_union(nx.hypercube_graph(8), nx.path_graph(12)),
    ],
    ids=["deep", "cycle", "regular", "longest path in the smaller component"],
)
def test_graphs_that_bounds_or_sweeps_do_badly_on(graph):
    check(graph)


def test_the_diameter_of_a_graph_too_large_to_search_from_every_vertex():
    matrix = nx.to_scipy_sparse_array(nx.grid_2d_graph(150, 200), format="csr")
    assert Distances(matrix.indptr, matrix.indices).diameter == 348
