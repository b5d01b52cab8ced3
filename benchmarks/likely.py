"""`approximate` beside the prototype in ../shared, on vertices of degree 10 or more.

    python benchmarks/likely.py [--vertices N] [accuracy|stopping|pages|cpu|growth] [GRAPH...]

A graph is a reference graph's name, or the number of a generated one. All of it takes about ten
minutes. The error is the mean of |log(likely / core number)|. forecast.py measures `forecast`.
"""

import argparse
import collections
import functools
import logging
import math
import random
import runpy
import time
import tracemalloc
from typing import NamedTuple

import numpy as np
from likely_graphs import (
    HARD_FAMILIES,
    Lists,
    Pages,
    arcs,
    family_of,
    generated,
    well_connected,
    with_cores,
)
from reference import GRAPHS, graph_path

import localcore

NAMES = "cornell github enron astroph fb2 fb3 fb4 fb5 as gnutella wpg"
SHARED_BY, SHARED_LISTS = 200, 1000
UNFITTED = range(400, 400 + 2 * len(HARD_FAMILIES))
"""Generated graphs that the calibration does not use."""


class Score(NamedTuple):
    error: float
    bias: float
    coverage: float
    width: float

    def __str__(self):
        return f"{self.error:.3f} | {self.bias:+.3f} | {self.coverage:.0%} | {self.width:.2f}"


@functools.lru_cache(1)
def load(name):
    """The lists, newest first, and the core numbers. A file's last edge counts as its newest."""
    if name.isdigit():
        return generated(int(name))[1:]
    _, numbers = np.unique(np.loadtxt(graph_path(name), np.int64), return_inverse=True)
    return with_cores(numbers.reshape(-1, 2))


@functools.cache
def prototype():
    return runpy.run_path(str(GRAPHS.parent / "likely.py"))


def prototypes_values(lists, batches, budget):
    crawl, sample, dice = prototype()["crawl"], prototype()["Sample"], random.Random(1)
    found = [sample(lists, crawl(lists, some, budget, dice)).likely(len(some)) for some in batches]
    return np.concatenate(found)


def our_rows(source, batches, budget):
    limits = {"tolerance": 0, "total_fetches": budget, "cache": False}
    return [row for some in batches for row in localcore.approximate(source, some, **limits)]


def score(rows, cores):
    truth = cores[[row.vertex for row in rows]]
    low, likely, high = np.array(
        [(row.likely_low, row.likely, row.likely_high or np.inf) for row in rows]
    ).T
    errors, is_covered = np.log(likely / truth), (low <= truth) & (truth <= high)
    return Score(abs(errors).mean(), errors.mean(), is_covered.mean(), np.median(high / low))


def accuracy(names, count):
    print("| Graph | Lists | Prototype's error | Error | Bias | Covered | Median high / low |")
    print("|---|---|---|---|---|---|---|")
    results = {30: [], 100: [], SHARED_LISTS: []}
    for name in names or NAMES.split():
        lists, cores = load(name)
        asked = well_connected(lists, SHARED_BY, seed=1)
        for budget, some in results.items():
            batches = [asked] if budget == SHARED_LISTS else [[v] for v in asked[:count]]
            theirs = prototypes_values(lists, batches, budget)
            theirs = abs(np.log(theirs / cores[asked[: len(theirs)]])).mean()
            ours = score(our_rows(Lists(lists), batches, budget), cores)
            some.append((theirs, ours.error, ours.coverage))
            print(f"| {name} | {budget:,} | {theirs:.3f} | {ours} |", flush=True)
    for budget, some in results.items():
        theirs, ours, coverage = np.array(some).T
        print(
            f"{budget:,} lists: {ours.mean() / theirs.mean():.2f} of the prototype's error "
            f"(target: 0.8); worse on {sum(ours > theirs)} graphs (0); "
            f"covers {coverage.min():.0%} or more (85%)"
        )


