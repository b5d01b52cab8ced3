"""`evaluate` against the plain networkx loop and, with --paper, against the published figures.

Times are CPU seconds. `evaluate` is timed whole: indexing, every table and every figure. The loop
computes only the estimates and ball sizes; its per-vertex part is timed on a sample and scaled up.
"""

import argparse
import random
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
from reference import graph_path, load

from localcore.studies import evaluate

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.reference import k_hat
from tests.studies.published import PUBLISHED, differences

TARGET = 10
CASES = [("wpg", None, 5), ("enron", 2, 100)]


def timed(work):
    start = time.process_time()
    return work(), time.process_time() - start


def timed_evaluation(name, **keywords):
    with tempfile.TemporaryDirectory() as folder:
        return timed(lambda: evaluate(graph_path(name), out=folder, cache_dir=folder, **keywords))


def loop_seconds(name, radius, sample_size):
    graph = load(name)
    vertices = random.Random(0).sample(sorted(graph), sample_size)

    def balls():
        for vertex in vertices:
            for delta in range(radius + 1):
                nx.core_number(nx.ego_graph(graph, vertex, delta))

    whole_graph = timed(lambda: (nx.core_number(graph), k_hat(graph, radius)))[1]
    return whole_graph + timed(balls)[1] * len(graph) / sample_size


def speed():
    print("| Graph | δ | `evaluate` (s) | networkx loop (s) | Times faster | Target |")
    print("|---|---|---|---|---|---|")
    for name, max_delta, sample_size in CASES:
        tables, ours = timed_evaluation(name, max_delta=max_delta)
        radius = tables["accuracy"][-1]["delta"]
        theirs = loop_seconds(name, radius, sample_size)
        verdict = "met" if theirs / ours >= TARGET else "MISSED"
        print(
            f"| {name} | 0 to {radius} | {ours:.1f} | {theirs:,.0f} | {theirs / ours:,.0f} "
            f"| ≥ {TARGET}, {verdict} |",
            flush=True,
        )


def paper(names):
    print("| Graph | `evaluate`, δ = 0 to 4 (s) | Figures that differ (target: none) |")
    print("|---|---|---|")
    for name in names:
        tables, seconds = timed_evaluation(name, max_delta=4, queries=0)
        wrong = "; ".join(differences(name, tables))
        print(f"| {name} | {seconds:.1f} | {wrong or 'none'} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", nargs="*", choices=list(PUBLISHED), help="by default, all nine")
    args = parser.parse_args()
    if args.paper is None:
        speed()
    else:
        paper(args.paper or PUBLISHED)
