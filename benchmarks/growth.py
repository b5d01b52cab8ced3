"""How CPU time grows with the lists, pages or queries, and the costs that have a fixed target.

Each growing case runs at one size and at ten times that; the best of a few runs counts. All take
over ten minutes; name some cases to run only those.
"""

import asyncio
import cProfile
import functools
import gc
import logging
import pstats
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import networkx as nx
from reference import load, queries
from shapes import SHAPES

import localcore
from localcore import Estimator, Page, PartialGraph
from localcore.testing import serve

MOST_GROWTH = 13


class Lists:
    def __init__(self, lists):
        self.lists = lists

    async def neighbors(self, vertex):
        return self.lists[vertex]


class Batches(Lists):
    batch_size = 100

    async def neighbors_many(self, vertices):
        return {vertex: self.lists[vertex] for vertex in vertices}


class Hub:
    """A star of a million leaves, in pages of 100."""

    async def neighbors(self, vertex):
        raise NotImplementedError

    async def page(self, vertex, cursor):
        if vertex != "hub":
            return Page(["hub"], None)
        start = int(cursor or 0)
        return Page(range(start, start + 100), str(start + 100) if start < 999_900 else None)


def cpu(work, runs=5):
    """The least CPU time that `work` takes; it may return a time of its own."""
    times = []
    for _ in range(runs):
        gc.collect()
        gc.freeze()  # Or collections would also go through the source's whole graph.
        started = time.process_time()
        own = work()
        times.append(own if isinstance(own, float) else time.process_time() - started)
    return min(times)


def query_and_certificate(source, vertex, folder=None, **limits):
    async def both():
        async with Estimator(source, cache=False, cache_dir=folder) as graph:
            started = time.process_time()
            row = await graph.core(vertex, **limits)
            between = time.process_time()
            proof = await graph.certificate(vertex)
            ended = time.process_time()
        assert (proof["lower"], proof["upper"]) == (row.lower, row.upper)
        localcore.verify(proof)
        return between - started, ended - between

    return asyncio.run(both())


def regular(size):
    return Lists(nx.to_dict_of_lists(nx.random_regular_graph(8, size, seed=1)))


def certificates(lists):
    source = regular(10 * lists)
    return cpu(lambda: query_and_certificate(source, 0, max_fetches=lists)[1])


def hub(pages):
    return cpu(lambda: localcore.core_numbers(Hub(), ["hub"], max_fetches=pages))


def crawl(steps, lists):
    def work():
        known = PartialGraph()
        for _ in range(lists):
            x, y = vertex = known.wanted((0, 0))[0]
            known.add(vertex, [(x + right, y + up) for right, up in steps])
            known.bounds((0, 0))

    return cpu(work)


def cliques(queries):
    lists = {v: [u for u in range(v - v % 5, v - v % 5 + 5) if u != v] for v in range(queries)}
    for v in range(0, queries, 100):
        del lists[v][0]

    def work():
        with tempfile.TemporaryDirectory() as folder:
            localcore.core_numbers(Lists(lists), lists, cache=folder, cache_key="cliques")

    return cpu(work, 2)


def renewed_cliques(queries):
    lists = {v: [u for u in range(v - v % 5, v - v % 5 + 5) if u != v] for v in range(queries)}
    for v in range(0, queries - 5, 5):
        lists[v + 4].append(v + 8)
        lists[v + 8].append(v + 4)
    with tempfile.TemporaryDirectory() as folder:
        settings = {"cache": folder, "cache_key": "cliques"}
        localcore.estimate(Lists(lists), lists, 0, **settings)
        for v in range(0, queries, 100):
            lists[v].remove(v + 1)
            lists[v + 1].remove(v)
        localcore.estimate(Lists(lists), range(0, queries, 100), 0, refresh=True, **settings)
        return cpu(lambda: localcore.core_numbers(Lists(lists), lists, **settings), 1)


def quota(graph, vertices, total):
    source = Lists(nx.to_dict_of_lists(graph))
    return cpu(lambda: localcore.core_numbers(source, range(vertices), total_fetches=total), 2)


def community_after_innermost(lists):
    degrees = [2 * (2 * lists / rank) ** 0.5 for rank in range(1, 2 * lists + 1)]
    source = Lists(nx.to_dict_of_lists(nx.expected_degree_graph(degrees, 8, selfloops=False)))
    with tempfile.TemporaryDirectory() as folder:
        settings = {"cache": folder, "cache_key": "graph"}
        localcore.innermost(source, [0], max_fetches=lists, **settings)
        return cpu(lambda: localcore.community(source, 0, 3, max_fetches=100, **settings), 1)


