"""CPU time of a 1,000-list `core` query on fb3, against decomposing the known edges over again.

The peer gets the same lists in the same order, and runs networkx's `core_number` after every tenth.
"""

import time

import networkx as nx
from reference import load, queries

import localcore

LISTS, QUERIES = 1000, 5


def ours(graph, vertex):
    asked = []

    async def neighbors(v):
        asked.append(v)
        return graph[v]

    started = time.process_time()
    localcore.core_numbers(neighbors, [vertex], max_fetches=LISTS)
    return asked, time.process_time() - started


def peer(graph, asked):
    known, seconds = nx.Graph(), 0.0
    for count, vertex in enumerate(asked, 1):
        known.add_edges_from((vertex, u) for u in graph[vertex])
        if count % 10 == 0:
            started = time.process_time()
            nx.core_number(known)
            seconds += time.process_time() - started
    return seconds


def main():
    graph = {vertex: list(neighbors) for vertex, neighbors in load("fb3").adjacency()}
    times = []
    for vertex in queries("fb3"):
        asked, seconds = ours(graph, vertex)
        if len(asked) == LISTS:
            times.append((seconds, peer(graph, asked)))
        if len(times) == QUERIES:
            break
    mine, theirs = (sum(column) / QUERIES for column in zip(*times, strict=True))
    print("| localcore | networkx | Ratio | Target |\n|---|---|---|---|")
    print(f"| {mine:.2f} s | {theirs:.2f} s | {mine / theirs:.3f} | under 0.1 |")


if __name__ == "__main__":
    main()
