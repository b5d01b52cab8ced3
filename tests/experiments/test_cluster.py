import itertools
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from localcore import LocalcoreError, UntrustedSource
from localcore.experiments import cluster, draws
from tests.experiments.definitions import Service
from tests.reference import expected, graph_path, graphs, needs_shared, shared_graph


def three_net(graph, seed):
    rank = dict(zip(graph, draws.ranks(draws.keys_of(graph), seed), strict=True))
    distance = dict(nx.all_pairs_shortest_path_length(graph, 2))
    centres = []
    for v in sorted(graph, key=rank.get):
        if not distance[v].keys() & centres:
            centres.append(v)
    return {v: min(centres, key=lambda c: distance[v].get(c, 3)) for v in graph}


@settings(max_examples=25)
@given(graphs(30), st.integers(0, 99))
def test_clusters_follow_the_definition(graph, seed):
    assert {r.vertex: r.cluster for r in cluster(graph, seed=seed)} == three_net(graph, seed)


@pytest.mark.parametrize("biased", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_local_rows_are_those_of_the_whole_graph(seed, biased):
    graph = nx.gnm_random_graph(150, 200 + 120 * seed, seed=seed)
    design = {"seed": seed, "degree_biased": biased, "p": 0.4}
    whole = cluster(graph, **design)
    assert cluster(Service(graph), list(graph)[::-1], **design) == whole[::-1]
    assert [cluster(Service(graph), [v], **design)[0] for v in range(4)] == whole[:4]


@pytest.mark.parametrize("biased", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_private_lists_leave_clusters_unsettled_but_never_wrong(seed, biased, caplog):
    graph = nx.connected_watts_strogatz_graph(200, 4, 0.05, seed=seed)
    whole = cluster(graph, seed=seed, degree_biased=biased)
    rows = cluster(Service(graph, [3, 90, 150]), graph, seed=seed, degree_biased=biased)
    assert all(r.cluster in (None, w.cluster) for r, w in zip(rows, whole, strict=True))
    assert all((r.cluster is None) == (r.status in ("partial", "hidden")) for r in rows)
    assert 0 < sum(r.cluster is None for r in rows) < 150
    assert "could not be settled" in caplog.text


def test_a_vertex_of_an_endless_graph_costs_few_lists():
    asked = []

    def grid(v):
        asked.append(v)
        return [(v[0] + x, v[1] + y) for x, y in ((0, 1), (1, 0), (0, -1), (-1, 0))]

    (row,) = cluster(grid, [(0, 0)], seed=1)
    assert sum(map(abs, row.cluster)) <= 2
    assert len(asked) == len(set(asked)) < 100


def test_a_budget_is_kept():
    service = Service(nx.gnm_random_graph(300, 1500, seed=1))
    (row,) = cluster(service, [0], seed=1, max_fetches=5)
    assert (row.cluster, row.status, len(service.asked)) == (None, "budget", 5)


def test_a_list_that_is_contradicted_proves_no_centre():
    lists = {"a": ["b"], "b": ["a"], "c": ["b"]}
    with pytest.raises(UntrustedSource, match="looks directed"):
        cluster(lists.__getitem__, ["c", "a"], seed=1)
    rows = cluster(lists.__getitem__, ["c", "a"], seed=1, options={"vouch": "undirected"})
    assert [(r.cluster, r.status) for r in rows] == [(None, "partial")] * 2


def test_degree_bias_picks_a_centre_in_proportion_to_degree():
    stars = nx.Graph((hub, hub + leaf) for hub in range(0, 2000, 10) for leaf in range(1, 10))
    for biased, share in ((False, 0.1), (True, 0.5)):
        rows = cluster(stars, seed=1, degree_biased=biased)
        assert sum(row.cluster == row.vertex for row in rows[::10]) / 200 == pytest.approx(
            share, abs=0.1
        )


def test_summary_and_assignment():
    graph = nx.random_regular_graph(3, 3000, seed=1)
    rows = cluster(graph, seed=2, p=0.25)
    home = {r.vertex: r.cluster for r in rows}
    sizes, arms = Counter(home.values()), {(r.cluster, r.treated) for r in rows}
    summary = rows.summary
    assert summary.clusters == len(sizes) == len(arms)
    assert (summary.smallest, summary.largest) == (min(sizes.values()), max(sizes.values()))
    assert summary.edges_cut == sum(home[u] != home[v] for u, v in graph.edges)
    assert summary.treated_clusters == sum(treated for _, treated in arms)
    assert summary.treated_clusters / len(sizes) == pytest.approx(0.25, abs=0.07)


@needs_shared
def test_a_file_and_a_service_agree_on_the_power_grid():
    whole = {r.vertex: r for r in cluster(graph_path("wpg"), seed=5, p=0.5)}
    asked = list(itertools.islice(expected("wpg"), 30))
    rows = cluster(Service(shared_graph("wpg")), asked, seed=5, p=0.5)
    assert rows == [whole[v] for v in asked]


def test_a_missing_vertex_has_no_cluster():
    graph = nx.path_graph(3)
    for source in (graph, Service(graph)):
        assert [(r.cluster, r.status) for r in cluster(source, [9], seed=1)] == [(None, "missing")]


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (nx.path_graph(3), {"vertices": "12"}, "for one"),
        (nx.path_graph(3), {"p": 1}, "strictly between"),
        (nx.Graph([(7, "7")]), {}, "spelled alike"),
        (Service(nx.path_graph(3)), {}, "name the ones"),
    ],
)
def test_wrong_calls(source, arguments, message):
    with pytest.raises(LocalcoreError, match=message):
        cluster(source, seed=1, **arguments)
