"""Wall time over a web API with 20 ms of latency and 16 connections.

The peer is an aiohttp crawl of the ball that keeps all 16 connections busy. It takes about 13 s for
one enron query, so by default it runs in full on a few queries, and the others are timed at its
measured pace for their ball. `--full` crawls every ball, which takes about an hour.
"""

import argparse
import asyncio
import contextlib
import multiprocessing
import random
import tempfile
import time

import aiohttp
import networkx as nx
from reference import load, queries

import localcore
from localcore.testing import serve

LATENCY = 0.02
CONNECTIONS = 16
DELTA = 3


def run_server(name, pipe):
    with serve(load(name), latency=LATENCY) as server:
        pipe.send(server.url)
        while pipe.recv():
            pipe.send([(visit.started, visit.ended) for visit in server.log if visit.ended])
            server.log.clear()


@contextlib.contextmanager
def remote(name):
    """The URL, and a function for the times of the requests since its last call.

    The server has a process of its own, so that it does not share the client's interpreter.
    """
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=run_server, args=(name, theirs))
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


async def busy_share(url, take_log, vertices):
    """The share of a batch's wall time that the connections spend waiting for the server."""

    async def batch(graph):
        return [estimate async for estimate in graph.estimate_many(vertices, delta=DELTA)]

    take_log()
    _, seconds = await cold(url, batch)
    return sum(ended - started for started, ended in take_log()) / (CONNECTIONS * seconds)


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


async def batch_row(name, url, take_log, vertices):
    busy = await busy_share(url, take_log, vertices)
    measure = f"`{name}`, a batch of {len(vertices):,} at δ = {DELTA}"
    row(measure, f"connections {busy:.0%} busy", "80%", busy >= 0.8)


async def main(full):
    print("| Measure | Result | Target | Met |\n|---|---|---|---|")
    for name, count, target in (("enron", 50, 10), ("as", 100, 30)):
        vertices = queries(name) if full else queries(name)[:count]
        with remote(name) as (url, take_log):
            ours, peer = await single_queries(name, url, vertices, full)
            result = f"{ours:.1f} s against {peer:.0f} s: {peer / ours:.0f} times sooner"
            measure = f"`{name}`, {len(vertices)} cold queries at δ = {DELTA}"
            row(measure, result, f"{target} times", peer / ours >= target)
            await batch_row(name, url, take_log, queries(name))
            if name == "as":
                await batch_row(name, url, take_log, random.Random(0).sample([*load(name)], 2000))
    with remote("gnutella") as (url, take_log):
        await batch_row("gnutella", url, take_log, queries("gnutella"))
        times = await thousand_lists(url, queries("gnutella"))
    limit = 3 * 1_000 * LATENCY / CONNECTIONS
    measure = f"`gnutella`, slowest of {len(times)} `core` queries of 1,000 lists"
    row(measure, f"{max(times):.2f} s", f"{limit:.2f} s", max(times) <= limit)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="all queries, and every ball")
    asyncio.run(main(parser.parse_args().full))