def batching_ring(lists):
    source = Batches(nx.to_dict_of_lists(nx.cycle_graph(lists)))
    return cpu(lambda: localcore.community(source, 0, 1, max_fetches=10 * lists), 2)


def export(followers):
    known = PartialGraph()
    known.add(0, range(1, followers + 1))
    return cpu(known.export)


def follow_wanted(source, lists):
    def work():
        known = PartialGraph()
        for _ in range(lists):
            for vertex in known.wanted(0)[:1]:
                known.add(vertex, source.lists[vertex])
            known.bounds(0)

    return cpu(work, 2)


def shaped(shape, edges):
    return Lists(SHAPES[shape](edges).get_adjlist())


def on_shape(shape, query, edges):
    source = shaped(shape, edges)
    return cpu(lambda: query(source, len(source.lists), max_fetches=edges + 2), 2)


def top(source):
    """A vertex of the highest degree, so that each size asks about one that is as deep."""
    return max(range(len(source.lists)), key=lambda v: len(source.lists[v]))


QUERIES = {
    "core": lambda source, size, **limit: localcore.core_numbers(source, range(size), **limit),
    "estimate": lambda source, size, **limit: localcore.estimate(source, range(size), **limit),
    "innermost": lambda source, size, **limit: localcore.innermost(source, [0], **limit),
    "community": lambda source, size, **limit: localcore.community(source, top(source), **limit),
}
GROWING = {
    "certificate": ("`certificate` on a random 8-regular graph", "lists", 2000, certificates),
    "hub": ("`core` on a hub of a million", "pages", 500, hub),
    "ring": ("`PartialGraph` on a ring", "lists", 1000, lambda n: crawl([(1, 0), (-1, 0)], n)),
    "lattice": (
        "`PartialGraph` on a lattice",
        "lists",
        1000,
        lambda n: crawl([(1, 0), (-1, 0), (0, 1), (0, -1)], n),
    ),
    "cliques": ("A batch over 5-cliques that disagree", "queries", 4000, cliques),
    "renewed": (
        "A batch over a chain of cliques, partly renewed",
        "queries",
        2000,
        renewed_cliques,
    ),
    "quota-ring": (
        "A batch under `total_fetches`, on a ring",
        "queries",
        1000,
        lambda n: quota(nx.cycle_graph(n), n, 2 * n),
    ),
    "quota-random": (
        "The same on a random graph",
        "queries",
        200,
        lambda n: quota(nx.gnm_random_graph(10 * n, 40 * n, 1), n, 3 * n),
    ),
    "after": ("`community` after `innermost`", "stored lists", 3000, community_after_innermost),
    "batching": ("`community` on a ring, 100 lists a request", "lists", 1000, batching_ring),
    "export": ("`PartialGraph.export` of a star", "followers", 4000, export),
    "wanted": (
        "`PartialGraph` on a random 8-regular graph",
        "lists",
        2000,
        lambda n: follow_wanted(regular(10 * n), n),
    ),
    "followers": (
        "`PartialGraph` on two hubs",
        "followers",
        2000,
        lambda n: follow_wanted(shaped("hubs", 2 * n), n),
    ),
} | {
    f"{name}-{shape}": (
        f"`{name}` on {shape}",
        "edges",
        3000,
        functools.partial(on_shape, shape, query),
    )
    for name, query in QUERIES.items()
    for shape in SHAPES
}


def certificate_cost():
    dense = Lists(nx.to_dict_of_lists(nx.powerlaw_cluster_graph(3000, 25, 0.5, seed=1)))
    runs = [
        query_and_certificate(source, vertex, max_fetches=2000)
        for source in (regular(50_000), dense)
        for vertex in (0, 100, 2000)
    ]
    return max(proof / query for query, proof in runs)


def file_certificate_cost():
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for graph in (
            nx.gnm_random_graph(50_000, 200_000, 1),
            nx.barabasi_albert_graph(50_000, 5, 1),
        ):
            nx.write_edgelist(graph, path := Path(folder, f"{len(runs)}.txt"), data=False)
            runs += [query_and_certificate(path, vertex, folder) for vertex in (0, 100, 20_000)]
    return max(proof / query for query, proof in runs)


