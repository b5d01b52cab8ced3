"""`forecast` from 200 requests beside the real costs, for 200 vertices of each reference graph.

About three minutes; name graphs to run only those. Each graph is forecast with five seeds.
"""

import logging
import statistics
import sys

import numpy as np
from forecast_runs import CALLS, asked, real_cost, source_of
from reference import graph_path

import localcore

NAMES = "wpg as gnutella astroph enron fb2 fb3 fb4 fb5 github cornell"
SEEDS = range(5)


def load(name):
    _, numbers = np.unique(np.loadtxt(graph_path(name), np.int64), return_inverse=True)
    return source_of(numbers.reshape(-1, 2))


def summary(command, pairs):
    held = statistics.fmean(row.requests_low <= cost <= row.requests_high for row, cost in pairs)
    close = statistics.fmean(2 / 3 <= row.requests / cost <= 1.5 for row, cost in pairs)
    width = statistics.median(row.requests_high / row.requests_low for row, _ in pairs)
    target = " (target: all)" if command == "approximate" else ""
    return (
        f"{command}: the range holds {held:.0%} (target: 80%); the middle is within a factor of "
        f"1.5 in {close:.0%}{target}; median high / low {width:.1f}"
    )


def main(names):
    pairs = {command: [] for command in CALLS}
    print("| Graph | Command | Real | Median forecast | Held, of 5 |\n|---|---|---|---|---|")
    for name in names:
        vertices = asked(source := load(name), 200, seed=0)
        found = [localcore.forecast(source, vertices, seed=seed, cache=False) for seed in SEEDS]
        for rows in zip(*found, strict=True):
            command = rows[0].command
            cost = real_cost(CALLS[command], source, vertices)
            pairs[command] += [(row, cost) for row in rows]
            figures = [(row.requests, row.requests_low, row.requests_high) for row in rows]
            held = sum(low <= cost <= high for _, low, high in figures)
            shown = "{:,.0f} ({:,.0f} to {:,.0f})".format(*np.median(figures, axis=0))
            print(f"| {name} | {command} | {cost:,} | {shown} | {held} |", flush=True)
    print(*(summary(command, some) for command, some in pairs.items()), sep="\n")


if __name__ == "__main__":
    logging.getLogger("localcore").setLevel(logging.ERROR)
    main(sys.argv[1:] or NAMES.split())
