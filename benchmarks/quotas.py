"""What a request buys where it carries 100 lists, and what a quota buys for a batch.

On the 200 reference vertices of each graph, with nothing cached. Counts are deterministic. About
ten minutes; name some graphs to run only those.
"""

import asyncio
import sys
from statistics import mean, median

from fetches import row, verdict
from reference import load, queries

import localcore
from localcore import Estimator, Page

WIDE_TARGETS = {"as": 99.5, "enron": 95, "astroph": 76.5, "gnutella": 64.5}
"""The share that a plain version of the method proves within 10 requests; 2 less passes."""
K_HAT_TARGETS = {"enron": 9.5 * 2 / 3, "astroph": 15.1 * 2 / 3}


class Lists:
    def __init__(self, graph):
        self.graph = graph

    async def neighbors(self, vertex):
        return list(self.graph[vertex])


class Wide(Lists):
    batch_size = 100

    async def neighbors_many(self, vertices):
        return {vertex: list(self.graph[vertex]) for vertex in vertices}


class Paged(Lists):
    async def page(self, vertex, cursor):
        neighbors, start = list(self.graph[vertex]), int(cursor or 0)
        end = start + 100
        return Page(neighbors[start:end], str(end) if end < len(neighbors) else None)


class WithDegrees(Lists):
    async def degrees(self, vertices):
        return {vertex: self.graph.degree[vertex] for vertex in vertices}


def alone(query, source, name, **arguments):
    return [query(source, [vertex], cache=False, **arguments)[0] for vertex in queries(name)]


def wide_table(graphs):
    row("Graph", "Proved within 10 requests", "Median", "Mean for `k_hat`, δ = 3", "Met")
    row(*["---"] * 5)
    for name, graph in graphs.items():
        rows = alone(localcore.core_numbers, Wide(graph), name, max_fetches=10)
        proved, requests = 100 * mean(r.exact for r in rows), median(r.fetches for r in rows)
        k_hat = mean(r.fetches for r in alone(localcore.estimate, Wide(graph), name, delta=3))
        met = proved >= WIDE_TARGETS[name] - 2 and k_hat <= K_HAT_TARGETS.get(name, k_hat)
        row(name, f"{proved:g}%", f"{requests:g}", f"{k_hat:.1f}", verdict(met))


def degrees_table(graphs):
    row("Graph", "Proved within 100 requests", "With `degrees`", "Mean gap", "With `degrees`")
    row(*["---"] * 5)
    for name, graph in graphs.items():
        runs = [
            alone(localcore.core_numbers, kind(graph), name, max_fetches=100)
            for kind in (Lists, WithDegrees)
        ]
        proved = [f"{100 * mean(r.exact for r in rows):g}%" for rows in runs]
        gaps = [[r.upper - r.lower for r in rows if not r.exact] for rows in runs]
        row(name, *proved, *(f"{mean(some):.1f}" if some else "" for some in gaps))


async def by_doubling(source, vertices, quota):
    """What a user could script: the whole batch again with twice the `max_fetches`."""
    async with Estimator(source, cache=False) as graph:
        rows, limit = {}, 1
        while graph.stats.requests < quota and not all(rows.get(v, False) for v in vertices):
            for vertex in vertices:
                left = min(limit, quota - graph.stats.requests)
                rows[vertex] = (
                    rows.get(vertex) or (await graph.core(vertex, max_fetches=left)).exact
                )
            limit *= 2
        return sum([(await graph.core(v, max_fetches=0)).exact for v in vertices])


def quota_table(graphs):
    row("Graph", "Quota", "Proved of 200", "With no upper bound", "Proved by doubling", "Met")
    row(*["---"] * 6)
    for name, graph in graphs.items():
        for quota in (1000, 4000):
            source, vertices = Paged(graph), queries(name)
            rows = localcore.core_numbers(source, vertices, cache=False, total_fetches=quota)
            proved, unbounded = sum(r.exact for r in rows), sum(r.upper is None for r in rows)
            peer = asyncio.run(by_doubling(source, vertices, quota))
            met = proved >= peer - 2 and not unbounded and sum(r.fetches for r in rows) <= quota
            row(name, f"{quota:,}", proved, unbounded, peer, verdict(met))


if __name__ == "__main__":
    chosen = {name: load(name) for name in sys.argv[1:] or WIDE_TARGETS}
    for table in (wide_table, degrees_table, quota_table):
        table(chosen)
        print()
