"""What weights cost, beside the same work without them.

python benchmarks/weights.py lists       lists to prove an s-core number, with heavy-tailed weights
python benchmarks/weights.py ones        requests where every weight is 1
python benchmarks/weights.py kernel      the decomposition alone, on 10 million edges
python benchmarks/weights.py unweighted  queries without weights, here and at the commit --against
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

import networkx as nx
import numpy as np
from reference import load, queries

import localcore

ROOT = Path(__file__).resolve().parents[1]
NO_LIMIT, BUDGET, EDGES, REPEATS = 10**6, 1000, 10_000_000, 5


def row(*cells):
    texts = (f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def header(*names):
    row(*names)
    row(*["---"] * len(names))


def timed(work, *arguments, **keywords):
    started = time.process_time()
    return work(*arguments, **keywords), time.process_time() - started


def weighted(graph, draw):
    lists = {vertex: {} for vertex in graph}
    for u, v in graph.edges:
        lists[u][v] = lists[v][u] = draw()
    return lists


def cold(ask, lists, vertices, budget=BUDGET, **options):
    """Each vertex's row from a run of its own."""

    async def neighbors(vertex):
        return lists[vertex]

    return [ask(neighbors, [v], max_fetches=budget, options=options)[0] for v in vertices]


def lists_to_prove(given):
    """A query that reaches the budget counts as more than any median."""
    header(
        "Graph", "Weights", "Median lists", "Proved in 1,000", "Over unweighted (target 3)", "CPU s"
    )
    for name in "enron", "astroph":
        graph, vertices, rng = load(name), queries(name)[: given.vertices], random.Random(0)
        balls = [len(nx.single_source_shortest_path_length(graph, v, 2)) for v in vertices]
        row(name, "the ball of radius 2", median(balls), "", "", "")
        draws = {"none": lambda: 1, "Pareto(1.5)": lambda rng=rng: rng.paretovariate(1.5)}
        plain = None
        for kind, draw in draws.items():
            lists = weighted(graph, draw)
            rows, seconds = timed(cold, localcore.core_numbers, lists, vertices, weight=bool(plain))
            middle = median(each.fetches if each.exact else math.inf for each in rows)
            plain, proved = plain or middle, sum(each.exact for each in rows)
            row(name, kind, middle, f"{proved} of {len(rows)}", middle / plain, seconds)


def all_ones(given):
    header("Graph", "Question", "Requests", "With weights of 1", "Ratio (target 1.1)", "CPU ratio")
    for name in "wpg", "as", "enron", "astroph":
        lists, vertices = weighted(load(name), lambda: 1), queries(name)[: given.vertices]
        for ask, field in (localcore.core_numbers, "lower"), (localcore.estimate, "k_hat"):
            plain, before = timed(cold, ask, lists, vertices, NO_LIMIT)
            ones, after = timed(cold, ask, lists, vertices, NO_LIMIT, weight=True)
            assert [getattr(r, field) for r in plain] == [getattr(r, field) for r in ones]
            a, b = (sum(each.fetches for each in rows) for rows in (plain, ones))
            row(name, ask.__name__, a, b, b / a, after / before)


def kernel(given):
    from kernels import arrays

    from localcore.kernels.bands import s_core_numbers
    from localcore.kernels.weights import Weights

    rng, size = np.random.default_rng(0), given.edges // 10
    ends = rng.permutation(size)[(rng.random((given.edges, 2)) ** 3 * size).astype(np.int64)]
    offsets, targets = arrays(ends, size)
    owners = np.arange(size).repeat(np.diff(offsets))
    pairs = np.minimum(owners, targets) * size + np.maximum(owners, targets)
    pareto = 1 + rng.pareto(1.5, 1_000_003)
    kinds = {"none": None, "whole": pareto.round(), "2 places": pareto.round(2), "floats": pareto}

    def decompose(values):
        weights = None if values is None else Weights.of(offsets, values)
        s_core_numbers(offsets, targets, weights)

    header("Pareto(1.5) weights", "CPU s", "MB beside the arrays")
    for kind, drawn in kinds.items():
        values = None if drawn is None else drawn[pairs % len(drawn)]
        _, seconds = timed(decompose, values)
        tracemalloc.start()
        decompose(values)
        row(kind, seconds, round(tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()


def costs(given):
    """For `unweighted`: a line of requests and CPU time for each case that it names."""
    graphs = {name: load(name) for name in ("enron", "astroph")}
    lists = {name: {v: list(graph[v]) for v in graph} for name, graph in graphs.items()}
    for line in sys.stdin:
        name, question, vertex = line.split()
        if vertex == "all":
            rows, seconds = timed(getattr(localcore, question), graphs[name].copy(), cache=False)
        else:
            rows, seconds = timed(cold, getattr(localcore, question), lists[name], [vertex])
        print(json.dumps([sum(each.fetches for each in rows), seconds]), flush=True)


def unweighted(given):
    """The two versions take turns at each query, and the least of its times counts."""

    def start(root):
        path = {"PYTHONPATH": f"{root}{os.pathsep}{root}/adapters", "PYTHONHASHSEED": "0"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, __file__, "costs"], env=os.environ | path, **pipes)

    def ask(process, case):
        print(*case, file=process.stdin, flush=True)
        return json.loads(process.stdout.readline())

    header("Graph", "Question", "Requests then", "Now", "CPU s then", "Ratio (target 1.05)")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", given.against], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        with start(folder) as then, start(ROOT) as now:
            for name in "enron", "astroph":
                for question in "core_numbers", "estimate":
                    for vertices in queries(name)[: given.vertices], ["all"]:
                        totals = np.zeros((2, 2))
                        for case in ((name, question, v) for v in vertices):
                            turns = [[ask(then, case), ask(now, case)] for _ in range(REPEATS)]
                            totals += np.min(turns, axis=0)
                        (a, before), (b, after) = totals.tolist()
                        label = question + ", all by arrays" * (vertices == ["all"])
                        row(name, label, int(a), int(b), before, after / before)


if __name__ == "__main__":
    parts = {"lists": lists_to_prove, "ones": all_ones}
    parts |= {part.__name__: part for part in (kernel, unweighted, costs)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--vertices", type=int, default=200)
    parser.add_argument("--edges", type=int, default=EDGES)
    parser.add_argument("--against", default="858e52d^", help="by default, the last before weights")
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
