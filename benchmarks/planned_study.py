"""What a walk makes of a quota when it plans itself: width, coverage and bias of the mean.

Each run is a real `sample` with nothing but a start, a seed and the quota, on a cold cache and
pages of 100. The first seed is run again with the requests that it said would halve its interval.
About ten CPU minutes at the defaults.
"""

import argparse
import logging
import random
import time
from statistics import fmean, median

import networkx as nx
from coverage import GENERATED
from fetches import row, verdict
from quotas import Paged
from reference import load

from localcore.studies import sample

MOST_WIDTH, LEAST_COVERAGE, MOST_BIAS = 0.7, 0.9, 0.1


def walk(graph, seed, quota):
    start = random.Random(seed).choice(sorted(graph))
    study = sample(Paged(graph), start=start, seed=seed, total_fetches=quota, cache=False)
    assert study.stats.requests <= quota
    return study


def width(study):
    return study.mean_core.high - study.mean_core.low


def table_row(name, runs, quota):
    graph = GENERATED[name]() if name in GENERATED else load(name)
    graph = graph.subgraph(max(nx.connected_components(graph), key=len)).copy()
    truth = fmean(nx.core_number(graph).values())
    started = time.process_time()
    studies = [walk(graph, seed, quota) for seed in range(runs)]
    seconds = (time.process_time() - started) / runs
    relative = median(map(width, studies)) / truth
    coverage = fmean(s.mean_core.low <= truth <= s.mean_core.high for s in studies)
    bias = fmean(s.mean_core.estimate for s in studies) / truth - 1
    more = studies[0].requests_to_halve or 0
    halved = width(walk(graph, 0, quota + more)) / width(studies[0])
    row(
        name,
        f"{median(s.size for s in studies):,.0f}",
        f"{relative:.2f}",
        f"{coverage:.1%}",
        f"{bias:+.1%}",
        f"{fmean(bool(s.warnings) for s in studies):.0%}",
        f"{more:,}",
        f"{halved:.2f}",
        f"{seconds:.1f}",
        verdict(relative <= MOST_WIDTH and coverage >= LEAST_COVERAGE and abs(bias) < MOST_BIAS),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "graphs",
        nargs="*",
        default=["enron", "astroph", "gnutella"],
        help=f"reference graphs, or any of: {', '.join(GENERATED)}",
    )
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--quota", type=int, default=5000)
    args = parser.parse_args()
    logging.getLogger("localcore").setLevel(logging.ERROR)
    row(
        *("Graph", "Draws", "Median width / mean", "Coverage", "Bias", "Warned"),
        *("Said to halve it", "Width then / before", "CPU seconds a run", "Met"),
    )
    row(*["---"] * 10)
    for name in args.graphs:
        table_row(name, args.runs, args.quota)


if __name__ == "__main__":
    main()
