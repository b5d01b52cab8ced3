"""Accuracy against requests: cold queries, as if each list of the graph cost one request."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from localcore.cores.csr import Ints
from localcore.estimator import Estimator
from localcore.progress import progress
from localcore.source import GraphArrays

BUDGETS = (1, 3, 10, 30, 100, 300, 1000)


class _ListByList:
    """An adapter that offers nothing but lists, so that none of the shortcuts for files apply."""

    def __init__(self, graph: GraphArrays) -> None:
        self._offsets, self._targets = graph.offsets, graph.targets

    async def neighbors(self, vertex: int) -> list[int]:
        neighbors: list[int] = self._targets[
            self._offsets[vertex] : self._offsets[vertex + 1]
        ].tolist()
        return neighbors


async def request_rows(
    graph: GraphArrays, cores: Ints, queries: Ints, ball_sizes: Ints
) -> Iterator[tuple[Any, ...]]:
    """The rows of the table `requests`. `ball_sizes` is indexed by query, then δ."""
    adapter, unlimited = _ListByList(graph), len(cores)
    exact, threshold_fetches = np.zeros(ball_sizes.shape, dtype=bool), np.zeros_like(ball_sizes)
    proved, proof_fetches = np.zeros(len(queries), dtype=bool), np.zeros_like(queries)
    with progress("Counting requests", len(queries)) as advance:
        for query, vertex in enumerate(queries.tolist()):
            for delta in range(ball_sizes.shape[1]):
                async with Estimator(adapter, cache=False) as cold:
                    estimate = await cold.estimate(vertex, delta, max_fetches=unlimited)
                exact[query, delta] = estimate.k_hat == cores[vertex]
                threshold_fetches[query, delta] = estimate.fetches
            async with Estimator(adapter, cache=False) as cold:
                core = await cold.core(vertex, max_fetches=BUDGETS[-1])
            proved[query], proof_fetches[query] = core.exact, core.fetches
            advance(1)

    def outcomes() -> Iterator[tuple[str, int | None, int | None, Ints, Any]]:
        for method, fetches in (("ball", ball_sizes), ("threshold", threshold_fetches)):
            for delta in range(ball_sizes.shape[1]):
                yield method, delta, None, fetches[:, delta], exact[:, delta]
        # A search with a smaller budget is the start of the one that was run.
        for budget in BUDGETS:
            within = proved & (proof_fetches <= budget)
            yield "proved", None, budget, np.minimum(proof_fetches, budget), within

    return (
        (
            *(method, delta, budget, len(queries)),
            *(float(fetches.mean()), float(np.median(fetches)), int(fetches.max())),
            *(int(hits.sum()), float(hits.mean())),
        )
        for method, delta, budget, fetches, hits in outcomes()
    )
