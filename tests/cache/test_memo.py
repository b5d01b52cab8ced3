"""The disk memo: what it saves, and that it never gives a wrong answer."""

import asyncio
import os
import pickle
import shutil
import sqlite3
import stat
import subprocess
import sys
from contextlib import closing

import networkx as nx
import pytest

import localcore
from localcore import Estimator, LocalcoreError
from localcore.cache.inventory import list_memos
from localcore.cache.store import Store
from tests import reference
from tests.cache.memos import database
from tests.fakes import Paged, Remote

KARATE = nx.karate_club_graph()
K4 = nx.complete_graph("abcd")
K4_DENIED_BY_D = {**K4.adj, "d": []}


def edit(cache_dir, statement, *parameters):
    with closing(sqlite3.connect(database(cache_dir))) as connection, connection:
        assert connection.execute(statement, parameters).rowcount


def test_a_repeated_query_in_a_new_process_makes_no_request():
    script = (
        "import localcore, networkx\n"
        "graph = networkx.les_miserables_graph()\n"
        "(row,) = localcore.estimate(graph.neighbors, ['Myriel'], 3, True, cache_key='lesmis')\n"
        "print(row.k_hat, row.k_breve, row.fetches > 0)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", script], text=True) for _ in range(2)]
    assert runs == ["3 3 True\n", "3 3 False\n"]


@pytest.mark.parametrize("costly", [True, False])
async def test_an_overlapping_query_reuses_stored_values(costly):
    source = Remote(KARATE, name="karate")
    source.costly = costly
    localcore.estimate(source, [0], 3)
    async with Estimator(source) as graph:
        row = await graph.estimate(1, 2)
    assert (row.k_hat, row.fetches) == (reference.k_hat(KARATE, 2)[1], 0)
    assert graph.stats.value_hits > 0


@pytest.mark.parametrize("seed", range(10))
def test_a_partial_answer_is_repeated_without_requests_and_not_stored_as_true(seed):
    graph = nx.gnm_random_graph(60, 200, seed=seed)
    source = Remote(graph, hidden=range(1, 60, 3), name="graph")
    for query in (localcore.core_numbers, lambda *args: localcore.estimate(*args, 3, True)):
        (first,), (second,) = query(source, [0]), query(source, [0])
        assert (second.status, second.fetches) == (first.status, 0)


def test_a_budget_result_is_finished_later_and_no_page_is_paid_twice():
    source = Paged(KARATE, 4, name="karate")
    assert localcore.estimate(source, [0], 0, max_fetches=3)[0].status == "budget"
    (row,) = localcore.estimate(source, [0], 0)
    assert (row.degree, row.fetches, row.status) == (16, 1, "ok")


def test_a_function_is_cached_only_under_a_key(cache_dir):
    localcore.estimate(K4.neighbors, ["a"])
    assert not cache_dir.exists()
    assert localcore.estimate(K4.neighbors, ["a"], cache_key="one")[0].k_hat == 3
    assert localcore.estimate(nx.path_graph("abc").neighbors, ["a"], cache_key="two")[0].k_hat == 1
    assert [memo.lists for memo in list_memos(cache_dir)] in ([4, 1], [1, 4])


def test_ids_of_every_kind_survive_and_stay_apart():
    ids = [1, "1", (1, "1"), frozenset({1, 2}), b"1", 1.5, "\udcff"]
    source = Remote(nx.complete_graph(ids), name="odd")
    localcore.estimate(source, ids)
    rows = localcore.core_numbers(source, ids, offline=True)
    assert [(row.vertex, row.lower, row.upper) for row in rows] == [(v, 6, 6) for v in ids]


@pytest.mark.parametrize("preloaded", [100_000, 1])
async def test_a_contradicted_value_is_discarded_for_good(preloaded, monkeypatch, caplog):
    monkeypatch.setattr("localcore.engine.state.crawl.ENTRIES_PRELOADED", preloaded)
    source = Remote(K4_DENIED_BY_D, name="k4")
    assert localcore.core_numbers(source, ["d"])[0].upper == 0
    async with Estimator(source) as graph:
        assert (await graph.estimate("a", 0)).k_hat == 3
    assert graph.stats.disagreements == 1 and "disagree" in caplog.text
    (d,) = localcore.core_numbers(source, ["d"], offline=True)
    assert d.upper is None and d.lower >= 1
    assert localcore.core_numbers(source, ["a"])[0].upper == 3
    assert source.asked.count("d") == 2


