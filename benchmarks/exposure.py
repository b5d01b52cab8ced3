"""Exposure probabilities: speed against networkx, the paper's studies, and the intervals' coverage.

python benchmarks/exposure.py [speed] [grid] [pruning] [coverage] [lists]
"""

import logging
import random
import statistics
import sys
import tempfile
import time

import networkx as nx
import numpy as np
from reference import graph_path, load, queries

from localcore.experiments import cluster, effect, exposure

KINDS = ("degree", "pruned", "neighbor", "core")
GRAPHS = ("wpg", "as", "gnutella", "astroph", "enron", "fb2", "fb3", "fb4", "fb5")
SEED = 1


def table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def probabilities(rows, kinds):
    return np.array([row.probability for row in rows]).reshape(-1, len(kinds)).T


def speed(folder, trials=2000, timed_trials=30):
    """localcore's time includes reading and indexing the file; networkx's only the trials."""
    graph = load("astroph")
    design = {"k": 7, "p": 0.25, "kind": "core", "trials": trials, "seed": SEED}

    def row(clusters):
        with tempfile.TemporaryDirectory() as empty:
            start = time.process_time()
            exposure(graph_path("astroph"), clusters=clusters, cache=empty, **design)
            ours = time.process_time() - start
        members = {v: [v] for v in graph}
        if clusters == "3net":
            members = {}
            for found in cluster(graph_path("astroph"), seed=SEED, cache=folder):
                members.setdefault(found.cluster, []).append(found.vertex)
        rng, start = random.Random(SEED), time.process_time()
        for _ in range(timed_trials):
            treated = {v for group in members.values() if rng.random() < 0.25 for v in group}
            # Building the subgraph afresh is quicker than `graph.subgraph`, with or without a copy.
            nx.k_core(nx.Graph((u, v) for u in treated for v in graph[u] if v in treated), 7)
        theirs = (time.process_time() - start) / timed_trials * trials
        return clusters, f"{ours:.2f} s", f"{theirs:.0f} s", f"{theirs / ours:.0f}×", "30×"

    table(
        f"Core exposure of all of astroph: k = 7, p = 0.25, {trials:,} trials; CPU time "
        f"(networkx's from {timed_trials} trials)",
        ["Clusters", "localcore", "networkx k_core per trial", "Speed-up", "Target"],
        map(row, ["3net", "singletons"]),
    )


def grid(folder):
    def rows():
        for k in (4, 5):
            found = exposure(graph_path("wpg"), k=k, p=0.25, seed=SEED, cache=folder)
            columns = probabilities(found, KINDS)
            for at, (kind, column) in enumerate(zip(KINDS, columns, strict=True)):
                exact = statistics.mean(row.method == "exact" for row in found[at::4])
                yield (
                    *(k, kind, f"{exact:.0%}", np.count_nonzero(column), f"{column.sum():.1f}"),
                    f"{column.sum() / columns[-1].sum():.1f}×",
                )

    table(
        "The paper's study of wpg: 3-net, p = 0.25 (target: every row exact)",
        ["k", "Kind", "Exact", "Vertices above 0", "Expected number exposed", "Against core"],
        rows(),
    )


def pruning(folder):
    kinds = ("degree", "pruned", "core")

    def row(name):
        found = exposure(graph_path(name), k=7, p=0.25, kind=kinds, seed=SEED, cache=folder)
        degree, pruned, core = probabilities(found, kinds)
        able = degree > 0
        shares = (f"{flags[able].mean():.0%}" for flags in (pruned < degree, pruned == 0))
        totals = (f"{column.sum():,.1f}" for column in (degree, pruned, core))
        ratios = (f"{c.sum() / core.sum():.2f}×" if core.any() else "∞" for c in (degree, pruned))
        return name, f"{able.sum():,}", *shares, *totals, *ratios

    header = ["Graph", "Degree 7 or more", "Lowered by pruning", "To 0", "Exposed by degree"]
    table(
        "The paper's pruning study: 3-net, k = 7, p = 0.25; expected numbers exposed",
        [*header, "Pruned", "Core", "Degree / core", "Pruned / core"],
        map(row, GRAPHS),
    )


def coverage(folder, experiments=100):
    """Treatment adds 1, and core exposure to it 2 more."""
    graph = nx.relaxed_caveman_graph(200, 7, 0.25, seed=SEED)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    clusters = {row.vertex: row.cluster for row in cluster(graph, seed=SEED)}
    names, rng, results = sorted(set(clusters.values())), random.Random(SEED), []
    for _ in range(experiments):
        arms = {name: rng.random() < 0.5 for name in names}
        assignment = [(v, name, arms[name]) for v, name in clusters.items()]
        core = nx.k_core(graph.subgraph(v for v, _, treated in assignment if treated), 4)
        outcomes = {v: rng.gauss(2, 1) + treated + 2 * (v in core) for v, _, treated in assignment}
        results.append(effect(graph, assignment, outcomes, k=4, p=0.5).estimates)

    def row(estimates):
        effects = [estimate.effect for estimate in estimates]
        figures = [f"{statistics.mean(effects):.2f}", f"{statistics.stdev(effects):.2f}"]
        if estimates[0].estimator == "naive":
            return "naive", *figures, "", "", ""
        error = statistics.mean(estimate.standard_error for estimate in estimates)
        covered = statistics.mean(estimate.low <= 3 <= estimate.high for estimate in estimates)
        return estimates[0].estimator, *figures, f"{error:.2f}", f"{covered:.0%}", "90%"

    table(
        f"A planted effect of 3: {experiments} experiments on 1,400 vertices in circles of 7",
        ["Estimator", "Mean", "Spread", "Mean standard error", "Covered", "Target"],
        map(row, zip(*results, strict=True)),
    )


def lists(folder, count=15):
    def row(name, k):
        graph = load(name)
        able = [v for v in queries(name) if graph.degree[v] >= k][:count]
        homes = {r.vertex: r.cluster for r in cluster(graph_path(name), seed=SEED, cache=folder)}

        def median(call, **keywords):
            costs = []
            for vertex in able:
                asked = []

                async def neighbors(v, asked=asked):
                    asked.append(v)
                    return graph[v]

                call(neighbors, [vertex], seed=SEED, cache=False, **keywords)
                costs.append(len(asked))
            return f"{statistics.median(costs):,.0f}"

        by_kind = (median(exposure, k=k, p=0.25, clusters=homes, kind=kind) for kind in KINDS)
        return name, k, median(cluster), *by_kind

    table(
        f"Median lists read for one named vertex of degree k or more, of up to {count}, each alone",
        ["Graph", "k", "Its 3-net cluster", *(f"{kind}, clusters given" for kind in KINDS)],
        [row("wpg", 4), row("as", 4)],
    )


if __name__ == "__main__":
    logging.getLogger("localcore").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (speed, grid, pruning, coverage, lists)}
    with tempfile.TemporaryDirectory() as cache:
        for name in sys.argv[1:] or parts:
            parts[name](cache)
