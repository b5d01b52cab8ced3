"""The tables of one graph's evaluation."""

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from localcore.kernels.csr import Ints
from localcore.kernels.decomposition import core_numbers
from localcore.output.progress import progress
from localcore.sources.protocol import GraphArrays
from localcore.studies.accuracy import DETAILED_DELTA, k_breve_accuracy, k_hat_accuracy
from localcore.studies.costs import (
    ENOUGH_REQUESTS,
    LIKELY_BUDGETS,
    MOST_QUERIES,
    likely_runs,
    request_rows,
)
from localcore.studies.distances import Distances

TableRow: TypeAlias = dict[str, Any]
Tables: TypeAlias = dict[str, list[TableRow]]

COLUMNS = {
    "summary": "vertices edges max_degree degeneracy diameter components evaluated",
    "core_distribution": "k vertices share in_core in_core_share",
    "accuracy": "delta delta_over_diameter evaluated "
    "k_hat_exact k_hat_share k_breve_exact k_breve_share",
    "ratio_tails": "estimator delta ratio vertices share",
    "neighborhoods": "delta delta_over_diameter mean variance max "
    "mean_share variance_of_share max_share",
    "requests": "method delta budget queries mean_requests median_requests max_requests "
    "exact exact_share",
    "errors": "method delta budget queries mean_requests mean_error",
    "tree_like": "delta vertex degree core k_hat gap",
}
"""Each table's columns, which follow the column `graph`."""

_LARGEST_GAPS = 20