@pytest.mark.parametrize("preloaded", [100_000, 1])
def test_a_new_list_that_stored_values_contradict_is_not_believed(preloaded, monkeypatch):
    monkeypatch.setattr("localcore.engine.state.crawl.ENTRIES_PRELOADED", preloaded)
    source = Remote(K4_DENIED_BY_D, name="k4")
    for _ in range(2):
        localcore.core_numbers(source, ["a"], max_fetches=3)
    (d,) = localcore.core_numbers(source, ["d"])
    assert (d.upper, d.status) == (None, "partial")


@pytest.mark.parametrize("name", [int, lambda v: (v, b"x")], ids=["numbers", "tuples"])
def test_a_directed_function_is_refused_in_this_run_and_later_ones(name, caplog):
    lists = {name(v): [name((v + 1) % 30), name((v + 2) % 30)] for v in range(30)}
    for settings in {}, {"cache_key": "ring"}, {"cache_key": "ring", "offline": True}:
        with pytest.raises(localcore.UntrustedSource, match=r"looks directed.*'vouch'"):
            localcore.core_numbers(lists.get, [name(0)], **settings)
    with pytest.raises(localcore.UntrustedSource):
        localcore.core_numbers(Remote(lists), [name(0)])

    (row,) = localcore.core_numbers(lists.get, [name(0)], options={"direction": "out"})
    assert (row.lower, row.upper) == (2, 2)
    localcore.estimate(lists.get, lists, cache_key="ring", options={"vouch": "undirected"})
    assert "lists disagree" in caplog.text


def test_offline_answers_from_the_cache_alone():
    source = Remote(K4, name="k4")
    localcore.estimate(source, ["a", "b"], 0)
    a, c = localcore.core_numbers(source, ["a", "c"], offline=True)
    assert (a.lower, a.upper, a.status) == (2, 3, "budget")
    assert (c.upper, c.status) == (None, "budget")
    assert len(source.asked) == 2


@pytest.mark.parametrize("renewal", [{"refresh": True}, {"max_age": 0}])
def test_renewed_lists_take_their_values_with_them(renewal):
    localcore.core_numbers(Paged(K4, 1, name="g"), ["a", "b", "c", "d"])
    changed = Paged(nx.cycle_graph("abcd"), 1, name="g")
    assert localcore.core_numbers(changed, ["a"], max_age=3600)[0].upper == 3
    assert not changed.asked
    assert localcore.estimate(changed, list("abcd"), 0, **renewal)[0].k_hat == 2
    (row,) = localcore.core_numbers(changed, ["b"])
    assert (row.lower, row.upper, row.fetches) == (2, 2, 0)


async def test_export_gives_the_edges_seen_in_all_runs():
    source = Paged(KARATE, 5, name="karate")
    localcore.estimate(source, [0], 0)
    async with Estimator(source) as graph:
        await graph.estimate(1, 0)
        assert nx.utils.edges_equal((await graph.export()).edges, KARATE.edges([0, 1]))


def test_a_damaged_entry_is_recomputed(cache_dir):
    source = Remote(K4, name="k4")
    localcore.estimate(source, ["a"])
    edit(cache_dir, "update Cache set value = cast(replace(value, '3', '2') as blob)")
    edit(cache_dir, "update Cache set value = cast(replace(value, ',\"d\"', '') as blob)")
    (row,) = localcore.estimate(source, ["a"])
    assert (row.degree, row.k_hat, row.status) == (3, 3, "ok") and row.fetches > 0


