"""The arrays of one version of a graph, and what the kernels have found in them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from localcore.engine.threads import parallel_map
from localcore.output.columns import DigitsColumn
from localcore.output.progress import progress
from localcore.sources.protocol import GraphArrays, Vertex
from localcore.weights import ONE, WHOLE_FLOATS, Number, least_shown_as

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from localcore.kernels.csr import Ints, Lists
    from localcore.kernels.weights import Weights

_ENTRIES_PER_VERTEX = 10
"""What a vertex costs a pass, in list entries."""
_WEIGHTED_PASSES = 4
"""How many times as long a pass takes with weights."""


class WholeArrays(GraphArrays):
    """Calls the kernels that fit the graph's direction and weights, and keeps their results."""

    def __init__(self, arrays: GraphArrays, is_directed: bool) -> None:
        import numpy as np

        # The kernels' loops read through memory views, which take only native, aligned numbers.
        native: list[Any] = [
            each if each.dtype.isnative and each.flags.aligned else each.astype(np.int64)
            for each in (arrays.offsets, arrays.targets)
        ]
        super().__init__(native[0], native[1], arrays.ids, arrays.weights)
        self.size, self.is_directed = len(arrays.offsets) - 1, is_directed
        self.entries_per_pass = len(self.targets) + _ENTRIES_PER_VERTEX * self.size
        if arrays.weights is not None:
            self.entries_per_pass *= _WEIGHTED_PASSES
        self.known_cores: Ints | None = None
        self.sides: Ints | None = None
        self.sided_cores: dict[tuple[int, int], Any] = {}
        """The members of the latest (α, β)-core."""
        self.lists_charged = self.lists_owed = self.rows_given = 0
        """For `ArrayUse`: what rows have paid, what they owe, and how many there have been."""
        self._k_hat: tuple[int, Ints] | None = None
        self._lists_read = 0
        self._balls_read: list[tuple[Ints, int]] = []
        """Centres, and the radius within which their lists were read."""

    @cached_property
    def exact_weights(self) -> Weights | None:
        """With weights, the kernels' amounts are on this one's scale."""
        from localcore.kernels.weights import Weights

        return None if self.weights is None else Weights.of(self.offsets, self.weights)

    def as_numbers(self, amounts: Ints) -> NDArray[Any]:
        """Strengths, core numbers or estimates from the kernels, with the values that rows show."""
        weights = self.exact_weights
        return weights.as_floats(amounts) if weights else amounts

    def as_shown(self, amounts: Ints) -> list[Number]:
        return shown(self.as_numbers(amounts))

    def as_known(self, amounts: Ints) -> list[int]:
        """Amounts from the kernels, as the known graph holds them."""
        weights = self.exact_weights
        return weights.as_units(amounts) if weights else amounts.tolist()

    def level_for(self, k: Number) -> int:
        """The kernels' least amount that is shown as `k` or more."""
        weights = self.exact_weights
        return -(-least_shown_as(k) * weights.one // ONE) if weights else math.ceil(k)

    @cached_property
    def dependents(self) -> Lists | None:
        """None where support is symmetric."""
        if not self.is_directed:
            return None
        from localcore.kernels.directed import transposed

        return transposed(self.offsets, self.targets, self.exact_weights)

    def cores(self) -> Ints:
        from localcore.kernels.bands import s_core_numbers

        if self.known_cores is None:
            lists, weights = (self.offsets, self.targets), self.exact_weights
            with progress("Decomposing", self.size) as advance:
                self.known_cores = s_core_numbers(*lists, weights, advance, self.dependents)
        return self.known_cores

    def vertices(self, positions: Ints) -> Sequence[Any]:
        """The ids at these places. An index of plain numbers gives them without making strings."""
        numbers = getattr(self.ids, "numbers", None)
        if numbers is None:
            return self.ids.vertices(positions)
        return DigitsColumn(numbers[positions])

    def degrees(self, positions: Ints) -> list[int]:
        degrees: list[int] = (self.offsets[positions + 1] - self.offsets[positions]).tolist()
        return degrees

    def strengths(self, positions: Ints) -> Ints:
        """Without weights, the degrees."""
        if weights := self.exact_weights:
            return weights.strengths(self.offsets, positions)
        return self.offsets[positions + 1] - self.offsets[positions]

    def ball_entries(self, radius: int) -> float:
        """Roughly how many entries the lists within `radius` of a vertex have."""
        degree = len(self.targets) / max(1, self.size)
        # A neighbour has more neighbours than the average vertex, but of a hub's list the kernels
        # read only the start.
        entries = degree * (2 * degree) ** min(radius, 16)
        return min(entries, self.entries_per_pass * (radius + 1))

    def has_k_hat(self, delta: int) -> bool:
        return self._k_hat is not None and self._k_hat[0] == delta

    def all_k_hat(self, delta: int) -> Ints:
        from localcore.kernels.rounds import k_hat_all

        if self._k_hat is None or not self.has_k_hat(delta):
            with progress("Propagating", delta * self.size) as advance:
                values = k_hat_all(
                    self.offsets,
                    self.targets,
                    delta,
                    advance,
                    self.dependents,
                    parallel_map,
                    self.exact_weights,
                )
            self._k_hat, self._lists_read = (delta, values), 0
        return self._k_hat[1]

    def k_hat(self, positions: Ints, delta: int) -> tuple[Ints, int]:
        """The values, and how many lists were read for them."""
        from localcore.kernels.rounds import k_hat_some

        # Past `size`, the batches so far have read as much as whole passes would.
        if self.has_k_hat(delta) or self.is_directed or self._lists_read > self.size:
            return self.all_k_hat(delta)[positions], len(positions)
        values, read = k_hat_some(self.offsets, self.targets, positions, delta, self.exact_weights)
        self._lists_read += read // (delta + 1)
        self._balls_read.append((positions, max(0, delta - 1)))
        return values, read

    def k_breve(self, positions: Ints, delta: int) -> tuple[Ints, int]:
        from localcore.kernels.balls import k_breve_some

        if self.is_directed or self.exact_weights:
            graph, kind = (self.offsets, self.targets), (self.is_directed, self.exact_weights)
            values, _ = k_breve_some(*graph, positions, delta, self.cores(), None, *kind)
            return values, len(positions)
        if self.known_cores is None and self._k_hat is None:
            self._balls_read.append((positions, delta))
        return k_breve_some(self.offsets, self.targets, positions, delta, self.known_cores)

    def pairs_read(self) -> Iterator[tuple[Vertex, Vertex]]:
        """The edges in the lists that the kernels have read, once each; or those lists' arcs."""
        import numpy as np

        from localcore.kernels.csr import gather
        from localcore.kernels.subgraphs import reach

        is_read = np.full(self.size, self.known_cores is not None or self._k_hat is not None)
        for centres, radius in () if is_read.all() else self._balls_read:
            is_read[reach(self.offsets, self.targets, np.unique(centres), radius)] = True
        read = np.flatnonzero(is_read)
        heads, lengths = gather(self.offsets, self.targets, read)
        tails = read.repeat(lengths)
        is_first = self.is_directed | (tails < heads) | ~is_read[heads]
        return zip(*(self.ids.vertices(ends[is_first]) for ends in (tails, heads)), strict=True)

    def weights_of(self, pairs: Sequence[tuple[Vertex, Vertex]]) -> list[Number]:
        """For vertices with one of their supporters."""
        from localcore.kernels.csr import find

        assert self.exact_weights is not None
        tails, heads = (self.ids.positions([pair[end] for pair in pairs]) for end in (0, 1))
        return self.as_shown(
            self.exact_weights.take(find(self.offsets, self.targets, tails, heads))
        )

    def pairs_among(self, vertices: Sequence[Vertex]) -> list[tuple[Vertex, Vertex]]:
        """Each of these vertices with each of its supporters among them."""
        import numpy as np

        from localcore.kernels.subgraphs import induced

        positions = np.sort(self.ids.positions(vertices))
        offsets, targets = induced(self.offsets, self.targets, positions)
        ids, owners = self.ids.vertices(positions), np.arange(len(positions))
        ends = owners.repeat(np.diff(offsets)).tolist(), targets.tolist()
        return [(ids[v], ids[u]) for v, u in zip(*ends, strict=True)]


def shown(numbers: NDArray[Any]) -> list[Number]:
    """Whole ones become ints, as in `from_units`."""
    if numbers.dtype.kind == "f":
        is_whole, numbers = (numbers % 1 == 0) & (numbers <= WHOLE_FLOATS), numbers.astype(object)
        numbers[is_whole] = numbers[is_whole].astype("i8")
    return list(numbers.tolist())