class GraphEvaluation:
    """Both estimators on `size` vertices of a graph, or on all, at each δ up to `max_delta`."""

    def __init__(
        self, graph: GraphArrays, *, size: int | None, seed: int, max_delta: int | None
    ) -> None:
        self._graph = graph
        self._degrees = np.diff(graph.offsets)
        self._cores = core_numbers(graph.offsets, graph.targets)
        with progress("Finding the diameter"):
            self._distances = Distances(graph.offsets, graph.targets)
        diameter = self._distances.diameter
        self._radius = max(diameter, DETAILED_DELTA) if max_delta is None else max_delta
        self._shuffled = np.random.default_rng(seed).permutation(len(self._degrees))[:size]
        self._chosen = np.sort(self._shuffled)
        self._truth = self._cores[self._chosen]
        self._k_hat = k_hat_accuracy(graph, self._cores, self._chosen, self._radius)
        self._k_breve = k_breve_accuracy(graph, self._cores, self._chosen, self._radius, diameter)

    async def tables(self, queries: int | None) -> Tables:
        """Every table; requests are counted on `queries` of the vertices."""
        requests = list(await self._requests(queries))
        rows: dict[str, Iterable[tuple[Any, ...]]] = {
            "summary": self._summary(),
            "core_distribution": self._core_distribution(),
            "accuracy": self._accuracy(),
            "ratio_tails": self._ratio_tails(),
            "neighborhoods": self._neighborhoods(),
            "requests": requests,
            "errors": await self._errors(requests) if requests else (),
            "tree_like": self._tree_like(),
        }
        return {
            name: [dict(zip(columns.split(), row, strict=True)) for row in rows[name]]
            for name, columns in COLUMNS.items()
        }

    def _over_diameter(self, delta: int) -> float | None:
        return delta / self._distances.diameter if self._distances.diameter else None

    def _summary(self) -> Iterator[tuple[Any, ...]]:
        yield (
            len(self._degrees),
            len(self._graph.targets) // 2,
            int(self._degrees.max()),
            int(self._cores.max()),
            self._distances.diameter,
            int(self._distances.components),
            len(self._chosen),
        )

    def _core_distribution(self) -> Iterator[tuple[Any, ...]]:
        total = in_core = len(self._cores)
        for k, count in enumerate(np.bincount(self._cores).tolist()):
            yield k, count, count / total, in_core, in_core / total
            in_core -= count

    def _accuracy(self) -> Iterator[tuple[Any, ...]]:
        total = len(self._chosen)
        exact = zip(self._k_hat.exact, self._k_breve.exact, strict=True)
        for delta, (hat, breve) in enumerate(exact):
            yield delta, self._over_diameter(delta), total, hat, hat / total, breve, breve / total

    def _ratio_tails(self) -> Iterator[tuple[Any, ...]]:
        """For each inexact ratio that occurs, the vertices whose ratio is that bad or worse."""
        for name, accuracy in (("k_hat", self._k_hat), ("k_breve", self._k_breve)):
            for delta, values in enumerate(accuracy.values[1:], 1):
                inexact = values != self._truth
                ratios, counts = np.unique(
                    values[inexact] / self._truth[inexact], return_counts=True
                )
                tails = counts[::-1].cumsum()[::-1] if name == "k_hat" else counts.cumsum()
                for ratio, tail in zip(ratios.tolist(), tails.tolist(), strict=True):
                    yield name, delta, ratio, tail, tail / len(self._chosen)

    def _neighborhoods(self) -> Iterator[tuple[Any, ...]]:
        count, total = len(self._chosen), len(self._degrees)
        # As Python's integers, which keep the variance exact.
        sums, squares, largest = np.zeros((3, self._radius + 1), dtype=object)
        with progress("Measuring neighbourhoods", count) as advance:
            for sizes in self._distances.ball_sizes(self._chosen, self._radius):
                sums += sizes.sum(axis=0).astype(object)
                squares += np.square(sizes).sum(axis=0).astype(object)
                largest = np.maximum(largest, sizes.max(axis=0).astype(object))
                advance(len(sizes))
        for delta, most in enumerate(largest):
            mean = sums[delta] / count
            variance = (count * squares[delta] - sums[delta] ** 2) / count**2
            shares = mean / total, variance / total**2, most / total
            yield delta, self._over_diameter(delta), mean, variance, most, *shares

    async def _requests(self, count: int | None) -> Iterator[tuple[Any, ...]]:
        if count == 0:
            return iter(())
        queries = self._shuffled[: count or MOST_QUERIES]
        balls = self._distances.ball_sizes(queries, min(self._radius, DETAILED_DELTA))
        enough = ENOUGH_REQUESTS if count is None else np.inf
        return await request_rows(self._graph, self._cores, queries, np.vstack(list(balls)), enough)

    async def _errors(self, requests: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        """On the queries of the table `requests`, whose rows give the cost of each δ."""
        queries = self._shuffled[: requests[0][3]]
        places, truth = np.searchsorted(self._chosen, queries), self._cores[queries]

        def error(answers: Ints) -> float:
            return float(np.mean(np.abs(answers - truth) / np.maximum(1, truth)))

        rows: list[tuple[Any, ...]] = [
            (name, delta, None, count, mean, error(accuracy.values[delta][places]))
            for name, costed_as, accuracy in (
                ("k_hat", "ball", self._k_hat),
                ("k_breve", "ball", self._k_breve),
                ("threshold", "threshold", self._k_hat),
            )
            for method, delta, _, count, mean, *_ in requests
            if method == costed_as
        ]
        fetches, answers = await likely_runs(self._graph, queries)
        for budget, spent, found in zip(LIKELY_BUDGETS, fetches.T, answers.T, strict=True):
            rows.append(
                ("approximate", None, budget, len(queries), float(spent.mean()), error(found))
            )
        return rows

    def _tree_like(self) -> Iterator[tuple[Any, ...]]:
        for delta, values in enumerate(self._k_hat.values[1:], 1):
            gaps = values - self._truth
            worst = np.argsort(-gaps, kind="stable")[: min(_LARGEST_GAPS, np.count_nonzero(gaps))]
            positions = self._chosen[worst]
            columns = (self._degrees[positions], self._truth[worst], values[worst], gaps[worst])
            vertices = self._graph.ids.vertices(positions)
            for row in zip(vertices, *(column.tolist() for column in columns), strict=True):
                yield delta, *row
