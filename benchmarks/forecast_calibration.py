"""Fit the constants of localcore/likely/costs.py on generated graphs.

The argument names a file that keeps the real costs. After a change to either search, name its
command too, as in `forecast_calibration.py costs.json approximate`, to measure those again.
Each command takes about five minutes of CPU time to measure, and the rest takes two.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

import numpy as np
from forecast_runs import CALLS, asked, costs_of_proofs, generated, real_cost
from scipy.optimize import least_squares, minimize

from localcore.engine.fetch.budget import APPROXIMATE_FETCHES, CORE_FETCHES
from localcore.engine.questions import ApproximateQuestion
from localcore.forecasting import PlannedRun
from localcore.likely.costs import Law, lists_read

GRAPHS, FIRST_IF_DENSE, DENSE = 192, 64, 40
"""Friendship graphs are denser than most of the series, so later graphs count if they are too."""
MOST_ENTRIES, FEW_ENTRIES = 500_000, 60_000
LIMITS = {"core": CORE_FETCHES, "approximate": APPROXIMATE_FETCHES}
SMALL_JOBS = [(1, 0.1), (5, 0.1), (15, 0.1), (50, 0.1)]
SMALL_JOBS += [(10, 0.03), (20, 0.05), (50, 0.15), (50, 0.2), (50, 0.3)]
"""Counts of vertices and tolerances. Nine, so that each meets every family."""
MISSED_ON_EACH_SIDE = 0.025
"""Of the generated cases. Real graphs differ from those, and are missed more often."""
PRIOR, PULL_TO_PRIOR = np.array([5.0] + [0] * 9), 0.15


async def trials(source, vertices, tolerance, seed):
    run = PlannedRun(ApproximateQuestion(None, None, tolerance, seed), None, None)
    async with run.trial_engine(source, 200, cache=False) as engine:
        return await run.trials(engine, vertices)


def real_costs(command, number, source, vertices):
    """A count of vertices, a tolerance and their cost, for large and small batches."""
    large = [200, 1000] if sum(map(len, source.lists)) < FEW_ENTRIES else [200]
    large = [count for count in large if count <= len(vertices)]
    if command == "core":
        counts = [(1, 5)[number % 2], 30, *large]
        costs = costs_of_proofs(source, vertices, counts)
        return [(count, 0.1, cost) for count, cost in zip(counts, costs, strict=True)]
    jobs = [SMALL_JOBS[number % len(SMALL_JOBS)], *((count, 0.1) for count in large)]
    return [(n, t, real_cost(CALLS[command], source, vertices[:n], tolerance=t)) for n, t in jobs]


def errors(law, limit, cases, side):
    """The log of the real cost over the low end, the middle or the high end."""
    figures = [min(n * limit, lists_read(law, trial, n, limit, side)) for trial, n, _ in cases]
    return np.log([cost for *_, cost in cases]) - np.log(figures)


def fit(command, cases):
    """The middle first, and then the doubts that put the ends at their quantiles."""
    limit, weights = LIMITS[command], np.array([1 if n >= 20 else 0.4 for _, n, _ in cases])

    def residuals(values):
        found = errors(Law(*values, 0, 0, 0, 0), limit, cases, 0)
        return np.append(weights * found, PULL_TO_PRIOR * (values - PRIOR))

    def pinball(doubts):
        law = Law(*middle, *doubts)
        beyond = np.array([side * errors(law, limit, cases, side) for side in (-1, 1)])
        return np.mean(weights * (np.maximum(0, beyond) - MISSED_ON_EACH_SIDE * beyond))

    middle = least_squares(residuals, PRIOR, loss="soft_l1", f_scale=0.3, ftol=1e-4).x.tolist()
    doubts = minimize(pinball, [0.5, 0.5, 0.2, 1], method="Powell", bounds=[(0.1, 3)] * 4).x
    law = Law(*np.round([*middle, *doubts], 2).tolist())
    low, centre, high = (errors(law, limit, cases, side) for side in (-1, 0, 1))
    print(
        f'"{command}": Law{tuple(law)}; {len(cases)} cases, '
        f"{np.mean((low >= 0) & (high <= 0)):.0%} held, "
        f"{np.mean(abs(centre) <= np.log(1.5)):.0%} within 1.5, "
        f"median high / low {np.exp(np.median(low - high)):.1f}"
    )
    return law


def measured_cases(path, changed):
    costs = json.loads(path.read_text()) if path.exists() else {}
    costs = {key: some for key, some in costs.items() if key.split()[0] not in changed}
    cases = {command: [] for command in CALLS}
    for number in range(GRAPHS):
        source, tried = generated(number), {}
        least = DENSE * len(source.lists) if number >= FIRST_IF_DENSE else 0
        if not least <= sum(map(len, source.lists)) <= MOST_ENTRIES:
            continue
        vertices = asked(source, 1000, number, least_degree=10 if number % 7 == 5 else 1)
        for command, some in cases.items():
            if (key := f"{command} {number}") not in costs:
                costs[key] = real_costs(command, number, source, vertices)
                path.write_text(json.dumps(costs))
            for n, tolerance, cost in costs[key]:
                for seed in range(2 if n == 200 else 1):
                    if (job := (n, tolerance, seed)) not in tried:
                        tried[job] = asyncio.run(trials(source, vertices[:n], tolerance, seed))
                    some.append((tried[job][command], n, cost))
    return cases


if __name__ == "__main__":
    logging.getLogger("localcore").setLevel(logging.ERROR)
    for command, cases in measured_cases(Path(sys.argv[1]), sys.argv[2:]).items():
        fit(command, cases)
