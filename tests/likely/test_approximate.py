"""`approximate` through its public names, against networkx."""

import asyncio
import dataclasses
import itertools
import random
import statistics

import networkx as nx
import pytest

import localcore
from localcore import Estimator, UsageError, approximate, core_numbers
from localcore.testing import serve
from tests.cli.running import LESMIS, rows, run
from tests.fakes import Batched, Paged, Remote, directed
from tests.likely.generated import cores, coverage, log_errors, mean_error, social, well_connected


def each_alone(source, vertices, **limits):
    return [approximate(source(), [v], cache=False, **limits)[0] for v in vertices]


def without_costs(found):
    return [dataclasses.replace(row, fetches=0) for row in found]


def test_sixty_lists_give_a_close_number_where_the_bounds_are_far_apart():
    found = each_alone(lambda: Remote(social()), well_connected(25), tolerance=0, max_fetches=60)
    assert mean_error(found) < 0.07
    assert coverage(found) >= 0.8
    assert statistics.median(row.likely_high / row.likely_low for row in found) < 1.35
    assert statistics.median(row.upper / row.lower for row in found) > 2
    assert {(row.fetches, row.status) for row in found} == {(60, "budget")}


def test_it_stops_within_the_tolerance():
    vertex = max(well_connected(25), key=cores().get)
    loose, tight = (
        each_alone(lambda: Remote(social()), [vertex], tolerance=t)[0] for t in (0.3, 0.1)
    )
    assert loose.status == tight.status == "ok"
    assert loose.fetches < tight.fetches < 300
    assert loose.likely_high <= loose.likely_low * 1.3**2
    assert tight.likely_high <= tight.likely_low * 1.1**2


@pytest.mark.parametrize("seed", range(12))
def test_a_tolerance_of_0_goes_on_to_a_proof(seed):
    dice = random.Random(seed)
    graph = nx.gnm_random_graph(dice.randint(1, 40), dice.randint(0, 150), seed)
    truth, asked = nx.core_number(graph), dice.choices(list(graph), k=dice.choice([1, 3, 30]))
    found = approximate(Paged(graph, 3), asked, tolerance=0, max_fetches=10_000, cache=False)
    assert [row.vertex for row in found] == asked
    for row in found:
        values = row.lower, row.likely_low, row.likely, row.likely_high, row.upper
        assert (set(values), row.status) == ({truth[row.vertex]}, "ok")


def test_a_vertex_that_a_few_lists_prove_is_proved():
    graph = nx.compose(social(), nx.complete_graph(range(2000, 2014)))
    graph.add_edges_from([(2000, 0), (2001, 1), ("leaf", 2), ("bridge", 2002), ("bridge", 2003)])
    found = each_alone(lambda: Remote(graph), [2000, "leaf", "bridge"])
    assert [(row.lower, row.upper) for row in found] == [(13, 13), (1, 1), (2, 2)]
    assert max(row.fetches for row in found) <= 25


def test_the_row_depends_on_the_seed_and_not_on_the_order_of_replies_or_entries():
    def ask(order, concurrency, seed):
        source = Remote(social(), seed=order)
        limits = {"tolerance": 0, "max_fetches": 15, "concurrency": concurrency, "seed": seed}
        return approximate(source, well_connected(5), cache=False, **limits), set(source.asked)

    assert ask(1, 1, seed=7) == ask(2, 32, seed=7)
    assert ask(1, 1, seed=7)[1] != ask(1, 1, seed=8)[1]


