"""Fit localcore/likely/fitted_weights.py on generated graphs. About fifteen minutes.

The argument names a folder that keeps each graph's cases; delete it after a change to the draws,
the peeling or the features. Several runs may fill one folder together.
"""

import random
import sys
import textwrap
from pathlib import Path
from unittest import mock

import numpy as np
from likely_graphs import FIRST_HARD, arcs, family_of, generated, well_connected
from scipy.optimize import minimize

from localcore import PartialGraph
from localcore.likely import fitted_weights, guesses, search
from localcore.likely.corrections import Regression
from localcore.search.graph import KnownGraph

GRAPHS = range(FIRST_HARD + 117)
NETWORKS, UNITS, DECAY, FOLDS = 3, 16, 1e-5, 4
QUANTILES, IMPORTANCE = np.array([0.025, 0.5, 0.975]), np.array([1.5, 1, 1.5])
"""The ends are wide: stopping at a narrow interval favours misses, and some graphs are hard."""
ROUNDING = np.array([0.2, 0, -0.2])
"""An end that misses the core number by less than a half is rounded to it."""
DEGREE_OVER_DEPTH, WEIGHT_OF_HUBS = 11, 3
"""The feature that is the log of that ratio. Hubs are rare in the cases, but often asked."""
ROOTS_KEPT, PAGE = 50, 100


def crawl(lists, roots, budget, is_paged=False, is_directed=False):
    """Follow the search. With pages, one account in ten is private too."""
    known, shown = PartialGraph("out" if is_directed else "either"), {}
    while budget > 0 and (wanted := known.wanted(*roots, approximate=True, tolerance=0)):
        budget -= len(wanted)
        for v in wanted:
            if is_paged and v % 10 == 3 and v not in roots:
                known.hide(v)
                continue
            start = shown.get(v, 0)
            end = shown[v] = start + PAGE if is_paged else len(lists[v])
            known.add(v, lists[v][start:end], complete=end >= len(lists[v]))
    known.wanted(*roots, approximate=True, tolerance=0)
    return roots


def walk(lists, vertex, length, dice):
    graph, path = KnownGraph(), []
    for _ in range(length):
        if vertex not in path:
            graph.add(graph.number(vertex), graph.number_all(lists[vertex]), complete=True)
        path.append(vertex)
        vertex = dice.choice(lists[vertex])
    guesses.guesses_along(graph, graph.number_all(path))
    return list(dict.fromkeys(path))


def runs(lists, dice):
    """Each yields its roots once it has run. Hubs and small degrees are asked for too."""
    usual = well_connected(lists, 200, dice.randrange(1000))
    anyone = well_connected(lists, 200, dice.randrange(1000), least_degree=2)
    hubs = dice.choices(range(len(lists)), [len(some) ** 1.5 for some in lists], k=12)
    longer = 3 if len(lists) < 1500 else 1
    for place, root in enumerate([*usual[:9], *hubs[:2], anyone[0]]):
        yield crawl(lists, [root], 200 if place < longer else 80, is_paged=place % 4 == 1)
    many = dice.choice([usual, usual, usual, anyone])
    yield crawl(lists, list(dict.fromkeys(hubs[:4] + many)), 900, dice.random() < 0.2)
    few = hubs[-1:] + usual[: dice.choice([3, 10, 40])]
    yield crawl(lists, list(dict.fromkeys(few)), 200, dice.random() < 0.3)
    yield walk(lists, usual[0], dice.choice([100, 300, 1000]), dice)
    yield from celebrities(lists)


