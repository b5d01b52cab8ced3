"""`innermost` and `community` from the arrays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from localcore.engine.arrays.blocks import Block, core_block, records
from localcore.engine.arrays.use import ArrayUse
from localcore.errors import MissingVertex
from localcore.output.groups import Community, Innermost
from localcore.records import CoreNumber
from localcore.sources.protocol import Vertex
from localcore.weights import Number

if TYPE_CHECKING:
    from localcore.kernels.csr import Ints

_FIRST_ROWS, _ROWS = 1024, 1 << 16
"""The first block is slower to write, since one of its columns is not coded."""


def innermost(use: ArrayUse, top: int | None) -> Innermost:
    import numpy as np

    use.decompose()
    whole, cores = use.whole, use.whole.cores()
    depth = whole.as_shown(cores[[cores.argmax()]])[0] if len(cores) else 0
    count = (
        np.count_nonzero(cores >= whole.level_for(depth)) if top is None else min(top, len(cores))
    )
    least = np.partition(cores, -count)[-count] if count else 0
    chosen = np.flatnonzero(cores >= least)
    order = np.lexsort((-whole.strengths(chosen), -cores[chosen]))
    return Innermost(depth, depth, GroupRows(use, chosen[order[:count]]))


def community(use: ArrayUse, vertex: Vertex, k: Number | None) -> Community:
    from localcore.kernels.directed import layers

    whole, client = use.whole, use.session.client
    if (root := int(whole.ids.positions([client.canonical(vertex)])[0])) < 0:
        client.suggest(vertex)
        raise MissingVertex(f"there is no vertex {vertex!r}; check its id")
    use.decompose()
    cores = whole.cores()
    k = whole.as_shown(cores[[root]])[0] if k is None else k
    if int(cores[root]) < (level := whole.level_for(k)):
        return Community(k, True, [])
    members = layers(whole.offsets, whole.targets, root, cores >= level)
    return Community(k, True, GroupRows(use, members))


class GroupRows(Sequence[CoreNumber]):
    """A group may be most of the graph, so its records are made only as they are asked for.

    The fetches serve all the rows, and are charged to the first.
    """

    def __init__(self, use: ArrayUse, positions: Ints) -> None:
        self._whole, self._positions, self._fetches = use.whole, positions, use.fetches[0]

    def blocks(self) -> Iterator[Block]:
        first = self._positions[:_FIRST_ROWS]
        if len(first):
            fetches = [self._fetches] + [0] * (len(first) - 1)
            yield core_block(self._whole, first, fetches=0) | {"fetches": fetches}
        for start in range(_FIRST_ROWS, len(self), _ROWS):
            yield core_block(self._whole, self._positions[start : start + _ROWS], fetches=0)

    def __len__(self) -> int:
        return len(self._positions)

    def __iter__(self) -> Iterator[CoreNumber]:
        return chain.from_iterable(records(CoreNumber, block) for block in self.blocks())

    def __getitem__(self, at: int | slice) -> Any:
        end = at.stop if isinstance(at, slice) else at + 1
        return list(islice(self, end if end and end > 0 else None))[at]
