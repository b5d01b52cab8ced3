"""The weights of a graph's lists, as whole numbers that the kernels add exactly.

They are 64-bit integers on the graph's own scale where every strength fits in that. Otherwise they
are Python's integers, in arrays of objects: the kernels are the same, and several times slower.
"""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, cut_spans, degrees_of_all, places_in
from localcore.kernels.decimals import common_places, in_units, scaled
from localcore.weights import ONE, Number, from_units

_ROOM = 2**62


class Weights:
    """`values` has one for each entry of the lists. `places` is None for Python's integers."""

    def __init__(self, values: NDArray[Any], places: int | None) -> None:
        self.values, self.places = values, places
        self.one: int = ONE if places is None else 10**places
        self.dtype = np.dtype(object if places is None else np.int64)
        self.of_dependents = self
        """The same weights, in the order of the dependents' lists."""

    @classmethod
    def of(cls, offsets: Ints, values: NDArray[Any]) -> Self:
        values = np.asarray(values)
        if (places := common_places(values)) is None:
            return cls(values, None)
        longest = int(degrees_of_all(offsets).max(initial=0))
        most = min(float(values.max(initial=0)) * longest, float(values.sum(dtype=np.float64)))
        return cls(values, places if most * 10**places < _ROOM else None)

    def take(self, entries: Ints | slice) -> Ints:
        """The weights of the entries at these places in `targets`."""
        values = self.values[entries]
        return in_units(values) if self.places is None else scaled(values, self.places)  # type: ignore[return-value]

    def strengths(self, offsets: Ints, vertices: Ints) -> Ints:
        sums: Ints = np.zeros(len(vertices), self.dtype)
        for which, starts, lengths in cut_spans(offsets, vertices):
            filled = np.flatnonzero(lengths)
            firsts = (lengths.cumsum() - lengths)[filled]
            sums[which][filled] += np.add.reduceat(self.take(places_in(starts, lengths)), firsts)
        return sums

    def pieces(self, offsets: Ints, targets: Ints, vertices: Ints) -> Iterator[tuple[Ints, Ints]]:
        """The entries of these vertices' lists, each with its place for `take`."""
        for _, starts, lengths in cut_spans(offsets, vertices):
            places = places_in(starts, lengths)
            yield targets.take(places).astype(np.int64, copy=False), places

    def induced(self, offsets: Ints, targets: Ints, members: Ints) -> tuple[Ints, Ints, "Weights"]:
        """The lists of the subgraph on `members`, numbered in that order, and their weights."""
        numbers = np.zeros(len(offsets) - 1, targets.dtype)
        numbers[members] = np.arange(1, len(members) + 1)
        degrees = np.zeros(len(members) + 1, np.int64)
        found: list[Ints] = [np.empty(0, np.int64)]
        for which, starts, lengths in cut_spans(offsets, members):
            places = places_in(starts, lengths)
            inside = np.flatnonzero(numbers.take(targets.take(places)))
            degrees[1:][which] += np.diff(inside.searchsorted(lengths.cumsum()), prepend=0)
            found.append(places.take(inside))
        kept = np.concatenate(found)
        return degrees.cumsum(), numbers[targets[kept]] - 1, Weights(self.values[kept], self.places)

    def as_units(self, amounts: Ints) -> list[int]:
        """On the searches' scale."""
        factor = ONE // self.one
        return [amount * factor for amount in amounts.tolist()]

    def as_shown(self, amounts: Ints) -> list[Number]:
        if self.one == 1 and amounts.max(initial=0) < 2**53:
            return list(amounts.tolist())
        return [from_units(amount, self.one) for amount in amounts.tolist()]
