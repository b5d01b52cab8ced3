import networkx as nx
import pytest

from localcore.search.community import CommunitySearch
from localcore.search.innermost import InnermostSearch
from tests.search.reading import SHAPES, Reader, generated, peeled


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [40, 250])
def test_a_community_is_what_the_vertex_reaches_in_the_core(shape, size):
    graph = generated(shape, size, 1)
    cores = peeled(graph)
    for k in cores[0], cores[0] + 1:
        reader, core = Reader(graph, 5), graph.subgraph(v for v in graph if cores[v] >= k)
        search = reader.run(CommunitySearch(reader.cores, 0, k))
        distances = nx.shortest_path_length(core, 0) if 0 in core else {}
        assert search.is_settled
        assert sorted(search.members()) == sorted(distances)
        assert [distances[v] for v in search.members()] == sorted(distances.values())


@pytest.mark.parametrize("shape", SHAPES)
def test_the_innermost_depth_is_that_of_the_edges_shown(shape):
    reader = Reader(generated(shape, 150, 1), page_size=8)
    search = InnermostSearch(reader.cores, [0])
    for pages in 5, 20, 60, 10**6:
        reader.run(search, pages)
        assert search.depth == max(lower for lower, _ in reader.by_definition().values())
    assert search.depth == max(peeled(reader.graph).values())


def test_spare_lists_are_the_unread_neighbours_of_members():
    reader = Reader(nx.ring_of_cliques(10, 4))
    search = CommunitySearch(reader.cores, 0, 1)
    for _ in range(8):
        reader.run(search, pages=4)
        unread = nx.node_boundary(reader.graph, reader.asked)
        assert set(search.next_best(100)) <= unread
