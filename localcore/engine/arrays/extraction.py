"""One core of the whole graph: its members, their components and onion layers, and its edges."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from localcore.engine.arrays.whole import WholeArrays, shown
from localcore.kernels.components import components
from localcore.kernels.csr import arcs_among
from localcore.kernels.onion import onion_layers
from localcore.kernels.sorting import distinct_rows
from localcore.output.columns import CodedColumn

if TYPE_CHECKING:
    from localcore.engine.arrays.blocks import Block
    from localcore.kernels.csr import Ints

_ROWS = 1 << 16


class Extraction:
    """Each part is worked out when it is first used. `sides` is given for an (α, β)-core."""

    def __init__(
        self, whole: WholeArrays, is_member: NDArray[np.bool_], sides: Ints | None = None
    ) -> None:
        self.whole, self.is_member, self.sides = whole, is_member, sides
        self.size = int(np.count_nonzero(is_member))
        self.lists = whole.offsets, whole.targets

    @cached_property
    def layers(self) -> Ints:
        """Of every vertex."""
        dependents, weights = self.whole.dependents or self.lists, self.whole.exact_weights
        return onion_layers(dependents, self.whole.cores(), weights and weights.of_dependents)

    @cached_property
    def members(self) -> Ints:
        """Deepest first."""
        members = np.flatnonzero(self.is_member)
        return members[(-self.layers[members]).argsort(kind="stable")]

    @cached_property
    def components(self) -> Ints:
        """Of each of `members`. An arc joins its ends, whichever way it points."""
        edges = arcs_among(self.lists, self.is_member)
        return components(edges, self.members, self.whole.size)

    def shells(self) -> tuple[list[float], list[int]]:
        """The whole graph's core numbers, rising, and how many vertices have each."""
        cores, sizes = np.unique(self.whole.as_numbers(self.whole.cores()), return_counts=True)
        return shown(cores), sizes.tolist()

    def blocks(self) -> Iterator[Block]:
        for start in range(0, self.size, _ROWS):
            rows = slice(start, start + _ROWS)
            positions = self.members[rows]
            values = {"component": self.components[rows], "layer": self.layers[positions]}
            examples, codes = distinct_rows(list(values.values()))  # A layer lies in one shell.
            table = {field: column[examples].tolist() for field, column in values.items()}
            table["core"] = self.whole.as_shown(self.whole.cores()[positions[examples]])
            coded = {field: CodedColumn(column, codes) for field, column in table.items()}
            yield {"vertex": self.whole.vertices(positions), **coded}

    def joins_members(self, tails: Ints, heads: Ints) -> NDArray[np.bool_]:
        """Which of the source's arcs are edges of the core, unless the direction is `mutual`."""
        is_inside: NDArray[np.bool_] = self.is_member.take(tails) & self.is_member.take(heads)
        return is_inside & np.not_equal(tails, heads)

    def has_edges(self, tails: Ints, heads: Ints) -> NDArray[np.bool_]:
        """Which pairs are edges of the core."""
        keys = tails.astype(np.int64) << 32 | heads
        found: NDArray[np.bool_] = self._keys[self._keys.searchsorted(keys)] == keys
        return found

    @cached_property
    def _keys(self) -> Ints:
        """Each edge from both ends in order, and then a key above all."""
        keys = (tails << 32 | heads for tails, heads in arcs_among(self.lists, self.is_member))
        return np.concatenate([*keys, [np.iinfo(np.int64).max]])
