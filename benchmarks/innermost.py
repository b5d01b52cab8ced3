"""Lists until `innermost` has the degeneracy and the whole innermost core; and what out-cores save.

The peer always reads the vertex that the lists so far name most often. The baseline is a fixed
figure from the same rule, with other seeds and another order of ties; on `wpg`, that order decides.
Each figure is the median over nine seeds. Counts are deterministic. About five minutes; name some
graphs to run only those.
"""

import heapq
import random
import sys
from bisect import bisect_left
from collections import Counter
from itertools import accumulate
from statistics import mean, median

import igraph
import networkx as nx
from fetches import row, verdict
from reference import load, queries

import localcore
from localcore import Page

BUDGETS = {"as": 100, "enron": 500, "astroph": 1200, "fb3": 600, "gnutella": 11_000, "wpg": 5000}
BASELINE = {
    "as": (22, 36),
    "enron": (273, 308),
    "astroph": (780, 780),
    "fb3": (335, 432),
    "gnutella": (852, 8880),
    "wpg": (3435, 3550),
}


class Logged:
    def __init__(self, graph):
        self.graph, self.order = graph, []

    async def neighbors(self, vertex):
        self.order.append(vertex)
        return list(self.graph[vertex])


def most_named(graph, seed, budget):
    named, heap, order = Counter(), [(0, 0, seed)], {}
    while heap and len(order) < budget:
        if (v := heapq.heappop(heap)[2]) not in order:
            order[v] = None
            for u in graph[v]:
                named[u] += 1
                heapq.heappush(heap, (-named[u], len(order), u))
    return list(order)


def with_localcore(graph, seed, budget):
    localcore.innermost(source := Logged(graph), [seed], max_fetches=budget, cache=False)
    return source.order


def deepest(graph, lists):
    """The depth and the size of the deepest core that these lists show."""
    known = igraph.Graph(len(graph), [(v, u) for v in lists for u in graph[v]])
    cores = known.simplify().coreness()
    return max(cores), cores.count(max(cores))


def lists_until(graph, order, goal):
    return bisect_left(range(len(order) + 1), goal, key=lambda n: deepest(graph, order[:n]))


def innermost_table(names):
    goals = [title for goal in ("Degeneracy", "Whole core") for title in (goal, "Peer", "Baseline")]
    row("Graph", "Size of the core", *goals, "Within 10% of the peer", "Of the baseline")
    row(*["---"] * 10)
    for name in names:
        graph = nx.convert_node_labels_to_integers(load(name), label_attribute="id")
        number = {label: v for v, label in graph.nodes(data="id")}
        depth, size = deepest(graph, graph)
        orders = [
            [crawl(graph, number[seed], BUDGETS[name]) for seed in queries(name)[:9]]
            for crawl in (with_localcore, most_named)
        ]
        figures = [
            [*(median(lists_until(graph, order, goal) for order in some) for some in orders), fixed]
            for goal, fixed in zip(((depth, 0), (depth, size)), BASELINE[name], strict=True)
        ]
        met = [all(each[0] <= 1.1 * each[other] for each in figures) for other in (1, 2)]
        row(name, f"{size:,}", *(f"{n:,}" for each in figures for n in each), *map(verdict, met))


class Followers:
    """Pages of 100, of the outgoing list and under `either` the incoming one too."""

    def __init__(self, graph, direction):
        self.graph, self.direction = graph, direction

    async def neighbors(self, vertex):
        raise NotImplementedError

    async def page(self, vertex, cursor):
        sides = [self.graph.succ] + [self.graph.pred] * (self.direction == "either")
        side, start = map(int, (cursor or "0 0").split())
        listed = list(sides[side][vertex])
        following = f"{side} {start + 100}" if start + 100 < len(listed) else f"{side + 1} 0"
        return Page(
            listed[start : start + 100], None if following == f"{len(sides)} 0" else following
        )


def with_celebrities(size=50_000, circle=20, famous=200):
    """Accounts follow some of their own circle, and three of the first `famous` by Zipf's law."""
    dice, graph = random.Random(1), nx.empty_graph(size, nx.DiGraph)
    fame = list(accumulate(1 / rank for rank in range(1, famous + 1)))
    for start in range(0, size, circle):
        members, closeness = range(start, start + circle), dice.uniform(0.1, 0.6)
        for v in members:
            followed = [u for u in members if dice.random() < closeness]
            followed += dice.choices(range(famous), cum_weights=fame, k=3)
            graph.add_edges_from((v, u) for u in followed if u != v)
    return graph


def direction_table():
    graph = with_celebrities()
    celebrities = sorted(graph, key=graph.in_degree)[-10:]
    print(f"The most followed has {graph.in_degree(celebrities[-1]):,} followers.\n")
    row("Vertices", "Direction", "Median requests", "Mean", "Proved within 1,000")
    row(*["---"] * 5)
    for title, vertices in (
        ("50 ordinary", range(500, 50_000, 1000)),
        ("10 most followed", celebrities),
    ):
        for direction in ("out", "either"):
            source = Followers(graph, direction)
            rows = [localcore.core_numbers(source, [v], cache=False)[0] for v in vertices]
            costs, proved = [r.fetches for r in rows], mean(r.exact for r in rows)
            row(
                title, f"`{direction}`", f"{median(costs):g}", f"{mean(costs):.0f}", f"{proved:.0%}"
            )


if __name__ == "__main__":
    innermost_table(sys.argv[1:] or BUDGETS)
    print()
    direction_table()
