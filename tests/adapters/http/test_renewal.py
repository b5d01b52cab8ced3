"""Renewing a crawl by conditional requests."""

import random

import networkx as nx
import pytest
from aiohttp import web

from localcore import Estimator
from tests.adapters.http.follows import (
    DIRECTIONS,
    Follows,
    describe_follows,
    random_arcs,
    true_cores,
)
from tests.adapters.http.stand_in import link, reply


async def run(path, vertices, direction="either", delta=None, **settings):
    async with Estimator(path, options={"direction": direction}, **settings) as graph:
        rows = graph.core_many(vertices) if delta is None else graph.estimate_many(vertices, delta)
        return {row.vertex: row async for row in rows}, graph.stats


@pytest.mark.parametrize("validator", ["ETag", "Last-Modified"])
async def test_with_no_change_pages_come_as_304_and_values_survive(
    stand_in, tmp_path, monkeypatch, validator
):
    arcs = random_arcs(12, 40, seed=0)
    service = Follows(arcs, validator=validator)
    path = describe_follows(tmp_path, stand_in(service).origin)
    _, cold = await run(path, arcs, delta=0)
    deep, _ = await run(path, ["0"], delta=5)
    service.statuses.clear()
    _, renewal = await run(path, arcs, delta=0, refresh=True)
    assert (renewal.requests, renewal.unchanged_lists, renewal.changed_lists) == (
        cold.requests,
        12,
        0,
    )
    sides = [*arcs.succ.values(), *arcs.pred.values()]
    full = sum(len(side) % 3 == 0 < len(side) for side in sides)
    # A short page may also be taken for full, until a longer one has been seen.
    assert full <= service.statuses.count(200) <= full + 2
    monkeypatch.setattr("localcore.cache.lists.StoredLists.find", lambda *_: None)
    rows, later = await run(path, ["0"], delta=5, offline=True)  # With values, and no list.
    assert (rows["0"].k_hat, rows["0"].status, later.value_hits) == (deep["0"].k_hat, "ok", 1)


async def test_an_item_after_a_full_last_page_is_seen(stand_in, tmp_path):
    arcs = nx.DiGraph([("hub", str(n)) for n in range(6)])
    path = describe_follows(tmp_path, stand_in(Follows(arcs)).origin)
    await run(path, ["hub"], "out", delta=0)
    arcs.add_edge("hub", "new")
    rows, stats = await run(path, ["hub"], "out", delta=0, refresh=True)
    assert (rows["hub"].degree, stats.unchanged_lists, stats.changed_lists) == (7, 0, 1)


async def test_a_renewal_that_is_cut_short_carries_on(stand_in, tmp_path):
    arcs = nx.DiGraph([("hub", str(n)) for n in range(11)])
    service = Follows(arcs)
    path = describe_follows(tmp_path, stand_in(service).origin)
    async with Estimator(path, options={"direction": "out"}) as graph:
        await graph.estimate("hub", 0)
        await graph.invalidate()
    arcs.remove_edge("hub", "10")
    rows, _ = await run(path, ["hub"], "out", delta=0, total_fetches=2)
    assert rows["hub"].status == "budget"
    rows, _ = await run(path, ["hub"], "out", delta=0)
    assert (rows["hub"].degree, service.statuses[4:]) == (10, [304, 304, 304, 200])


@pytest.mark.parametrize("seed", range(6))
async def test_renewals_in_any_direction_end_in_the_current_graph(stand_in, tmp_path, seed):
    dice, arcs = random.Random(seed), random_arcs(9, 24, seed)
    path = describe_follows(tmp_path, stand_in(Follows(arcs, page_size=2)).origin)
    for _ in range(5):
        arc = dice.sample(sorted(arcs), 2)
        (arcs.remove_edge if arcs.has_edge(*arc) else arcs.add_edge)(*arc)
        limits = {"refresh": dice.random() < 0.7, "total_fetches": dice.randrange(40)}
        rows, _ = await run(path, arcs, dice.choice(DIRECTIONS), **limits)
        assert all(row.upper is None or row.lower <= row.upper for row in rows.values())
    await run(path, arcs, delta=0, refresh=True)
    for direction in DIRECTIONS:
        rows, stats = await run(path, arcs, direction)
        bounds = {vertex: (row.lower, row.upper) for vertex, row in rows.items()}
        assert bounds == {vertex: (k, k) for vertex, k in true_cores(arcs, direction).items()}
        assert stats.requests == 0


async def test_after_a_small_change_a_renewal_costs_no_more_than_a_cold_run(stand_in, tmp_path):
    arcs = random_arcs(40, 140, seed=2)
    service = Follows(arcs, page_size=4)
    path = describe_follows(tmp_path, stand_in(service).origin, 'vouch = ["round-lengths"]')
    await run(path, arcs)
    arcs.remove_edge(*next(iter(arcs.edges)))
    arcs.add_edge(*next(iter(nx.non_edges(arcs.subgraph(map(str, range(20, 40)))))))
    _, cold = await run(path, arcs, cache=False)
    service.statuses.clear()
    rows, renewal = await run(path, arcs, refresh=True)
    assert {vertex: row.upper for vertex, row in rows.items()} == true_cores(arcs, "either")
    assert renewal.requests <= cold.requests and renewal.changed_lists == 4
    assert service.statuses.count(304) > 0.75 * renewal.requests


@pytest.mark.parametrize(("first", "second"), [("either", "in"), ("in", "mutual")])
async def test_a_list_that_only_comes_in_other_pages_is_unchanged(
    stand_in, tmp_path, first, second
):
    arcs = random_arcs(8, 24, seed=1)
    path = describe_follows(tmp_path, stand_in(Follows(arcs, page_size=2)).origin)
    await run(path, arcs, first, delta=0)
    arcs.remove_edge([*arcs.pred["0"]][-1], "0")
    _, renewal = await run(path, arcs, second, delta=0, refresh=True)
    assert (renewal.unchanged_lists, renewal.changed_lists) == (7, 1)


@pytest.mark.parametrize(("length", "epoch"), [(6, 1), (4, 0)])
async def test_a_304_that_leads_to_a_dead_page_does_not_fail_the_list(
    stand_in, describe, length, epoch
):
    """The stored link has expired, or now lies past the end."""
    now = {"length": 6, "epoch": 0}

    def answer(request):
        at = int(request.query.get("at", 0))
        if at >= now["length"]:
            return reply(status=404)
        if request.headers.get("If-None-Match") == f'"{at}"':
            return web.Response(status=304)
        if at and request.query["epoch"] != str(now["epoch"]):
            return reply(status=400)
        more = {"Link": link(f"?at={at + 2}&epoch={now['epoch']}")}
        return reply([at, at + 1], ETag=f'"{at}"', **(more if at + 2 < now["length"] else {}))

    path = describe(server := stand_in(answer))
    await run(path, ["hub"], "out", delta=0)
    now.update(length=length, epoch=epoch)
    rows, stats = await run(path, ["hub"], "out", delta=0, refresh=True)
    assert (rows["hub"].degree, rows["hub"].status) == (length, "ok")
    assert (stats.requests, stats.changed_lists) == (len(server.seen) - 3, length != 6)
