"""What weights cost, beside the same work without them.

python benchmarks/weights.py lists    lists to prove an s-core number, with heavy-tailed weights
python benchmarks/weights.py ones     requests where every weight is 1
python benchmarks/weights.py file     all s-core numbers of a file of 10 million edges
"""

import argparse
import random
import statistics
import time

import networkx as nx
from reference import load, queries

import localcore

NO_LIMIT = 10**6


def function_of(lists):
    async def neighbors(vertex):
        return lists[vertex]

    return neighbors


def weighted(graph, draw):
    lists = {vertex: {} for vertex in graph}
    for u, v in graph.edges:
        lists[u][v] = lists[v][u] = draw()
    return lists


def cold(ask, lists, vertices, **options):
    """Each vertex's row from a run of its own, and the CPU time of them all."""
    started, source = time.process_time(), function_of(lists)
    rows = [ask(source, [v], max_fetches=NO_LIMIT, options=options)[0] for v in vertices]
    return rows, time.process_time() - started


def lists_to_prove(count):
    print("| Graph | Weights | Median lists | Mean | Over unweighted (target 3) | CPU s |")
    print("|---|---|---|---|---|---|")
    for name in "enron", "astroph":
        graph, vertices, rng = load(name), queries(name)[:count], random.Random(0)
        balls = [len(nx.single_source_shortest_path_length(graph, v, 2)) for v in vertices]
        print(
            f"| {name} | the ball of radius 2 | {statistics.median(balls):g} | {statistics.mean(balls):.0f} | | |"
        )
        rows, seconds = cold(localcore.core_numbers, weighted(graph, lambda: 1), vertices)
        plain = statistics.median(row.fetches for row in rows)
        print(
            f"| {name} | none | {plain:g} | {statistics.mean(r.fetches for r in rows):.0f} | | {seconds:.1f} |"
        )
        for kind, draw in {
            "Pareto(1.5)": lambda rng=rng: rng.paretovariate(1.5),
            "whole Pareto(1.5)": lambda rng=rng: int(rng.paretovariate(1.5)),
            "log-normal(0, 1)": lambda rng=rng: rng.lognormvariate(0, 1),
        }.items():
            rows, seconds = cold(
                localcore.core_numbers, weighted(graph, draw), vertices, weight=True
            )
            assert all(row.exact for row in rows)
            lists = [row.fetches for row in rows]
            median, mean = statistics.median(lists), statistics.mean(lists)
            print(
                f"| {name} | {kind} | {median:g} | {mean:.0f} | {median / plain:.2f} | {seconds:.1f} |",
                flush=True,
            )


def all_ones(count):
    print("| Graph | Question | Requests | With weights of 1 | Ratio (target 1.1) | CPU ratio |")
    print("|---|---|---|---|---|---|")
    for name in "wpg", "as", "enron", "astroph":
        lists, vertices = weighted(load(name), lambda: 1), queries(name)[:count]
        for ask, field in (localcore.core_numbers, "lower"), (localcore.estimate, "k_hat"):
            (plain, before), (ones, after) = (
                cold(ask, lists, vertices, weight=w) for w in (False, True)
            )
            assert [getattr(row, field) for row in plain] == [getattr(row, field) for row in ones]
            a, b = (sum(row.fetches for row in rows) for rows in (plain, ones))
            print(
                f"| {name} | {ask.__name__} | {a:,} | {b:,} | {b / a:.3f} | {after / before:.1f} |",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=["lists", "ones", "file"])
    parser.add_argument("--vertices", type=int, default=200)
    arguments = parser.parse_args()
    {"lists": lists_to_prove, "ones": all_ones}[arguments.part](arguments.vertices)


if __name__ == "__main__":
    main()
