"""CPU and wall time over a web API with 20 ms of latency and 16 connections.

A batch's CPU time is set against a bare aiohttp client that fetches and parses the same requests.
For single queries the peer is an aiohttp crawl of the ball that keeps all 16 connections busy. It
takes about 13 s for one enron query, so by default it runs in full on a few queries, and the others
are timed at its measured pace for their ball. `--full` crawls every ball, in about an hour.
"""

import argparse
import asyncio
import contextlib
import gc
import multiprocessing
import random
import tempfile
import time

import aiohttp
import networkx as nx
from reference import load, queries

import localcore
from localcore.testing import serve

BATCH = 2_000
CONNECTIONS = 16
DELTA = 3


def run_server(name, latency, pipe):
    with serve(load(name), latency=latency) as server:
        pipe.send(server.url)
        while pipe.recv():
            pipe.send([visit for visit in server.log if visit.ended])
            server.log.clear()


@contextlib.contextmanager
def remote(name, latency):
    """The URL, and a function for the log of the requests since its last call.

    The server has a process of its own, so that it does not share the client's interpreter.
    """
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(
        target=run_server, args=(name, latency, theirs)
    )
    process.start()

    def take_log():
        ours.send(True)
        return ours.recv()

    try:
        yield ours.recv(), take_log
    finally:
        ours.send(False)
        process.join()


async def crawl_ball(url, vertex):
    """Fetch every list within DELTA steps, each as soon as it is known to be that near."""
    depths, lists = {}, {}
    connector = aiohttp.TCPConnector(limit=CONNECTIONS)
    slots = asyncio.Semaphore(CONNECTIONS)

    async def fetch(vertex):
        async with slots, session.get(url.format(id=vertex)) as response:
            lists[vertex] = await response.json()
        expand(vertex)

    def expand(vertex):
        if depths[vertex] < DELTA:
            for neighbor in lists[vertex]:
                reach(neighbor, depths[vertex] + 1)

    def reach(vertex, depth):
        if vertex not in depths:
            depths[vertex] = depth
            tasks.create_task(fetch(vertex))
        elif depth < depths[vertex]:
            depths[vertex] = depth
            if vertex in lists:
                expand(vertex)

    async with aiohttp.ClientSession(connector=connector) as session, asyncio.TaskGroup() as tasks:
        reach(vertex, 0)
    return len(lists)


async def timed(work):
    started = time.perf_counter()
    result = await work
    return result, time.perf_counter() - started


async def cold(url, query):
    """Time `query` on an estimator with an empty disk cache, opening and closing included."""

    async def run(folder):
        async with localcore.Estimator(url, cache=folder, concurrency=CONNECTIONS) as graph:
            return await query(graph)

    with tempfile.TemporaryDirectory() as folder:
        return await timed(run(folder))


async def single_queries(name, url, vertices, full):
    """Seconds in all for localcore and for the crawl."""
    ours = 0.0
    for vertex in vertices:
        estimate, seconds = await cold(url, lambda g, v=vertex: g.estimate(v, delta=DELTA))
        assert estimate.status == "ok"
        ours += seconds
    graph = load(name)
    balls = {v: len(nx.single_source_shortest_path_length(graph, v, DELTA)) for v in vertices}
    # Large balls show the crawl at its best pace, so scaling from them flatters it.
    crawled = vertices if full else [v for v in vertices if 2_000 <= balls[v] <= 6_000][:2]
    seconds = 0.0
    for vertex in crawled:
        lists, taken = await timed(crawl_ball(url, vertex))
        assert lists == balls[vertex]
        seconds += taken
    return ours, seconds * sum(balls.values()) / sum(balls[v] for v in crawled)


async def fetch_bare(url, vertices):
    remaining = iter(vertices)

    async def fetch_in_turn():
        for vertex in remaining:
            async with session.get(url.format(id=vertex)) as response:
                await response.json()

    async with aiohttp.ClientSession() as session:
        await asyncio.gather(*(fetch_in_turn() for _ in range(CONNECTIONS)))


async def with_load(work, take_log):
    """The visits of `work`, its CPU seconds, and the share of its time that connections wait."""
    take_log()
    cpu = time.process_time()
    _, seconds = await timed(work)
    cpu, visits = time.process_time() - cpu, take_log()
    return visits, cpu, sum(v.ended - v.started for v in visits) / (CONNECTIONS * seconds)


async def thousand_lists(url, vertices, count=5):
    """Seconds for each of the first queries that use up 1,000 lists."""
    times = []
    for vertex in vertices:
        core, seconds = await cold(url, lambda g, v=vertex: g.core(v, max_fetches=1_000))
        if core.fetches == 1_000:
            times.append(seconds)
        if len(times) == count:
            break
    return times


def row(measure, result, target, met):
    print(f"| {measure} | {result} | {target} | {'yes' if met else 'NO'} |", flush=True)


async def batch_rows(latency):
    vertices = random.Random(0).sample([*load("enron")], BATCH)
    gc.collect()  # The graph is garbage now, and neither client is to pay for it.

    async def batch(graph):
        return [estimate async for estimate in graph.estimate_many(vertices, delta=DELTA)]

    with remote("enron", latency) as (url, take_log):
        visits, cpu, busy = await with_load(cold(url, batch), take_log)
        asked = [visit.vertex for visit in visits]
        _, bare_cpu, bare_busy = await with_load(fetch_bare(url, asked), take_log)
    ours, bare = (1000 * seconds / len(asked) for seconds in (cpu, bare_cpu))
    result = f"{ours:.2f} ms against {bare:.2f} ms: {ours / bare:.1f} times"
    measure = (
        f"`enron`, a batch of {BATCH:,} at δ = {DELTA}: CPU for each of {len(asked):,} requests"
    )
    row(measure, result, "4 times", ours <= 4 * bare)
    row("The same: connections busy", f"{busy:.0%} against {bare_busy:.0%}", "85%", busy >= 0.85)


async def single_rows(latency, full):
    for name, count, target in (("enron", 50, 10), ("as", 100, 30)):
        vertices = queries(name) if full else queries(name)[:count]
        with remote(name, latency) as (url, _):
            ours, peer = await single_queries(name, url, vertices, full)
        result = f"{ours:.1f} s against {peer:.0f} s: {peer / ours:.0f} times sooner"
        measure = f"`{name}`, {len(vertices)} cold queries at δ = {DELTA}"
        row(measure, result, f"{target} times", peer / ours >= target)
    with remote("gnutella", latency) as (url, _):
        times = await thousand_lists(url, queries("gnutella"))
    limit = 3 * 1_000 * latency / CONNECTIONS
    measure = f"`gnutella`, slowest of {len(times)} `core` queries of 1,000 lists"
    row(measure, f"{max(times):.2f} s", f"{limit:.2f} s", max(times) <= limit)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="all queries, and every ball")
    parser.add_argument("--batch-only", action="store_true", help="leave out the single queries")
    parser.add_argument("--latency", type=float, default=0.02, help="seconds for each reply")
    arguments = parser.parse_args()
    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    asyncio.run(batch_rows(arguments.latency))
    if not arguments.batch_only:
        asyncio.run(single_rows(arguments.latency, arguments.full))


if __name__ == "__main__":
    main()
