import asyncio
import json
import random
import statistics
from collections import Counter

import networkx as nx
import pytest

import localcore
from localcore.errors import HiddenVertex, LocalcoreError, SourceError, UsageError
from localcore.studies import sample
from localcore.testing import serve
from tests.reference import ROOT, k_hat

METHODS = ["uniform", "walk", "mh"]
GRAPH = nx.relabel_nodes(nx.dual_barabasi_albert_graph(150, 1, 4, 0.5, seed=1), str)
CORES = nx.core_number(GRAPH)


class Api:
    """A costly source that answers in any order, and shuffles its lists."""

    def __init__(self, graph=GRAPH, private=(), fail_after=None):
        self.graph, self.private, self.fail_after = graph, private, fail_after
        self.asked = Counter()
        self.random = random.Random()

    async def fingerprint(self):
        return "api"

    async def random_vertices(self, count, seed):
        return random.Random(seed).choices(list(self.graph), k=count)

    async def neighbors(self, vertex):
        if self.asked.total() == self.fail_after:
            raise SourceError("the token was revoked", fatal=True)
        self.asked[vertex] += 1
        for _ in range(self.random.randrange(3)):
            await asyncio.sleep(0)
        if vertex in self.private:
            raise HiddenVertex(vertex)
        return self.random.sample(list(self.graph[vertex]), len(self.graph[vertex]))


def visits(study):
    return [(row.chain, row.step, row.vertex, row.weight, row.k_hat) for row in study.rows]


@pytest.mark.parametrize("method", METHODS)
def test_a_clique_with_leaves_has_mean_core_two(method):
    graph = nx.complete_graph(4)
    graph.add_edges_from((0, leaf) for leaf in range(4, 8))
    study = sample(graph, method=method, seed=1)
    assert study.size == len(study.rows) == 10_000
    assert study.mean_core.estimate == pytest.approx(2, abs=0.1)
    assert study.core_shares[3].estimate == pytest.approx(0.5, abs=0.05)
    assert (study.quantiles[0.25].estimate, study.quantiles[0.75].estimate) == (1, 3)
    assert study.warnings == []


@pytest.mark.parametrize("method", ["walk", "mh"])
def test_a_walk_stops_when_its_component_has_no_more_vertices(method, caplog):
    triangles = nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3))
    study = sample(triangles, method=method, start=0, size=5, distinct=True)
    assert {row.vertex for row in study.rows} == {0, 1, 2}
    assert "reached 3 distinct vertices of the 5 asked for: no more" in caplog.text
    assert "the 3 vertices reachable from 0" in study.population
    assert study.mean_core.estimate == 2
    assert "drop --distinct" in study.warnings[1]


def test_a_small_sample_that_saw_one_value_gives_no_interval():
    graph = nx.disjoint_union(nx.star_graph(3000), nx.complete_graph(12))
    study = sample(graph, size=200, seed=0)
    assert (study.mean_core.estimate, study.mean_core.low) == (1, None)  # The truth is 1.04.
    assert "all 200 draws have the same value" in study.warnings[0]
    assert sample(GRAPH, size=200).warnings == []


@pytest.mark.parametrize("method", METHODS)
def test_distinct_stops_at_the_size(method):
    study = sample(GRAPH, method=method, size=100, distinct=True)
    assert len({row.vertex for row in study.rows}) == study.distinct_vertices == 100 < study.size


def test_uniform_draws_give_up_on_more_vertices_than_there_are():
    study = sample(nx.cycle_graph(3), size=5, distinct=True)
    assert "reached 3 distinct vertices of the 5" in study.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_replays_at_any_concurrency_cold_or_warm(method):
    design = {"method": method, "size": 120, "seed": 7, "delta": 2}
    alone = sample(Api(), concurrency=1, cache=False, **design)
    cold = sample(Api(), concurrency=32, **design)
    warm = sample(Api(), concurrency=4, **design)
    assert visits(alone) == visits(cold) == visits(warm)
    assert warm.stats.requests == 0 < cold.stats.requests
    assert {row.vertex: row.k_hat for row in cold.rows}.items() <= k_hat(GRAPH, 2).items()
    assert visits(sample(GRAPH, **{**design, "seed": 8})) != visits(cold)


def test_a_walk_is_the_same_from_a_file_from_memory_and_over_http(tmp_path):
    nx.write_edgelist(GRAPH, tmp_path / "edges.txt", data=False)
    design = {"start": "0", "size": 40, "burn_in": 5, "delta": 1}
    with serve(GRAPH, page_size=10) as api:
        over_http = sample(api.url, **design)
    assert visits(over_http) == visits(sample(tmp_path / "edges.txt", **design))
    assert visits(over_http) == visits(sample(GRAPH, **design))


def test_walks_follow_edges():
    rows = sample(GRAPH, start="0", size=400, chains=5, burn_in=0).rows
    assert all(GRAPH.has_edge("0", row.vertex) for row in rows[:5])
    for before, after in zip(rows, rows[5:], strict=False):
        assert (after.chain, after.step) == (before.chain, before.step + 1)
        assert GRAPH.has_edge(before.vertex, after.vertex)


