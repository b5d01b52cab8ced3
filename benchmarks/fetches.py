"""Lists fetched per cold query, through a function source, beside the paper's ball.

Each of a graph's 200 reference vertices is asked alone, with nothing cached. The baseline is a
one-at-a-time prototype of the same two methods. Counts are deterministic. About six minutes;
name some graphs to run only those.
"""

import sys
from statistics import mean, median

import networkx as nx
from reference import load, queries

import localcore

BASELINE_LISTS = {
    "wpg": (4.8, 6.1),
    "as": (6.7, 9.1),
    "gnutella": (25.6, 109),
    "astroph": (151, 446),
    "enron": (84.5, 202),
    "fb3": (449, 658),
}
BASELINE_PROVED = {
    "wpg": (100, 100),
    "as": (97.5, 99),
    "gnutella": (58, 64.5),
    "astroph": (66, 77.5),
    "enron": (89, 95),
}


def cold(query, graph, vertices, **arguments):
    def neighbors(vertex):
        return graph[vertex]

    settings = {"options": {"threads": False}, "cache": False, "max_fetches": 10**6} | arguments
    return [query(neighbors, [vertex], **settings)[0] for vertex in vertices]


def ball(graph, vertices, delta):
    return mean(len(nx.single_source_shortest_path_length(graph, v, delta)) for v in vertices)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def verdict(met):
    return "yes" if met else "NO"


def k_hat_table(graphs):
    row("Graph", "δ", "Ball", "Baseline", "`k_hat`", "Within 110% of the baseline")
    row(*["---"] * 6)
    for name, graph in graphs.items():
        for delta, baseline in zip((2, 3), BASELINE_LISTS[name], strict=True):
            rows = cold(localcore.estimate, graph, queries(name), delta=delta)
            lists, whole = mean(r.fetches for r in rows), ball(graph, queries(name), delta)
            met = verdict(lists <= 1.1 * baseline)
            row(name, delta, f"{whole:,.1f}", baseline, f"{lists:.1f}", met)


def k_breve_table(graphs):
    row("Graph", "Ball, δ = 3", "`k_hat` and `k_breve`", "A fifth of the ball or less")
    row(*["---"] * 4)
    for name in [name for name in ("as", "enron") if name in graphs]:
        rows = cold(localcore.estimate, graphs[name], queries(name), delta=3, induced=True)
        lists, whole = mean(r.fetches for r in rows), ball(graphs[name], queries(name), 3)
        row(name, f"{whole:,.1f}", f"{lists:.1f}", verdict(lists <= whole / 5))


def core_table(graphs):
    head = "Graph", "Vertices", "Ball, δ = 3", "Median lists", "Proved within 100 / 1,000"
    row(*head, "Baseline", "Mean gap when not proved", "Within 2 points")
    row(*["---"] * 8)
    for name in [name for name in graphs if name in BASELINE_PROVED]:
        graph, vertices, baseline = graphs[name], queries(name), BASELINE_PROVED[name]
        runs = [cold(localcore.core_numbers, graph, vertices, max_fetches=n) for n in (100, 1000)]
        proved = [100 * mean(r.exact for r in rows) for rows in runs]
        gaps = [r.upper - r.lower for r in runs[1] if not r.exact]
        row(
            name,
            f"{len(graph):,}",
            f"{ball(graph, vertices, 3):,.0f}",
            f"{median(r.fetches for r in runs[1]):g}",
            "{:g}% / {:g}%".format(*proved),
            "{:g}% / {:g}%".format(*baseline),
            f"{mean(gaps):.1f}" if gaps else "",
            verdict(all(ours >= theirs - 2 for ours, theirs in zip(proved, baseline, strict=True))),
        )


if __name__ == "__main__":
    chosen = {name: load(name) for name in sys.argv[1:] or BASELINE_LISTS}
    for table in (k_hat_table, k_breve_table, core_table):
        table(chosen)
        print()
