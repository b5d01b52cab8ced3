"""Accuracy against requests: cold queries, as if each list of the graph cost one request."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.estimator import Estimator
from localcore.kernels.csr import Ints
from localcore.output.progress import progress
from localcore.sources.protocol import GraphArrays

BUDGETS = (1, 3, 10, 30, 100, 300, 1000)
LIKELY_BUDGETS = (1, 10, 30, 100, 300)

# Unless told how many queries to run, settle for fewer where each reads much of the graph.
MOST_QUERIES, FEWEST_QUERIES = 100, 20
ENOUGH_REQUESTS = 60_000


class _ListByList:
    """An adapter that offers nothing but lists, so that none of the shortcuts for files apply."""

    def __init__(self, graph: GraphArrays) -> None:
        self._offsets, self._targets = graph.offsets, graph.targets

    async def neighbors(self, vertex: int) -> list[int]:
        start, stop = self._offsets[vertex : vertex + 2]
        neighbors: list[int] = self._targets[start:stop].tolist()
        return neighbors


async def request_rows(
    graph: GraphArrays, cores: Ints, queries: Ints, ball_sizes: Ints, enough_requests: float
) -> Iterator[tuple[Any, ...]]:
    """The rows of the table `requests`. `ball_sizes` is indexed by query, then δ."""
    adapter, deltas = _ListByList(graph), range(ball_sizes.shape[1])
    # A column for each δ, then one for each budget of the proved search.
    fetches = np.zeros((len(queries), len(deltas) + len(BUDGETS)), dtype=np.int64)
    exact = np.zeros(fetches.shape, dtype=bool)
    with progress("Counting requests", len(queries)) as advance:
        for query, vertex in enumerate(queries.tolist()):
            if query >= FEWEST_QUERIES and fetches.sum() > enough_requests:
                fetches, exact, ball_sizes = fetches[:query], exact[:query], ball_sizes[:query]
                break
            for delta in deltas:
                async with Estimator(adapter, cache=False) as cold:
                    estimate = await cold.estimate(vertex, delta, max_fetches=len(cores))
                fetches[query, delta] = estimate.fetches
                exact[query, delta] = estimate.k_hat == cores[vertex]
            for column, budget in enumerate(BUDGETS, len(deltas)):
                async with Estimator(adapter, cache=False) as cold:
                    core = await cold.core(vertex, max_fetches=budget)
                fetches[query, column:], exact[query, column:] = core.fetches, core.exact
                if core.exact:  # A larger budget would go unspent.
                    break
            advance(1)
    return _rows(ball_sizes, fetches, exact)


async def likely_runs(graph: GraphArrays, queries: Ints) -> tuple[Ints, Ints]:
    """The requests and the answers of `approximate`, indexed by query, then budget."""
    adapter = _ListByList(graph)
    fetches, answers = np.zeros((2, len(queries), len(LIKELY_BUDGETS)), dtype=np.int64)
    with progress("Sampling lists", len(queries)) as advance:
        for query, vertex in enumerate(queries.tolist()):
            for column, budget in enumerate(LIKELY_BUDGETS):
                async with Estimator(adapter, cache=False) as cold:
                    row = await cold.approximate(vertex, tolerance=0, max_fetches=budget)
                fetches[query, column:], answers[query, column:] = row.fetches, int(row.likely or 0)
                if row.status == "ok":
                    break
            advance(1)
    return fetches, answers


def _rows(ball_sizes: Ints, fetches: Ints, exact: NDArray[np.bool_]) -> Iterator[tuple[Any, ...]]:
    for method, costs in (("ball", ball_sizes), ("threshold", fetches)):
        for delta in range(ball_sizes.shape[1]):
            yield method, delta, None, *_figures(costs[:, delta], exact[:, delta])
    for column, budget in enumerate(BUDGETS, ball_sizes.shape[1]):
        yield "proved", None, budget, *_figures(fetches[:, column], exact[:, column])


def _figures(costs: Ints, exact: NDArray[np.bool_]) -> tuple[float, ...]:
    spent = float(costs.mean()), float(np.median(costs)), int(costs.max())
    return len(costs), *spent, int(exact.sum()), float(exact.mean())
