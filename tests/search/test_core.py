import networkx as nx
import pytest

from localcore.search.core import CoreSearch
from localcore.search.graph import GIANT, bounded
from localcore.search.protocol import Costs
from localcore.search.scopes import Ball
from tests.search.reading import SHAPES, Reader, generated, peeled

every_shape = pytest.mark.parametrize("shape", SHAPES)


def bounds_of(search):
    return search.bounds[0], bounded(search.bounds[1])


@every_shape
@pytest.mark.parametrize("page_size", [2, 100])
def test_a_search_ends_with_the_core_number(shape, page_size):
    graph = generated(shape, 60, page_size)
    cores = peeled(graph) if graph.is_directed() else nx.core_number(graph)
    for v in range(0, 60, 7):
        reader = Reader(graph, page_size)
        assert reader.run(CoreSearch(reader.cores, v)).bounds == (cores[v], cores[v])


@every_shape
@pytest.mark.parametrize("hidden", [(), range(5, 400, 45)])
def test_searches_that_share_their_picks_have_the_bounds_of_the_definition(shape, hidden):
    reader = Reader(generated(shape, 400, 1), hidden=hidden)
    for v in range(250):
        reader.read(v)
    for v in range(0, 400, 5):
        search = reader.run(CoreSearch(reader.cores, v), pages=2)
        if v % 25 == 0:
            assert bounds_of(search) == reader.by_definition()[v]
    expected = reader.by_definition()
    for v in range(400):
        assert bounds_of(reader.run(CoreSearch(reader.cores, v), pages=0)) == expected[v]


@every_shape
def test_searches_that_take_turns_all_end_with_the_core_number(shape):
    reader = Reader(generated(shape, 400, 2))
    for v in range(300):
        reader.read(v)
    searches = {v: CoreSearch(reader.cores, v) for v in range(0, 400, 20)}
    while turns := [search for search in searches.values() if search.wanted(Costs()).vertices]:
        for search in turns:
            reader.run(search, pages=1)
    cores = peeled(reader.graph)
    assert {v: s.bounds for v, s in searches.items()} == {v: (cores[v],) * 2 for v in searches}


@every_shape
def test_at_least_decides_membership(shape):
    graph = generated(shape, 40, 3)
    for v, core in list(peeled(graph).items())[::5]:
        for k in core, core + 1:
            reader = Reader(graph, 3)
            lower, upper = reader.run(CoreSearch(reader.cores, v, k)).bounds
            assert lower >= k if core >= k else upper < k


@every_shape
@pytest.mark.parametrize("delta", [1, 2, 3])
def test_a_ball_gives_the_induced_core_number_and_nothing_outside_it_is_read(shape, delta):
    graph = generated(shape, 50, delta)
    for v in range(0, 50, 9):
        reader, ball = Reader(graph, 4), nx.ego_graph(graph, v, delta)
        search = reader.run(CoreSearch(Ball(reader.cores, v, delta), v))
        assert search.bounds == (peeled(ball)[v],) * 2
        assert set(reader.asked) <= set(ball)


def test_hubs_with_long_lists_are_picked_from_by_many_searches():
    graph = nx.gnm_random_graph(700, 500, seed=1)
    graph.add_edges_from((hub, v) for hub in (0, 1) for v in range(2 + 50 * hub, 700))
    reader, cores = Reader(graph), nx.core_number(graph)
    for v in range(699, -1, -1):
        assert reader.run(CoreSearch(reader.cores, v)).bounds == (cores[v], cores[v])
    reader, induced = Reader(graph), nx.core_number(nx.ego_graph(graph, 1))[1]
    assert reader.run(CoreSearch(Ball(reader.cores, 1, 1), 1)).bounds == (induced, induced)


def test_a_giant_list_is_bounded_by_its_neighbours_degrees():
    reader = Reader(nx.star_graph(GIANT + 50))
    assert reader.run(CoreSearch(reader.cores, 0), pages=11).bounds == (1, GIANT + 40)