def long_runs(lists, dice, is_directed):
    """Single vertices up to the default budget, half of them hubs; then a shared sample."""
    by_degree = sorted(range(len(lists)), key=lambda v: -len(lists[v]))
    least_degree = min(10, len(lists[by_degree[50]]))
    usual = well_connected(lists, 200, dice.randrange(1000), least_degree)
    hubs = [dice.choice(by_degree[:count]) for count in (10, 50, len(lists) // 20)]
    for root in hubs + usual[:4]:
        yield crawl(lists, [root], 260 if root in hubs else 140, is_directed=is_directed)
    yield crawl(lists, list(dict.fromkeys(hubs + usual)), 900, is_directed=is_directed)
    if not is_directed:
        yield walk(lists, usual[0], dice.choice([300, 1000]), dice)


def celebrities(lists):
    """Lists of which only the newest pages are read."""
    long = sorted(
        (v for v, some in enumerate(lists) if len(some) > 4 * PAGE), key=lambda v: -len(lists[v])
    )
    for root in long[:: len(long) // 3 + 1]:
        yield crawl(lists, [root], 80, is_paged=True)


def cases(number):
    """A row for each root of each fit on the way: a weight, the core number, depth and features."""
    (_, lists, cores), fits, rows = generated(number), [], []
    dice, is_directed = random.Random(number), family_of(number) is arcs
    plan = runs(lists, dice) if number < FIRST_HARD else long_runs(lists, dice, is_directed)

    class Recorded(guesses.Fit):
        def __init__(self, sample):
            super().__init__(sample)
            fits.append(self)

        def values(self):
            return np.ones((self.sample.roots, 3))

    with mock.patch.object(search, "Fit", Recorded), mock.patch.object(guesses, "Fit", Recorded):
        for roots in plan:
            weights = np.full(len(roots), min(len(roots), ROOTS_KEPT) ** -0.4)
            for fit in fits:
                rows += [np.c_[weights, cores[roots], fit.depths, fit.features()][:ROOTS_KEPT]]
            fits.clear()
    return np.concatenate(rows)


def fit(rows):
    """The mean of several networks, which errs less than one on a graph unlike those fitted."""
    least, most, hidden, offsets, output = zip(
        *(fit_one(rows, seed) for seed in range(NETWORKS)), strict=True
    )
    return Regression(
        least[0], most[0], np.hstack(hidden), np.hstack(offsets), np.vstack(output) / NETWORKS
    )


def fit_one(rows, seed):
    """Minimise a smoothed pinball loss, with a penalty on the weights."""
    # Errors are small where little is unknown, and would count for nothing without this factor.
    weights, features = rows[:, :1] / np.sqrt(0.1 + rows[:, 3:4]), rows[:, 3:]
    weights *= np.where(features[:, [DEGREE_OVER_DEPTH]] > 1, WEIGHT_OF_HUBS, 1)
    weights = weights / weights.sum() * IMPORTANCE
    targets = np.log(np.maximum(0.25, rows[:, 1:2] + ROUNDING) / rows[:, 2:3])
    least, most = np.quantile(features, [0.002, 0.998], axis=0)
    size, scale = features.shape[1] * UNITS, features[:, :1]

    def regression(values):
        hidden, offsets, output = np.split(values, [size, size + UNITS])
        return Regression(least, most, hidden.reshape(-1, UNITS), offsets, output.reshape(-1, 3))

    start = np.random.default_rng(seed).normal(0, 0.1, size + 4 * UNITS)
    inputs = regression(start).inputs(features).astype(np.float32)

    def loss(values):
        *_, hidden, offsets, output = regression(values.astype(np.float32))
        units = np.tanh(inputs @ hidden + offsets)
        errors = targets - scale * (units @ output)
        smooth = np.sqrt(errors**2 + 0.005**2)
        total = (weights * (smooth / 2 + (QUANTILES - 0.5) * errors)).sum()
        outer = (-scale * weights * (errors / smooth / 2 + QUANTILES - 0.5)).astype(np.float32)
        inner = outer @ output.T * (1 - units**2)
        gradient = np.r_[(inputs.T @ inner).ravel(), inner.sum(axis=0), (units.T @ outer).ravel()]
        return total + DECAY * values @ values, gradient + 2 * DECAY * values

    return regression(
        minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": 500}).x
    )


def report(title, rows, shifts):
    low, likely, high = np.floor(np.sort(rows[:, 2:3] * np.exp(shifts)) + 0.5).clip(1).T
    weights, truth = rows[:, 0], rows[:, 1].clip(1)
    error = np.average(abs(np.log(likely / truth)), weights=weights)
    covered = np.average((low <= truth) & (truth <= high), weights=weights)
    print(
        f"{title}: error {error:.4f}, covers {covered:.0%}, high / low {np.median(high / low):.2f}"
    )


def as_module(regression):
    lines = [
        '"""The weights of `Regression`. benchmarks/likely_calibration.py writes this file."""'
    ]
    lines += ["", "ARRAYS: dict[str, tuple[tuple[int, ...], str]] = {"]
    for name, values in regression._asdict().items():
        text = textwrap.wrap(" ".join(f"{value:.4f}" for value in values.flat), 92)
        body = [f"{values.shape},", '"""', *text, '""",']
        lines += [f'    "{name}": (', *(f"        {line}" for line in body), "    ),"]
    return "\n".join([*lines, "}", ""])


def main(folder):
    folder.mkdir(exist_ok=True)
    for number in GRAPHS:
        if not (path := folder / f"{number}.npy").exists():
            path.touch()
            np.save(path, cases(number))
    graphs = [np.load(folder / f"{number}.npy") for number in GRAPHS]
    held_out = np.concatenate(graphs[::FOLDS])
    others = np.concatenate([rows for place, rows in enumerate(graphs) if place % FOLDS])
    report("Peeling alone", held_out, np.zeros(3))
    report("Corrected, on graphs held out", held_out, fit(others).shifts(held_out[:, 3:]))
    Path(fitted_weights.__file__).write_text(as_module(fit(np.concatenate(graphs))))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