def offline_cost():
    source = Lists(nx.to_dict_of_lists(nx.powerlaw_cluster_graph(20_000, 20, 0.3, seed=1)))

    def run(**limit):
        with tempfile.TemporaryDirectory() as folder:
            settings = {"cache": folder, "cache_key": "graph"}
            localcore.core_numbers(source, [10_000], max_fetches=1355, **settings)
            return cpu(lambda: localcore.core_numbers(source, [10_000], **settings, **limit), 1)

    return cpu(lambda: run(offline=True)) / cpu(lambda: run(max_fetches=0))


def time_limit_cost():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        nx.write_edgelist(nx.barabasi_albert_graph(30_000, 6, seed=1), path, data=False)

        def run(**limit):
            localcore.estimate(path, range(2000), cache=False, cache_dir=folder, **limit)

        return cpu(lambda: run(max_seconds=3600), 9) / cpu(run, 9)


def first_request():
    source = regular(100_000)
    with tempfile.TemporaryDirectory() as folder:
        settings = {"cache": folder, "cache_key": "graph"}
        localcore.estimate(source, range(100_000), 0, **settings)
        new = iter("abcde")
        return cpu(lambda: localcore.estimate(Lists(defaultdict(list)), [next(new)], **settings))


GIANT = """
import resource, tempfile, localcore

def neighbors(vertex):
    return range(5_000_000) if vertex == -1 else [-1]

with tempfile.TemporaryDirectory() as folder:
    localcore.core_numbers(neighbors, [-1], max_fetches=5, cache=folder, cache_key="giant")
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)
"""


def giant_list():
    return float(subprocess.check_output([sys.executable, "-c", GIANT]))


def lateness():
    class Slow(Batches):
        async def neighbors_many(self, vertices):
            await asyncio.sleep(0.02)
            return await super().neighbors_many(vertices)

    graph = nx.powerlaw_cluster_graph(30_000, 12, 0.5, seed=1)
    source, times = Slow(nx.to_dict_of_lists(graph)), []
    for query in (
        localcore.core_numbers,
        functools.partial(localcore.estimate, delta=3, induced=True),
    ):
        started = time.monotonic()
        query(source, range(0, 30_000, 30), total_seconds=5)
        times.append(time.monotonic() - started)
    return max(times) - 5


def calls_per_request():
    """The server runs on a thread of its own, which cProfile does not follow."""
    profile, vertices = cProfile.Profile(), queries("enron")
    with serve(load("enron")) as server, tempfile.TemporaryDirectory() as folder:
        localcore.estimate(server.url, vertices[:1], 0, cache=False)  # Makes the imports.
        earlier = server.requests
        profile.runcall(localcore.estimate, server.url, vertices, 2, cache=folder)
        return pstats.Stats(profile).total_calls / (server.requests - earlier)


FIXED = {
    "calls": ("Function calls for each HTTP request, in 200 estimates", 900, calls_per_request),
    "giant": ("Peak GB for `core` on one list of 5 million integer ids", 1.2, giant_list),
    "proof": ("A certificate over its cold query, the worst of six", 3, certificate_cost),
    "file": ("The same on files, whose queries use the arrays", 3, file_certificate_cost),
    "offline": ("`offline` over `max_fetches=0`, on 1,355 stored lists", 1.2, offline_cost),
    "limit": ("2,000 estimates from a file, with `max_seconds` over without", 1.5, time_limit_cost),
    "first": ("Seconds to the first request, on 100,000 stored lists", 0.5, first_request),
    "late": ("Seconds past `total_seconds=5`, for 1,000 vertices", 1, lateness),
}


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    logging.getLogger("localcore").setLevel(logging.ERROR)
    names = sys.argv[1:] or [*FIXED, *GROWING]
    row("Case", "Measured", "At most", "Met")
    row(*["---"] * 4)
    for title, target, measure in (FIXED[name] for name in names if name in FIXED):
        row(title, f"{(value := measure()):.2f}", target, "yes" if value <= target else "NO")
    print()
    row("Case", "Size", "CPU seconds", "At ten times", "Growth", f"At most {MOST_GROWTH}")
    row(*["---"] * 6)
    for title, unit, size, measure in (GROWING[name] for name in names if name in GROWING):
        small, large = measure(size), measure(10 * size)
        met = "yes" if large <= MOST_GROWTH * small else "NO"
        row(title, f"{size:,} {unit}", f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}", met)