@pytest.mark.parametrize("count", [1, 30])
def test_a_repeat_is_free_and_gives_the_same_rows_offline_too(count):
    asked = well_connected(count) + [v for v, degree in social().degree if degree < 4][: count // 3]
    first = approximate(Remote(social(), name="g"), asked, tolerance=0.15)
    for offline in False, True:
        again = approximate(
            source := Remote(social(), name="g"), asked, tolerance=0.15, offline=offline
        )
        assert source.asked == []
        assert [row.likely for row in again] == [row.likely for row in first]


def test_many_vertices_share_one_sample_and_one_quota():
    source, asked = Remote(social()), well_connected(100)
    found = approximate(source, iter(asked), tolerance=0, total_fetches=400)
    assert len(source.asked) == len(set(source.asked)) == sum(row.fetches for row in found) == 400
    assert mean_error(found) < 0.05
    assert coverage(found) >= 0.85


def test_a_quota_too_small_for_a_sample_gives_wide_intervals():
    found = approximate(Remote(social()), well_connected(3), total_fetches=2)
    assert [(row.likely_low, row.likely_high) for row in found] == [
        (row.lower, row.upper) if row.degree else (None, None) for row in found
    ]
    assert [row.likely is None for row in found] == [False, False, True]
    assert {row.status for row in found} == {"budget"}


@pytest.fixture
def hubs_stored():
    hubs = sorted(social(), key=social().degree)[-200:] + well_connected(12)
    localcore.estimate(Remote(social(), name="g"), hubs, delta=0)


def test_a_stored_crawl_of_hubs_saves_requests_and_does_not_move_the_answer(hubs_stored):
    cold = approximate(Remote(social()), well_connected(12))
    warm = approximate(Remote(social(), name="g"), well_connected(12))
    assert sum(row.fetches for row in warm) < sum(row.fetches for row in cold)
    assert [row.likely for row in warm] == [
        min(max(row.likely, proved.lower), proved.upper)
        for row, proved in zip(cold, warm, strict=True)
    ]


@pytest.mark.parametrize(
    "crawl",
    [
        lambda source, asked: core_numbers(source, asked[:3], max_fetches=60),
        lambda source, asked: localcore.innermost(source, asked[:2], max_fetches=200),
        lambda source, asked: approximate(source, asked, seed=5),
    ],
    ids=["core", "innermost", "another seed"],
)
def test_another_stored_crawl_only_tightens_the_bounds(crawl):
    asked = well_connected(8)
    crawl(Remote(social(), name="g"), asked)
    cold, warm = (approximate(Remote(social(), name=name), asked) for name in (None, "g"))
    assert [row.likely for row in warm] == [
        min(max(row.likely, proved.lower), proved.upper)
        for row, proved in zip(cold, warm, strict=True)
    ]


def test_offline_after_a_crawl_of_hubs_the_interval_still_covers(hubs_stored):
    found = approximate(source := Remote(social(), name="g"), well_connected(12), offline=True)
    assert source.asked == []
    assert coverage(found) >= 0.8
    assert abs(statistics.fmean(log_errors(found))) < 0.15


def test_pages_and_private_accounts():
    asked = well_connected(12)
    private = set(range(3, 1500, 10)) - set(asked)
    limits = {"tolerance": 0, "max_fetches": 100}
    found = each_alone(lambda: Paged(social(), 25, hidden=private), asked, **limits)
    assert mean_error(found) < 0.1
    assert coverage(found) >= 0.8


def test_hubs_among_many_vertices_are_not_put_above_the_deepest_core():
    hubs = sorted(social(), key=social().degree)[-10:]
    found = approximate(Paged(social(), 100), hubs + well_connected(90), total_fetches=600)[:10]
    assert mean_error(found) < 0.08
    assert coverage(found) >= 0.8


@pytest.mark.parametrize(
    "make",
    [
        lambda: nx.gnp_random_graph(200, 0.5, seed=1),
        lambda: nx.barabasi_albert_graph(2000, 6, seed=1),
        lambda: nx.bipartite.gnmk_random_graph(1000, 150, 9000, seed=1),
    ],
    ids=["dense", "equal links", "two-sided"],
)
def test_the_interval_holds_for_the_hubs_of_an_unusual_graph(make):
    graph = make()
    hubs = sorted(graph, key=graph.degree)[-30::6]
    found = each_alone(lambda: Remote(graph), hubs, max_fetches=60)
    assert coverage(found, nx.core_number(graph)) >= 0.8


async def test_an_endless_stream_ends_at_the_time_limit():
    async def slowly():
        for v in itertools.cycle(well_connected(3)):
            yield await asyncio.sleep(0.01, v)

    async with Estimator(Remote(social()), total_seconds=0.2) as graph:
        found = [row async for row in graph.approximate_many(slowly())]
    assert 1 <= len(found) <= 25


def test_a_celebritys_list_is_not_read_to_its_end():
    lists = {v: ["star", *social()[v]] for v in social()}
    lists["star"] = [*range(-20_000, 0), *social()]  # The newest followers follow nobody else.
    lists |= {fan: ["star"] for fan in range(-20_000, 0)}
    for vertex in well_connected(1)[0], "star":
        (row,) = approximate(source := Paged(lists, 100), [vertex], max_fetches=80, cache=False)
        assert source.asked.count("star") <= 4
        assert coverage([row], {vertex: cores().get(vertex, max(cores().values())) + 1}) == 1


def test_a_private_or_missing_vertex_gets_no_guess():
    asked = [*well_connected(2), "nobody"]
    found = approximate(Remote(social(), hidden=asked[:1]), asked, max_fetches=10)
    assert [row.status for row in found] == ["hidden", "budget", "missing"]
    assert [row.likely is None for row in found] == [True, False, True]


def test_a_withheld_list_is_not_blamed_on_the_budget():
    with serve(nx.empty_graph(["alone"])) as server:
        (row,), (proved,) = (ask(server.url, ["alone"]) for ask in (approximate, core_numbers))
    assert row.status == proved.status == "partial"


def test_out_cores():
    arcs = social(directed=True)
    truth, left = {}, arcs.copy()
    for k in range(len(arcs)):
        while weak := [v for v, degree in left.out_degree if degree <= k]:
            truth |= dict.fromkeys(weak, k)
            left.remove_nodes_from(weak)
    asked = [v for v, degree in arcs.out_degree if degree >= 10][::15]
    found = approximate(directed(Remote(arcs)), asked, tolerance=0, total_fetches=300)
    assert mean_error(found, truth) < 0.1
    assert coverage(found, truth) >= 0.8


@pytest.mark.parametrize("direction", ["either", "mutual", "out", "in"])
def test_a_file_under_each_direction(direction, tmp_path):
    arcs, dice = nx.DiGraph(social().subgraph(range(1200, 1500))), random.Random(1)
    arcs.remove_edges_from([arc for arc in arcs.edges if dice.random() < 0.2])
    nx.write_edgelist(arcs, path := tmp_path / "arcs.txt", data=False)
    asked, options = list(map(str, range(1200, 1500, 15))), {"direction": direction}
    truth = {row.vertex: row.lower for row in core_numbers(path, options=options)}
    found = approximate(path, asked, total_fetches=80, options=options, cache=False)
    assert mean_error(found, truth) < 0.12
    assert coverage(found, truth) >= 0.8


def test_batched_requests_are_filled():
    source = Batched(social())
    found = approximate(source, well_connected(1), tolerance=0, max_fetches=12)
    assert [len(batch) for batch in source.asked[1:]] == [10] * 11
    assert mean_error(found) < 0.15


def test_cheap_degrees_make_a_small_sample_closer():
    class WithDegrees(Remote):
        async def degrees(self, vertices):
            return {v: len(self.lists[v]) for v in vertices}

    plain, told = (
        approximate(kind(social()), well_connected(60), tolerance=0, total_fetches=120)
        for kind in (Remote, WithDegrees)
    )
    assert mean_error(told) < mean_error(plain)
    assert coverage(told) >= 0.8


async def test_a_web_api():
    vertex = well_connected(1)[0]
    async with (
        serve(social(), page_size=50) as server,
        Estimator(server.url, total_fetches=60) as graph,
    ):
        row = await graph.approximate(str(vertex), tolerance=0.2)
    assert row.lower <= cores()[vertex] <= row.upper
    assert row.likely == pytest.approx(cores()[vertex], rel=0.2)
    assert (row.status, row.fetches) == ("ok", len(server.log))
    assert row.as_of


def test_a_local_graph_is_proved():
    graph = nx.les_miserables_graph()
    for asked in None, list(graph)[:5]:
        found = approximate(graph, asked)
        assert [(row.likely_low, row.likely, row.likely_high) for row in found] == [
            (nx.core_number(graph)[v],) * 3 for v in asked or graph
        ]
        assert sum(row.fetches for row in found) <= len(graph)


@pytest.mark.parametrize(
    "bad",
    [
        *({"tolerance": value} for value in (-0.1, float("nan"), float("inf"), "0.1", None, True)),
        *({"seed": value} for value in (-1, 0.5, "x", None)),
        *({"max_fetches": -1}, {"max_seconds": -1}, {"total_fetches": 0.5}),
    ],
    ids=str,
)
def test_a_bad_argument_is_refused_before_any_request(bad):
    with pytest.raises(UsageError, match=next(iter(bad))):
        approximate(source := Remote(social()), [1], **bad)
    assert source.asked == []


def test_the_command():
    (row,) = rows("approximate", LESMIS, "Valjean", "--max-fetches", 12, "--seed", 3)
    assert " ".join(row) == "vertex degree lower upper likely likely_low likely_high fetches status"
    assert row["lower"] <= row["likely"] <= row["upper"]
    assert (row["degree"], row["fetches"]) == (36, 12)
    assert len(rows("approximate", LESMIS, "--all")) == 77
    refused = run("approximate", LESMIS, "Valjean", "--tolerance", "-1")
    assert (refused.exit_code, "tolerance must be" in refused.stderr) == (2, True)
