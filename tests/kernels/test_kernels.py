"""The array kernels against networkx and the definitions."""

import random
import tracemalloc
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from localcore.engine.threads import parallel_map
from localcore.kernels import balls, csr, decomposition, lanes, rounds, subgraphs
from tests import reference
from tests.reference import GRAPH_NAMES, graphs, needs_shared


def arrays(graph, dtype=np.int32):
    """Read-only, as memory maps are. The graph's vertices are 0..n-1."""
    lists = [sorted(graph[v]) for v in range(len(graph))]
    offsets = np.cumsum([0, *map(len, lists)])
    targets = np.array([u for found in lists for u in found], dtype=dtype)
    offsets.flags.writeable = targets.flags.writeable = False
    return offsets, targets


def in_order(values):
    return [values[v] for v in range(len(values))]


@st.composite
def varied_graphs(draw):
    """With hubs, chains and isolated vertices too."""
    seed = draw(st.integers(0, 10**6))
    hubs = partial(nx.dual_barabasi_albert_graph, draw(st.integers(5, 40)), 1, 4, 0.6, seed)
    chains = partial(nx.connected_watts_strogatz_graph, draw(st.integers(5, 30)), 2, 0.2, seed=seed)
    other = draw(st.sampled_from([nx.Graph, hubs, chains]))()
    return nx.compose(draw(graphs()), other)


@st.composite
def queries(draw):
    graph = draw(varied_graphs())
    return graph, draw(st.lists(st.sampled_from(list(graph)), max_size=8))


dtypes = st.sampled_from([np.int32, np.uint32, np.int64])


@given(queries())
def test_gather_joins_the_lists(query):
    graph, vertices = query
    entries, lengths = csr.gather(*arrays(graph), vertices)
    assert entries.tolist() == [u for v in vertices for u in sorted(graph[v])]
    assert lengths.tolist() == [graph.degree[v] for v in vertices]


@given(varied_graphs(), dtypes)
def test_core_numbers_equal_networkx(graph, dtype):
    done = []
    cores = decomposition.core_numbers(*arrays(graph, dtype), done.append)
    assert cores.tolist() == in_order(nx.core_number(graph))
    assert sum(done) == len(graph)


