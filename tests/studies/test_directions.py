import statistics

import igraph
import networkx as nx
import pytest

from localcore.errors import UsageError
from localcore.experiments import cluster, effect, exposure
from localcore.studies import evaluate, sample
from localcore.testing import serve
from localcore.testing.loopback import LoopbackServer
from tests.adapters.http.follows import Follows, describe_follows
from tests.fakes import Remote, directed

GRAPH = nx.gnm_random_graph(300, 800, seed=1, directed=True)
OUT = {"options": {"direction": "out"}}


def cores(direction):
    return igraph.Graph(300, list(GRAPH.edges), directed=True).coreness(direction)


@pytest.mark.parametrize(
    ("direction", "design"),
    [("out", {}), ("out", {"start": 0}), ("in", {"start": 0}), ("in", {"frame": range(300)})],
    ids=str,
)
def test_draws_are_measured_along_arcs(direction, design):
    study, truth = (
        sample(GRAPH, size=800, cache=False, options={"direction": direction}, **design),
        cores(direction),
    )
    assert all(row.lower == truth[row.vertex] == row.upper for row in study.rows)
    assert study.mean_core.estimate == pytest.approx(statistics.fmean(truth), rel=0.1)
    assert study.core_shares[1].estimate < 1
    assert f"{direction}-core" in study.measure


def test_a_walk_takes_the_steps_of_the_either_graph():
    walks = [sample(GRAPH, start=0, size=200, delta=1, **settings).rows for settings in (OUT, {})]
    steps = [[(row.chain, row.step, row.vertex, row.weight) for row in walk] for walk in walks]
    assert steps[0] == steps[1]
    assert {row.lower for row in walks[0]} == {0}  # An arc alone proves no 1-core.


@pytest.mark.parametrize("design", [{}, {"size": 1000, "burn_in": 0}], ids=["planned", "sized"])
@pytest.mark.parametrize("cache", [True, False])
def test_the_walk_and_the_measuring_share_one_quota(design, cache, tmp_path):
    truth, paths, answer = cores("in"), [], Follows(nx.relabel_nodes(GRAPH, str), page_size=5)

    class Service(LoopbackServer):
        async def handle(self, request):
            paths.append(request.path_qs)
            return answer(request)

    with Service() as server:
        source = describe_follows(tmp_path, server.origin)
        settings = {"total_fetches": 70, "cache": cache, "options": {"direction": "in"}}
        study = sample(source, start="0", **design, **settings)
    assert len(paths) == study.stats.requests == 70
    assert len(set(paths)) == 70 or not cache
    assert all(row.lower <= truth[int(row.vertex)] <= row.upper for row in study.rows)


def test_a_directed_adapter_is_recorded_as_such():
    assert sample(directed(Remote(GRAPH)), frame=[5], size=2, delta=0).options["direction"] == "out"


def test_a_directed_walk_counts_the_lists_that_it_read_again(tmp_path):
    answer = Follows(nx.relabel_nodes(nx.cycle_graph(3, nx.DiGraph), str), page_size=5)

    class Service(LoopbackServer):
        async def handle(self, request):
            return answer(request)

    with Service() as server:
        source = describe_follows(tmp_path, server.origin)
        sample(source, start="0", size=8, **OUT)
        stats = sample(source, start="0", size=8, refresh=True, **OUT).stats
    assert (stats.unchanged_lists > 0, stats.changed_lists) == (True, 0)


def test_a_walk_on_one_list_is_refused_and_a_frame_is_not():
    adapter = directed(Remote(GRAPH))
    with serve(nx.path_graph(3)) as api:
        for source, settings in [(GRAPH.successors, OUT), (api.url, OUT), (adapter, {})]:
            with pytest.raises(UsageError, match=r"only the list for 'out'.*--frame"):
                sample(source, start=0, **settings)
        assert not api.log
    assert not adapter.asked
    study = sample(GRAPH.successors, frame=[5], size=2, **OUT)
    assert study.mean_core.estimate == cores("out")[5]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("evaluate", lambda: evaluate(GRAPH, **OUT)),
        ("cluster", lambda: cluster(GRAPH, seed=1, **OUT)),
        ("exposure", lambda: exposure(GRAPH, [0], k=2, p=0.5, **OUT)),
        ("effect", lambda: effect(GRAPH, [(0, "a", True)], {0: 1.0}, k=2, p=0.5, **OUT)),
    ],
)
def test_what_needs_an_undirected_graph_says_so(name, call):
    with pytest.raises(UsageError, match=f"{name} needs an undirected graph"):
        call()
