"""The error of the mean core number from a walk that plans itself for a quota.

Each run is a real `sample` with only a start, a seed and the quota, on a cold cache and whole
lists. The peer is one walk of as many lists that is given the true core numbers. About five CPU
minutes at the defaults.
"""

import argparse
import logging
import math
import random
from statistics import fmean, median

import networkx as nx
from coverage import GENERATED
from fetches import row, verdict
from reference import load

from localcore.studies import sample

GRAPHS = "wpg as gnutella astroph enron fb2 fb3 fb4 fb5 cornell github"
MOST_ERROR, MOST_RATIO = 0.1, 1.25
PEER_RUNS = 400


def study(lists, seed, quota):
    async def neighbors(vertex):
        return lists[vertex]

    start = random.Random(seed).randrange(len(lists))
    return sample(neighbors, start=start, seed=seed, total_fetches=quota, cache=False).mean_core


def informed_walk(lists, cores, seed, quota):
    dice, read, total, weights = random.Random(seed), set(), 0, 0
    vertex = dice.randrange(len(lists))
    while len(read) < min(quota, len(lists)):
        read.add(vertex := dice.choice(lists[vertex]))
        total += cores[vertex] / len(lists[vertex])
        weights += 1 / len(lists[vertex])
    return total / weights


def table_row(name, runs, quota):
    graph = GENERATED[name]() if name in GENERATED else load(name)
    largest = max(nx.connected_components(graph), key=len)
    graph = nx.convert_node_labels_to_integers(graph.subgraph(largest), ordering="sorted")
    lists, cores = [sorted(graph[v]) for v in range(len(graph))], nx.core_number(graph)
    truth = fmean(cores.values())

    def error_of(estimates):
        return math.sqrt(fmean((estimate / truth - 1) ** 2 for estimate in estimates))

    bands = [study(lists, seed, quota) for seed in range(runs)]
    error = error_of(band.estimate for band in bands)
    peer = error_of(informed_walk(lists, cores, seed, quota) for seed in range(PEER_RUNS))
    given, intervals = [band for band in bands if band.low is not None], ["", "", ""]
    if given:
        intervals = [
            f"{fmean(band.likely_low <= truth <= band.likely_high for band in given):.0%}",
            f"{median(band.likely_high - band.likely_low for band in given) / truth:.0%}",
            f"{median(band.high - band.low for band in given) / truth:.0%}",
        ]
    is_met = error <= max(MOST_ERROR, MOST_RATIO * peer)
    row(
        name, f"{error:.1%}", f"{peer:.1%}", f"{len(given) / runs:.0%}", *intervals, verdict(is_met)
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "graphs",
        nargs="*",
        default=GRAPHS.split(),
        help=f"reference graphs, or any of: {', '.join(GENERATED)}",
    )
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--quota", type=int, default=1000)
    args = parser.parse_args()
    logging.getLogger("localcore").setLevel(logging.ERROR)
    row(
        *("Graph", "Error", "Peer's error", "Intervals given", "Likely interval covers"),
        *("Its width / mean", "95% interval's width / mean", "Met"),
    )
    row(*["---"] * 8)
    for name in args.graphs:
        table_row(name, args.runs, args.quota)


if __name__ == "__main__":
    main()