def test_an_interrupted_study_continues_from_the_cache():
    design = {"start": "0", "size": 400, "delta": 1}
    broken, mended, whole, streamed = Api(fail_after=135), Api(), Api(), []
    with pytest.raises(SourceError):
        sample(broken, on_rows=streamed.extend, concurrency=1, **design)
    study = sample(mended, **design)
    assert visits(study) == visits(sample(whole, cache=False, **design))
    assert streamed
    assert [row.vertex for row in streamed] == [row.vertex for row in study.rows[: len(streamed)]]
    assert not broken.asked.keys() & mended.asked.keys()


@pytest.mark.parametrize(("method", "budget"), [("uniform", 40), ("walk", 120), ("mh", 40)])
def test_the_budget_ends_a_study_with_what_it_has(method, budget):
    api = Api()
    study = sample(api, method=method, size=2000, burn_in=0, total_fetches=budget)
    assert api.asked.total() <= budget
    assert "the budget ran out" in study.warnings[0]
    assert study.mean_core.bounds_high is not None
    assert all(row.lower <= CORES[row.vertex] <= row.upper for row in study.rows)
    unlimited = sample(Api(), method=method, size=2000, burn_in=0, max_fetches=0, cache=False)
    assert visits(study) == visits(unlimited)[: study.size]


@pytest.mark.parametrize("method", ["uniform", "walk"])
def test_each_new_budget_takes_a_study_further_however_dear_its_vertices(method):
    graph = nx.random_regular_graph(3, 2000, seed=1)  # No part of a ball can be skipped.
    design = {"method": method, "size": 2000, "burn_in": 0, "delta": 5, "total_fetches": 60}
    first, second = (sample(Api(graph), **design).size for _ in range(2))
    assert first >= 30
    assert second >= first + 30


def test_a_budget_that_ends_during_burn_in_is_named():
    assert "during burn-in" in sample(Api(), start="0", chains=4, total_fetches=40).warnings[0]
    with pytest.raises(LocalcoreError, match="before the sample began"):
        sample(Api(), start="0", total_fetches=0, cache=False)


def test_costly_vertices_keep_their_intervals():
    graph = nx.gnm_random_graph(3000, 9000, seed=1)
    cores = nx.core_number(graph)
    study = sample(Api(graph), size=100, max_fetches=2, cache=False)
    mean = statistics.fmean(cores[row.vertex] for row in study.rows)
    assert study.size == 100
    assert study.exact_share < 0.5
    assert study.mean_core.bounds_low < mean < study.mean_core.bounds_high
    assert study.mean_core.low < study.mean_core.bounds_low


def test_later_lists_tighten_earlier_intervals_for_free():
    api, streamed, paid = Api(), [], []

    def note(rows):
        streamed.extend(rows)
        paid.append(api.asked.total())

    study = sample(api, start="0", size=600, burn_in=0, max_fetches=1, on_rows=note)
    assert sum(row.upper - row.lower for row in study.rows) < sum(
        row.upper - row.lower for row in streamed
    )
    assert all(row.lower <= CORES[row.vertex] <= row.upper for row in study.rows)
    assert api.asked.total() == paid[-1]


def test_k_hat_is_not_passed_off_as_the_core_number():
    study = sample(GRAPH, delta=0)
    band = study.mean_core
    assert band.sampling_low < 2 * GRAPH.size() / len(GRAPH) < band.sampling_high
    assert band.low < statistics.fmean(CORES.values()) < band.sampling_low
    assert "upper bound" in study.measure


@pytest.mark.parametrize("method", ["walk", "mh"])
def test_walks_stay_unbiased_beside_private_vertices(method):
    graph = nx.complete_graph(4)
    graph.add_edges_from([(0, 4), (0, 5), (1, 6), (1, 7), (7, 8)])
    api = Api(graph, private={6, 7})
    study = sample(api, method=method, start=0)
    for vertex in range(6):
        weight = sum(row.weight for row in study.rows if row.vertex == vertex)
        assert weight / sum(row.weight for row in study.rows) == pytest.approx(1 / 6, abs=0.03)
    assert study.private_share == 2 / 8
    assert "2 that were met are private" in study.population
    assert max(api.asked.values()) == 1


def test_uniform_draws_keep_private_vertices():
    study = sample(Api(nx.complete_graph(4), private={3}), size=400)
    assert {row.status for row in study.rows if row.vertex == 3} == {"hidden"}
    assert (study.private_share, study.mean_core.high) == (0.25, None)
    assert "no upper bound" in study.warnings[0]
    assert "or more" in str(study)


def test_chains_that_disagree_earn_a_warning():
    graph = nx.disjoint_union(nx.complete_graph(20), nx.cycle_graph(20))
    study = sample(graph, method="walk", chains=40, size=800)
    assert "the chains disagree" in study.warnings[0]
    assert "a component counts once for each start" in study.population
    in_clique = statistics.fmean(row.vertex < 20 for row in study.rows)
    assert study.mean_core.estimate == pytest.approx(19 * in_clique + 2 * (1 - in_clique))