def test_a_pickle_in_the_cache_is_never_loaded(cache_dir, tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    source = Remote(K4, name="k4")
    localcore.estimate(source, ["a"])
    payload = pickle.dumps(MakesAFolder())
    edit(cache_dir, "update Cache set mode = 4, value = ?", payload)
    edit(cache_dir, "update Cache set raw = 0, key = ? where rowid = 1", payload)
    assert localcore.estimate(source, ["a"])[0].k_hat == 3
    assert list_memos(cache_dir) and not (tmp_path / "ran").exists()


def test_an_unreadable_cache_is_explained_and_kept(cache_dir):
    source = Remote(K4, name="k4")
    localcore.estimate(source, ["a"])
    database(cache_dir).write_bytes(b"not a database" * 100)
    with pytest.raises(LocalcoreError, match=r"Nothing was deleted.*--no-cache"):
        localcore.estimate(source, ["a"])
    assert database(cache_dir).read_bytes() == b"not a database" * 100


def test_a_newer_format_is_refused(cache_dir):
    source = Remote(K4, name="k4")
    localcore.estimate(source, ["a"])
    with closing(Store(database(cache_dir).parent)) as store:
        store.set("about", {"version": 4})
    with pytest.raises(LocalcoreError, match="newer localcore"):
        localcore.estimate(source, ["a"])


def test_the_cache_is_private(cache_dir):
    localcore.estimate(Remote(K4, name="k4"), ["a"])
    for folder in (cache_dir, database(cache_dir).parent):
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700


async def test_a_version_1_cache_opens_whole(cache_dir):
    shutil.copytree(reference.ROOT / "tests" / "stored" / "cache-1", cache_dir)
    async with Estimator(Remote({}, name="sample")) as graph:
        rows = [row async for row in graph.core_many(["b", ("c", 1), "d", "p", "z"])]
        assert [(row.lower, row.upper, row.status) for row in rows] == [
            (2, 2, "ok"),
            (2, 2, "ok"),
            (1, None, "partial"),
            (1, None, "hidden"),
            (None, None, "missing"),
        ]
        assert graph.stats.requests == 0 and graph.stats.value_hits > 0
        triangle = [("a", "b"), ("b", ("c", 1)), (("c", 1), "a")]
        assert nx.utils.edges_equal(
            (await graph.export()).edges, [*triangle, ("a", "p"), ("a", "d")]
        )


def test_a_dispute_ends_when_the_lists_behind_it_are_renewed():
    localcore.estimate(Remote(nx.complete_graph("abc"), name="g"), list("abc"), 0)
    source = Remote(nx.path_graph("acb"), name="g")
    localcore.estimate(source, ["a"], 0, refresh=True)
    localcore.estimate(source, ["unknown"])  # Loads old and new lists, which disagree.
    localcore.estimate(source, ["b", "c"], 0, refresh=True)
    (row,) = localcore.core_numbers(source, ["c"])
    assert (row.lower, row.upper, row.status) == (1, 1, "ok")


async def test_values_younger_than_max_age_are_reused():
    source = Remote(KARATE, name="karate")
    localcore.core_numbers(source, [0])
    async with Estimator(source, max_age=3600) as graph:
        assert (await graph.core(0)).fetches == 0
    assert graph.stats.value_hits == 1


async def test_pages_that_another_process_stores_meanwhile_are_not_mixed_in():
    slow = Paged(K4, 1, name="k4", delay=0.05)
    async with Estimator(slow) as one, Estimator(Paged(K4, 1, name="k4")) as other:
        first = asyncio.create_task(one.estimate("a", 0))
        while not slow.asked:
            await asyncio.sleep(0)
        await other.estimate("a", 0, max_fetches=1)
        rows = await asyncio.gather(first, one.estimate("a", 0))
    assert [(row.degree, row.status) for row in rows] == [(3, "ok")] * 2


@pytest.mark.parametrize("preloaded", [100_000, 1])
async def test_a_later_run_certifies_a_witness_that_runs_through_private_vertices(
    preloaded, monkeypatch
):
    source = Remote(nx.cycle_graph("acxd"), hidden="cd", name="square")
    assert localcore.core_numbers(source, ["a"])[0].status == "partial"
    localcore.estimate(source, ["x"], 0)
    assert localcore.core_numbers(source, ["a"])[0].exact
    monkeypatch.setattr("localcore.engine.state.crawl.ENTRIES_PRELOADED", preloaded)
    async with Estimator(source) as graph:
        assert localcore.verify(await graph.certificate("a")).exact


def test_a_time_limit_holds_for_stored_lists_too():
    source = Remote(KARATE, name="karate")
    localcore.estimate(source, KARATE, 0)
    assert localcore.core_numbers(source, [0], max_seconds=0)[0].status == "budget"


async def test_an_offline_status_does_not_depend_on_other_queries():
    source = Remote(K4, hidden="cd", name="k4")
    localcore.estimate(source, K4, 0)
    async with Estimator(source, offline=True) as graph:
        statuses = [(await graph.core(v)).status for v in ["a", "unread", "a"]]
    assert statuses == ["partial", "budget", "partial"]


def test_a_private_vertex_is_bounded_by_the_stored_lists_that_name_it():
    source = Remote(nx.complete_graph(5), hidden=[0], name="clique")
    localcore.estimate(source, range(5), 0)
    (row,) = localcore.core_numbers(source, [0])
    assert (row.lower, row.upper, row.status, row.fetches) == (4, None, "hidden", 0)
