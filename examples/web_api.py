"""Rehearse a crawl: count the requests that it would cost before spending a real quota.

`serve` puts a graph like the one you expect behind a web API on loopback, with the real service's
page size, some private accounts and some failures.
"""

import asyncio

import networkx as nx

import localcore
from localcore.testing import serve

QUOTA_PER_HOUR = 5_000


async def main():
    graph = nx.dual_barabasi_albert_graph(2_000, 1, 6, 0.6, seed=1)
    vertices = range(400, 2_000, 200)
    private = range(7, 2_000, 50)

    print("delta  requests  retries  exact values  lists in the balls  minutes of quota")
    for delta in (1, 2, 3):
        async with (
            serve(graph, page_size=100, private=private, fault_rate=0.02, faults=["error"]) as api,
            localcore.Estimator(api.url, cache=False) as remote,
        ):
            estimates = [e async for e in remote.estimate_many(vertices, delta=delta)]
            retries = remote.stats.retries
        exact = f"{sum(e.status == 'ok' for e in estimates)} of {len(estimates)}"
        balls = set().union(*(nx.single_source_shortest_path(graph, v, delta) for v in vertices))
        minutes = 60 * api.requests / QUOTA_PER_HOUR
        print(f"{delta:5} {api.requests:9} {retries:8} {exact:>13} {len(balls):19} {minutes:17.1f}")


if __name__ == "__main__":
    asyncio.run(main())