def stopping(names, count):
    """At the default tolerance and budget, each vertex alone. Hubs are the 50 of highest degree."""
    print("| Family | Vertices | Error | Covered | Status ok | Covered, of those | Median lists |")
    print("|---|---|---|---|---|---|---|")
    results = collections.defaultdict(list)
    for name in names or map(str, UNFITTED):
        (lists, cores), family = load(name), name.isdigit() and family_of(int(name))
        source = Lists(lists, "out" if family is arcs else "either")
        hubs = sorted(range(len(lists)), key=lambda v: -len(lists[v]))[:50]
        usual = well_connected(lists, count, seed=1, least_degree=min(10, len(lists[hubs[-1]])))
        for kind, asked in ("usual", usual), ("hubs", hubs[:: math.ceil(150 / count)]):
            for v in asked:
                (row,) = localcore.approximate(source, [v], seed=v, cache=False)
                is_covered = row.likely_low <= cores[v] <= row.likely_high
                error = abs(math.log(max(1, row.likely) / max(1, cores[v])))
                for group in family.__name__ if family else name, "~all":
                    results[group, kind].append(
                        (error, is_covered, row.status == "ok", row.fetches)
                    )
    for (group, kind), rows in sorted(results.items()):
        (error, covered, is_ok, fetches), group = np.array(rows).T, group.lstrip("~")
        print(
            f"| {group} | {len(rows)} {kind} | {error.mean():.3f} | {covered.mean():.0%} "
            f"| {is_ok.sum():.0f} | {covered @ is_ok:.0f} | {np.median(fetches):.0f} |"
        )


def pages(names, count):
    print("100 requests for pages of 100, with one account in ten private (target: 0.08, 85%)")
    print("| Graph | Error | Bias | Covered | Median high / low |\n|---|---|---|---|---|")
    for name in names or ["cornell", "github"]:
        lists, cores = load(name)
        source = Pages(lists, 100, private_share=0.1)
        asked = [[v] for v in well_connected(lists, 2 * count, seed=1) if v not in source.private]
        print(f"| {name} | {score(our_rows(source, asked[:count], 100), cores)} |", flush=True)


def seconds(call, *arguments):
    start = time.process_time()
    call(*arguments)
    return time.process_time() - start


def cpu(names, count):
    """The engine's work on each list is included. Memory is traced in a run of its own."""
    print("| Graph | Vertices | Lists | Prototype's seconds | Seconds | Target |")
    print("|---|---|---|---|---|---|")
    for name in names or ["cornell", "github"]:
        lists, _ = load(name)
        asked = well_connected(lists, 1000, seed=1)
        our_rows(Lists(lists), [asked[:1]], 30)  # Imports are not timed.
        for batches, budget, target in (
            ([[v] for v in asked[:count]], 100, 0.05),
            ([asked], 10**4, 5),
        ):
            theirs = seconds(prototypes_values, lists, batches, budget) / len(batches)
            ours = seconds(our_rows, Lists(lists), batches, budget) / len(batches)
            job = f"{name} | {len(batches[0]):,} | {budget:,}"
            print(f"| {job} | {theirs:.3f} | {ours:.3f} | {target} |", flush=True)
        tracemalloc.start()
        our_rows(Lists(lists), [asked], 10**4)
        print(f"{name}: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at most (target: 500)")
        tracemalloc.stop()


def growth(_names, _count):
    """Ten times the vertices and lists, on a generated graph that is large enough."""
    dice = np.random.default_rng(0)
    weights = dice.lognormal(0, 1, 400_000)
    lists, _ = with_cores(dice.choice(len(weights), (3_000_000, 2), p=weights / weights.sum()))
    small, large = (
        seconds(our_rows, Lists(lists), [well_connected(lists, count, seed=1)], 10 * count)
        for count in (1000, 10_000)
    )
    print(
        f"1,000 vertices on 10,000 lists: {small:.1f} s; "
        f"ten times that: {large / small:.1f} times as long"
    )


if __name__ == "__main__":
    logging.getLogger("localcore").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (accuracy, stopping, pages, cpu, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("graphs", nargs="*")
    parser.add_argument("--vertices", type=int, default=200, help="How many are asked alone.")
    options = parser.parse_args()
    for part in [parts[options.part]] if options.part else parts.values():
        part(options.graphs, options.vertices)
