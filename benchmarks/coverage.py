"""How often a study gives a 95% interval for the mean core number, and how often that misses.

Each run goes through the real samplers and statistics at the default size. Only the source is
stood in for: lists and exact core numbers are looked up, which is what a file gives.
"""

import argparse
import asyncio
import random
import statistics
from concurrent.futures import ProcessPoolExecutor

import networkx as nx
from reference import load

from localcore.records import Stats
from localcore.sources.ids import sort_key
from localcore.studies.collection import collect
from localcore.studies.findings import summarize
from localcore.studies.measuring import Measurement, Measurer
from localcore.studies.plan import METHODS, make_plan
from localcore.studies.walking import SortedList

MOST_SILENT_MISSES = {"wpg": 0.15, "as": 0.10, "enron": 0.10}
MOST_WARNINGS = {(name, method): 0.10 for name in ("as", "enron") for method in ("uniform", "walk")}


def communities():
    sizes = [500] * 10
    odds = [[0.006 + 0.003 * i if i == j else 5e-5 for j in range(10)] for i in range(10)]
    return nx.stochastic_block_model(sizes, odds, seed=1)


def power_law():
    degrees = [min(int(d), 500) for d in nx.utils.powerlaw_sequence(20_000, 2.2, seed=1)]
    graph = nx.Graph(nx.configuration_model([*degrees, sum(degrees) % 2], seed=1))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


GENERATED = {
    "random": lambda: nx.fast_gnp_random_graph(20_000, 2e-4, seed=1),
    "power-law": power_law,
    "communities": communities,
    "geometric": lambda: nx.random_geometric_graph(5_000, 0.025, seed=1),
}


class LookedUp(Measurer):
    is_rationed = has_limits = is_late = is_directed = False
    stats = Stats()

    def __init__(self, graph):
        cores = nx.core_number(graph)
        self.lists = self
        self.mean_core = statistics.fmean(cores.values())
        self.vertices = sorted(graph, key=sort_key)
        self._lists = {v: SortedList(sorted(graph[v], key=sort_key), "ok") for v in graph}
        self._cores = {v: Measurement(len(graph[v]), None, k, k, 0, "ok") for v, k in cores.items()}

    def canonical(self, vertex):
        return vertex

    async def random_vertices(self, count, seed, max_fetches):
        return random.Random(seed).choices(self.vertices, k=count)

    async def read(self, vertices, may_fetch):
        return [self._lists[vertex] for vertex in vertices]

    async def measure(self, vertices, plan):
        return [self._cores[vertex] for vertex in vertices]


async def outcome(field, method, seed, random_starts):
    one_start = method != "uniform" and not random_starts
    start = random.Random(seed).choice(field.vertices) if one_start else None
    plan = make_plan(method=method, seed=seed, start=start)
    study = summarize(await collect(field, plan), field, "", {})
    band, truth = study.mean_core, field.mean_core
    if band.low is None:
        return None
    return not band.low <= truth <= band.high, bool(study.warnings), (band.high - band.low) / truth


def table_row(name, method, runs, random_starts):
    graph = GENERATED[name]() if name in GENERATED else load(name)
    field = LookedUp(graph.subgraph(max(nx.connected_components(graph), key=len)).copy())
    outcomes = [asyncio.run(outcome(field, method, seed, random_starts)) for seed in range(runs)]
    if not (outcomes := list(filter(None, outcomes))):
        return f"| {name} | {method} | 0% | | | | |"
    misses, warnings, widths = zip(*outcomes, strict=True)
    silent = statistics.fmean(missed and not warned for missed, warned, _ in outcomes)

    def against(share, limit):
        if limit is None:
            return f"{share:.1%}"
        return f"{share:.1%} (≤ {limit:.0%}{'' if share <= limit else ', MISSED'})"

    return (
        f"| {name} | {method} | {len(outcomes) / runs:.0%} | {1 - statistics.fmean(misses):.1%} "
        f"| {against(silent, MOST_SILENT_MISSES.get(name))} "
        f"| {against(statistics.fmean(warnings), MOST_WARNINGS.get((name, method)))} "
        f"| {statistics.median(widths):.1%} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "graphs",
        nargs="*",
        default=list(MOST_SILENT_MISSES),
        help=f"reference graphs, or any of: {', '.join(GENERATED)}",
    )
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument(
        "--random-starts", action="store_true", help="a start for each chain, not one for all"
    )
    args = parser.parse_args()
    print("| Graph | Method | Given | Coverage | Silent misses | Warned | Median width / mean |")
    print("|---" * 7 + "|")
    with ProcessPoolExecutor(2) as pool:
        rows = [
            pool.submit(table_row, name, method, args.runs, args.random_starts)
            for name in args.graphs
            for method in args.methods
        ]
        for row in rows:
            print(row.result(), flush=True)


if __name__ == "__main__":
    main()