@pytest.mark.parametrize("width", [1, 2, 3])
def test_core_numbers_of_long_strips_with_deeper_parts_and_a_ring_apart(width):
    dice, strip = (
        random.Random(width),
        igraph.Graph.Lattice([width, 24_000 // width], circular=False),
    )
    for start in dice.sample(range(18_000, 23_990), 3):
        strip.add_edges([(start + v, start + u) for v in range(5) for u in range(v)])
    graph = (strip + igraph.Graph.Ring(50)).simplify()
    graph = graph.permute_vertices(dice.sample(range(graph.vcount()), graph.vcount()))
    done = []
    cores = decomposition.core_numbers(*arrays(graph.get_adjlist()), done.append)
    assert cores.tolist() == graph.coreness()
    assert sum(done) == graph.vcount()


@given(varied_graphs(), st.integers(0, 7), dtypes)
def test_k_hat_of_all_equals_the_definition(graph, delta, dtype):
    done = []
    values = rounds.k_hat_all(*arrays(graph, dtype), delta, done.append)
    by_radius = rounds.k_hat_by_radius(*arrays(graph, dtype))
    following = [next(by_radius) for _ in range(delta + 2)][-1]
    assert values.tolist() == in_order(reference.k_hat(graph, delta))
    assert following.tolist() == in_order(reference.k_hat(graph, delta + 1))
    assert sum(done) == len(graph) * delta


@given(queries(), st.integers(0, 6), dtypes)
def test_k_hat_of_some_equals_the_definition(query, delta, dtype):
    graph, vertices = query
    values, lists_read = rounds.k_hat_some(*arrays(graph, dtype), vertices, delta)
    truth = reference.k_hat(graph, delta)
    assert values.tolist() == [truth[v] for v in vertices]
    assert lists_read >= len(set(vertices))


@given(varied_graphs(), st.integers(0, 5))
def test_ball_equals_networkx(graph, delta):
    members = subgraphs.reach(*arrays(graph), np.array([0]), delta)
    assert members.tolist() == sorted(nx.ego_graph(graph, 0, delta))


@given(queries(), st.integers(0, 5), dtypes, st.booleans())
def test_k_breve_equals_the_definition(query, delta, dtype, has_cores):
    graph, vertices = query
    cores = np.array(in_order(nx.core_number(graph))) if has_cores else None
    values, _ = balls.k_breve_some(*arrays(graph, dtype), vertices, delta, cores)
    assert values.tolist() == [reference.k_breve(graph, v, delta) for v in vertices]


def mixed_graph(seed, size, followers):
    """In igraph: a dense part with hubs, a sparse one, a long path, and a hub with `followers`."""
    dice = random.Random(seed)
    edges = [(v, int(v * dice.random() ** 2)) for v in range(1, size) for _ in range(1 + v % 9)]
    edges += [(size + v, dice.randrange(size + v)) for v in range(size) for _ in range(1 + v % 2)]
    edges += [(v, v + 1) for v in range(2 * size - 1, 3 * size)]
    edges += [(3 * size + 1 + v, 7) for v in range(followers)]
    edges += [(3 * size + 1 + v, dice.randrange(size)) for v in range(0, followers, 50)]
    return igraph.Graph(edges).simplify()


@pytest.mark.parametrize(
    ("seed", "size", "followers", "asked"),
    [(0, 300, 0, 150), (1, 700, 900, 100), (2, 1500, 0, 70), (3, 2000, 70_000, 3)],
)
def test_graphs_large_enough_for_pieces_prefixes_and_shared_balls(seed, size, followers, asked):
    graph, dice = mixed_graph(seed, size, followers), random.Random(seed)
    lists = dict(enumerate(graph.get_adjlist()))
    held, cores = arrays(lists), np.array(graph.coreness())
    vertices = [7, *dice.sample(range(size), asked), *dice.sample(range(size, 3 * size), 3)]
    assert decomposition.core_numbers(*held).tolist() == cores.tolist()
    for delta in (1, 2, 3, 5) if asked > 3 else (2,):
        k_hat = in_order(reference.k_hat(lists, delta))
        assert rounds.k_hat_all(*held, delta, mapper=parallel_map).tolist() == k_hat
        for some in vertices, *([v] for v in vertices[:20]):
            assert rounds.k_hat_some(*held, some, delta)[0].tolist() == [k_hat[v] for v in some]
    for delta in (1, 2, 3) if asked > 3 else (2,):
        k_breve = []
        for v, ball in zip(vertices, graph.neighborhood(vertices, delta), strict=True):
            k_breve.append(graph.induced_subgraph(ball).coreness()[sorted(ball).index(v)])
        for known, floors in (None, None), (cores, None), (cores, (cores - 1).clip(min=0)):
            values, _ = balls.k_breve_some(*held, vertices * 2, delta, known, floors)
            least = 0 if floors is None else floors[vertices]
            assert values.tolist() == np.maximum(k_breve, least).tolist() * 2


def test_balls_too_large_to_copy_or_to_share():
    size = 270_000  # A wheel: each ball of radius 2 is all of it, and each core number is 3.
    rim = np.arange(size)
    around = np.sort([(rim - 1) % size, (rim + 1) % size, np.full(size, size)], axis=0)
    wheel = np.append(3 * np.arange(size + 1), 4 * size), np.append(around.T, rim)
    assert balls.k_breve_some(*wheel, range(8), 2)[0].tolist() == [3] * 8


def test_large_balls_share_their_lists():
    graph = nx.barabasi_albert_graph(1500, 6, seed=1)
    graph.add_edges_from((0, v) for v in range(1, 700))  # More neighbours than a byte can count.
    vertices = list(range(0, 1500, 15))
    values, lists_read = balls.k_breve_some(*arrays(graph), vertices, 2)
    assert values[::34].tolist() == [reference.k_breve(graph, v, 2) for v in vertices[::34]]
    in_balls = sum(len(subgraphs.reach(*arrays(graph), np.array([v]), 2)) for v in vertices)
    assert lists_read < in_balls / 4


@given(st.integers(0, 10**6), st.sets(st.integers(1, 799), max_size=6))
def test_lanes_are_counted_in_each_stretch(seed, cuts):
    flags = np.random.default_rng(seed).random((800, 64)) < np.linspace(0, 1, 64)
    starts = np.array(sorted({0, *cuts}))
    counts = lanes.count_lanes(lanes.words_of(flags), starts)
    assert counts.tolist() == [part.sum(axis=0).tolist() for part in np.split(flags, starts[1:])]


def test_a_graph_without_vertices():
    empty = arrays(nx.Graph())
    assert decomposition.core_numbers(*empty).tolist() == []
    assert rounds.k_hat_all(*empty, 2).tolist() == []
    assert rounds.k_hat_some(*empty, [], 2)[0].tolist() == []
    assert balls.k_breve_some(*empty, [], 2)[0].tolist() == []


def test_over_a_thousand_rounds_on_a_long_path():
    path = arrays(nx.path_graph(3000))
    assert set(decomposition.core_numbers(*path).tolist()) == {1}
    assert rounds.k_hat_all(*path, 1200).tolist() == [1] * 1201 + [2] * 598 + [1] * 1201
    assert rounds.k_hat_some(*path, [1200, 1201], 1200)[0].tolist() == [1, 2]


def test_k_breve_sees_a_long_cycle_only_once_it_closes():
    cycle = arrays(nx.cycle_graph(1000))
    assert [balls.k_breve_some(*cycle, [7], delta)[0][0] for delta in (499, 500)] == [1, 2]


def test_a_huge_delta_stops_at_the_fixed_point():
    graph = nx.karate_club_graph()
    cores = in_order(nx.core_number(graph))
    assert rounds.k_hat_all(*arrays(graph), 10**12).tolist() == cores
    assert rounds.k_hat_some(*arrays(graph), list(graph), 10**12)[0].tolist() == cores
    assert balls.k_breve_some(*arrays(graph), list(graph), 10**12)[0].tolist() == cores


@pytest.mark.parametrize("kernel", [rounds.k_hat_some, balls.k_breve_some])
@pytest.mark.parametrize("delta", [2, 9])
def test_small_balls_in_a_large_graph_allocate_nothing_per_vertex(kernel, delta):
    size = 500_000
    ring = np.sort((np.arange(size)[:, None] + [-2, -1, 1, 2]) % size).ravel()
    offsets = np.arange(size + 1) * 4
    kernel(offsets, ring, [0], delta)  # numpy imports some of itself on first use.
    tracemalloc.start()
    try:
        values, lists_read = kernel(offsets, ring, [0, 1000], delta)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert values.tolist() == ([4, 4] if kernel is rounds.k_hat_some else [2, 2])
    assert lists_read < 1000
    assert peak < size // 2


@needs_shared
@pytest.mark.parametrize("name", GRAPH_NAMES)
def test_the_reference_values(name):
    ids, ends = np.unique(np.loadtxt(reference.graph_path(name), dtype=int), return_inverse=True)
    arcs = np.concatenate([ends, ends[:, ::-1]])
    sources, targets = np.divmod(np.sort(arcs[:, 0] * len(ids) + arcs[:, 1]), len(ids))
    graph = sources.searchsorted(np.arange(len(ids) + 1)), targets
    rows = reference.expected(name)
    vertices = ids.searchsorted([int(vertex) for vertex in rows])

    def column(field):
        return [row[field] for row in rows.values()]

    assert decomposition.core_numbers(*graph)[vertices].tolist() == column("core")
    for delta in range(5):
        truth = column(f"k_hat_{delta}")
        assert rounds.k_hat_all(*graph, delta)[vertices].tolist() == truth
        assert rounds.k_hat_some(*graph, vertices[:5], delta)[0].tolist() == truth[:5]
    for delta in (1, 2, 3):
        values, _ = balls.k_breve_some(*graph, vertices[:10], delta)
        assert values.tolist() == column(f"k_breve_{delta}")[:10]
