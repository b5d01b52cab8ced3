import networkx as nx
import pytest

from localcore.search.graph import GIANT, h_index
from localcore.search.k_hat import KHatSearch
from tests import reference
from tests.search.reading import SHAPES, Reader, generated


def k_hat(reader, v, delta, **limit):
    reader.run(KHatSearch(reader.bounds.k_hat, v, delta), **limit)
    return reader.bounds.k_hat.low(v, delta), reader.bounds.k_hat.high(v, delta)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("delta", range(4))
def test_values_are_those_of_the_definition_and_nothing_past_the_radius_is_read(shape, delta):
    graph = generated(shape, 60, delta)
    expected, shared = reference.k_hat(graph, delta), Reader(graph)
    for v in range(0, 60, 6):
        assert k_hat(alone := Reader(graph, 3), v, delta) == (expected[v], expected[v])
        assert set(alone.asked) <= set(nx.ego_graph(graph, v, delta))
        assert k_hat(shared, v, delta) == (expected[v], expected[v])


@pytest.mark.parametrize("shape", SHAPES)
def test_bounds_hold_with_hidden_lists_and_few_pages(shape):
    graph = generated(shape, 60, 1)
    reader = Reader(graph, 4, hidden=range(0, 60, 7))
    for delta in 3, 1, 2:
        for v, expected in reference.k_hat(graph, delta).items():
            low, high = k_hat(reader, v, delta, pages=2)
            assert low <= expected <= high


def test_a_plateau_is_not_convergence():
    values = [k_hat(Reader(nx.path_graph(9)), 4, delta)[1] for delta in range(5)]
    assert values == [2, 2, 2, 2, 1]


def test_a_huge_radius_gives_the_core_number():
    graph = nx.karate_club_graph()
    assert {v: k_hat(Reader(graph), v, 10**9)[1] for v in graph} == nx.core_number(graph)


def test_a_giant_list_is_bounded_by_its_neighbours_degrees():
    reader = Reader(nx.star_graph(GIANT + 50))
    assert k_hat(reader, 0, 1, pages=70)[1] == GIANT + 50 - 64


@pytest.mark.parametrize(
    ("values", "unknown", "expected"),
    [([], 0, 0), ([1, 1, 1], 0, 1), ([9, 9], 0, 2), ([3, 0, 6, 1, 5], 0, 3), ([1, 3], 2, 3)],
)
def test_h_index(values, unknown, expected):
    assert h_index(values, unknown) == expected
