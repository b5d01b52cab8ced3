"""Fit the constants of localcore/likely/costs.py on generated graphs. About ten minutes.

The argument names a file that keeps the real costs; delete it after a change to either search.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

import numpy as np
from forecast_runs import CALLS, asked, generated, real_cost
from scipy.optimize import minimize

from localcore.engine.fetch.budget import APPROXIMATE_FETCHES, CORE_FETCHES
from localcore.engine.questions import ApproximateQuestion
from localcore.forecasting import PlannedRun
from localcore.likely.costs import LAWS, Law, lists_read

GRAPHS, MOST_ENTRIES = 65, 300_000
LIMITS = {"core": CORE_FETCHES, "approximate": APPROXIMATE_FETCHES}
QUANTILES = np.array([0.05, 0.5, 0.95])
BOUNDS = Law((3, 8), (0, 3), (-1, 0), (-0.5, 0), (-1, 1), (0.2, 2), (0, 2), (0.1, 1))
TOLERANCES = 0.1, 0.05, 0.1, 0.2, 0.1, 0.1, 0.03


def jobs():
    """A key, a source, vertices and a tolerance: large and small batches on each graph."""
    for number in range(GRAPHS):
        source = generated(number)
        if sum(map(len, source.lists)) > MOST_ENTRIES:
            continue
        least_degree = 10 if number % 5 >= 2 and number % 3 == 1 else 1
        batches = [(200, 1), ((1, 5, 20, 50)[number % 4], least_degree)]
        for place, (count, least) in enumerate(batches + [(1500, 1)] * (number % 12 == 0)):
            if vertices := asked(source, count, number + place, least):
                yield f"{number}.{place}", source, vertices, TOLERANCES[(number + 3 * place) % 7]


async def trials(source, vertices, tolerance, seed):
    run = PlannedRun(ApproximateQuestion(None, None, tolerance, seed), None, None)
    async with run.trial_engine(source, 200, cache=False) as engine:
        return await run.trials(engine, vertices)


def errors(law, limit, cases):
    """The log of the real cost over the low end, the middle and the high end."""
    figures = [
        [min(count * limit, lists_read(law, trial, count, limit, side)) for side in (-1, 0, 1)]
        for trial, count, _ in cases
    ]
    return np.log([[cost] for *_, cost in cases]) - np.log(figures)


def fit(command, cases):
    def loss(values):
        found = errors(Law(*values), LIMITS[command], cases)
        pinball = np.maximum(QUANTILES * found, (QUANTILES - 1) * found) @ [2, 1, 2]
        return pinball.mean()

    best = minimize(loss, LAWS[command], method="SLSQP", bounds=BOUNDS, options={"eps": 0.01})
    law = Law(*best.x.round(2).tolist())
    low, middle, high = errors(law, LIMITS[command], cases).T
    print(
        f'"{command}": Law{tuple(law)}; {len(cases)} cases, '
        f"{np.mean((low >= 0) & (high <= 0)):.0%} held, "
        f"{np.mean(abs(middle) <= np.log(1.5)):.0%} within 1.5, "
        f"median high / low {np.exp(np.median(low - high)):.1f}"
    )
    return law


def main(path):
    costs = json.loads(path.read_text()) if path.exists() else {}
    cases = {command: [] for command in CALLS}
    for key, source, vertices, tolerance in jobs():
        for command, trial in asyncio.run(trials(source, vertices, tolerance, 0)).items():
            if (name := f"{command} {key}") not in costs:
                settings = {} if command == "core" else {"tolerance": tolerance}
                costs[name] = real_cost(CALLS[command], source, vertices, **settings)
                path.write_text(json.dumps(costs))
            cases[command].append((trial, len(vertices), costs[name]))
    for command, some in cases.items():
        fit(command, some)


if __name__ == "__main__":
    logging.getLogger("localcore").setLevel(logging.ERROR)
    main(Path(sys.argv[1]))