@pytest.mark.parametrize("seed", [2, 3, 7])
def test_chains_that_are_far_from_mixing_give_no_interval(seed, tmp_path):
    graph = nx.compose(nx.complete_graph(10), nx.complete_graph(range(110, 140)))
    nx.add_path(graph, range(9, 111))
    plot = tmp_path / "plot.svg" if seed == 2 else None
    study = sample(graph, start=0, seed=seed, summary=tmp_path / "s.json", plot=plot)
    saved = json.loads((tmp_path / "s.json").read_text())
    for band in [saved["mean_core"], *saved["core_shares"], *saved["quantiles"]]:
        assert {band[end] for end in ("low", "high", "sampling_low", "sampling_high")} == {None}
    assert " to " not in str(study).partition("mean core number")[2]
    assert study.why_no_intervals.endswith("raise --size and --burn-in")
    assert study.why_no_intervals in str(study)


def test_chains_that_agree_in_regions_of_their_own_give_no_interval():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(120, 120))
    graph.add_edges_from(nx.complete_graph(200).edges)  # Far from the start, and much deeper.
    study = sample(graph, start=120 * 100 + 60, size=3000, seed=1)
    assert study.mean_core.estimate == 2
    assert study.mean_core.low is None
    assert "a region of its own" in study.why_no_intervals


def test_chains_that_agree_because_they_are_stuck_earn_a_warning():
    study = sample(nx.star_graph(5000), method="mh", start=1, size=800, max_fetches=0)
    assert "stayed among" in study.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_intervals_cover_the_truth(method):
    graph = nx.dual_barabasi_albert_graph(30, 1, 4, 0.5, seed=1)
    truth = statistics.fmean(nx.core_number(graph).values())
    bands = [
        band
        for seed in range(20)
        if (band := sample(graph, method=method, size=900, seed=seed, cache=False).mean_core).high
    ]
    assert sum(band.low <= truth <= band.high for band in bands) >= max(10, len(bands) - 3)
    assert statistics.median(band.high - band.low for band in bands) < truth / 2


@pytest.mark.parametrize("method", METHODS)
def test_a_graph_without_edges(method, tmp_path):
    plot = tmp_path / "plot.svg" if method == "walk" else None
    study = sample(nx.empty_graph(3), method=method, size=3, plot=plot)
    assert (study.mean_core.estimate, study.core_shares) == (0, {})
    assert study.warnings


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_summary_keeps_its_stored_format(version, tmp_path):
    sample(ROOT / "examples/lesmis.csv", start="Valjean", size=400, seed=1, summary=tmp_path / "s")
    written = json.loads((tmp_path / "s").read_text(), parse_constant=pytest.fail)
    stored = json.loads((ROOT / f"tests/stored/study-summary-{version}.json").read_text())
    assert written.keys() >= stored.keys()
    assert written["version"] == localcore.__version__
    assert written["options"].items() >= stored["options"].items()
    for new, old in zip(
        *([s["mean_core"], s["core_shares"][4]] for s in (written, stored)), strict=True
    ):
        assert {key: new[key] for key in old} == pytest.approx(old)


def test_the_summary_records_the_options_that_choose_the_graph():
    options = {"bipartite": False, "null": ["?"], "clean_ids": True}
    study = sample(ROOT / "examples/lesmis.csv", size=2, options={**options, "encoding": "utf-8"})
    assert study.options.items() >= options.items()
    assert "encoding" not in study.options


def test_a_secret_in_the_url_stays_out_of_the_summary():
    with serve(nx.complete_graph(4)) as api:
        study = sample(api.url + "&key=hunter2", start="0", size=20)
    assert "hunter2" not in json.dumps(study.to_json()) + repr(study)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "snowball"}, "uniform, walk, mh"),
        ({"size": 1}, "size must be"),
        ({"size": 10**9}, "size must be"),
        ({"chains": 1}, "chains must be"),
        ({"delta": -1}, "delta must be"),
        ({"max_seconds": "5"}, "number of seconds"),
        ({"max_seconds": 0}, "above 0"),
        ({"method": "uniform", "start": "0"}, "no start"),
        ({"plot": "plot.bmp"}, "picture format"),
        ({"summary": "no/such/folder/s.json"}, "no folder"),
    ],
)
def test_a_wrong_call_costs_no_request(keywords, message):
    api = Api()
    with pytest.raises(UsageError, match=message):
        sample(api, **keywords)
    assert not api.asked


def test_a_start_is_needed_and_must_be_readable():
    with pytest.raises(UsageError, match="--start VERTEX"):
        sample(lambda vertex: [])
    with pytest.raises(LocalcoreError, match="'nobody' is not in the source"):
        sample(GRAPH, start="nobody")
    with pytest.raises(LocalcoreError, match="'0' is private"):
        sample(Api(private={"0"}), start="0")
