"""A function as the source: a graph with a trillion vertices, of which a few lists are read."""

import asyncio

import localcore

GROUP = 5
SIZE = 10**12


async def neighbors(vertex):
    """Groups of five who all know each other. Their first members form a binary tree."""
    if not 0 <= vertex < SIZE:
        raise localcore.MissingVertex(vertex)
    await asyncio.sleep(0.001)  # Where a real source would send its request.
    group, place = divmod(vertex, GROUP)
    found = [group * GROUP + other for other in range(GROUP) if other != place]
    if place == 0:
        linked = [(group - 1) // 2, 2 * group + 1, 2 * group + 2]
        found += [other * GROUP for other in linked if 0 <= other * GROUP < SIZE]
    return found


async def main():
    # With cache_key="some name", the lists would be kept on disk for later runs.
    async with localcore.Estimator(neighbors) as graph:
        async for row in graph.core_many([1_000_000, 123_456_789, -1]):
            print(row)
        print(graph.stats)


asyncio.run(main())
