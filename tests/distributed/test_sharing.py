"""Who gets which vertex, and the order of the answers. No cluster is needed."""

import asyncio
import random
from collections import Counter

import networkx as nx
import pytest

import localcore
from localcore.distributed.backlog import Backlog
from localcore.distributed.placement import Placement
from localcore.engine.engine import Engine

CAVES = nx.connected_caveman_graph(24, 10)
SHUFFLED = random.Random(0).sample(list(CAVES), len(CAVES))


async def place(graph):
    slots = await Placement(graph.session, 4).slots(SHUFFLED)
    assert max(Counter(slots).values()) <= 1.5 * len(CAVES) / 4
    seat_of = dict(zip(SHUFFLED, slots, strict=True))
    return sum(seat_of[u] == seat_of[v] for u, v in CAVES.edges) / len(CAVES.edges)


async def test_neighbours_share_a_seat_where_arrays_are_at_hand():
    async with Engine(CAVES) as graph:
        assert await place(graph) > 0.8
        assert graph.stats.requests == 0


async def test_a_costly_source_is_placed_by_its_stored_lists_alone():
    async with Engine(lambda v: CAVES[v], cache_key="caves") as graph:
        assert await place(graph) < 0.4
        assert graph.stats.requests == 0
    localcore.estimate(lambda v: CAVES[v], CAVES, 0, cache_key="caves")
    async with Engine(lambda v: CAVES[v], cache_key="caves") as graph:
        assert await place(graph) > 0.8
        assert (graph.stats.requests, graph.stats.cache_hits) == (0, 0)


@pytest.mark.parametrize("seed", range(8))
async def test_answers_keep_their_order_whatever_the_slots_do(seed):
    dice, backlog = random.Random(seed), Backlog(3)

    async def work(slot):
        while True:
            entries = await backlog.take(slot, dice.randint(1, 50))
            for _ in range(dice.randrange(9)):
                await asyncio.sleep(0)
            if dice.random() < 0.3:
                backlog.put_back(slot, entries)
            else:
                backlog.settle(entries, [-entry.vertex for entry in entries])

    workers = [asyncio.create_task(work(slot)) for slot in range(dice.randint(1, 3))]
    await backlog.add(range(500), dice.choices(range(3), k=500))
    backlog.end(KeyError("the input broke off"))
    answers = []
    with pytest.raises(KeyError):
        async for answer in backlog.answers():
            answers.append(answer)
    assert answers == [-n for n in range(500)]
    for worker in workers:
        worker.cancel()
