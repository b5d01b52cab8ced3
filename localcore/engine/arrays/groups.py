"""`innermost` and `community` from the arrays."""

from __future__ import annotations

from itertools import chain, repeat
from typing import TYPE_CHECKING

from localcore.engine.arrays.use import ArrayUse
from localcore.errors import MissingVertex
from localcore.records import Community, CoreNumber, Innermost
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    from localcore.kernels.csr import Ints


def innermost(use: ArrayUse, top: int | None) -> Innermost:
    import numpy as np

    use.decompose()
    whole, cores = use.whole, use.whole.cores()
    depth = int(cores.max(initial=0))
    count = np.count_nonzero(cores == depth) if top is None else min(top, len(cores))
    least = np.partition(cores, -count)[-count] if count else depth + 1
    chosen = np.flatnonzero(cores >= least)
    order = np.lexsort((whole.offsets[chosen] - whole.offsets[chosen + 1], -cores[chosen]))
    return Innermost(depth, depth, _rows(use, chosen[order[:count]]))


def community(use: ArrayUse, vertex: Vertex, k: int | None) -> Community:
    from localcore.kernels.directed import layers

    whole, client = use.whole, use.session.client
    if (root := int(whole.ids.positions([client.canonical(vertex)])[0])) < 0:
        client.suggest(vertex)
        raise MissingVertex(f"there is no vertex {vertex!r}; check its id")
    use.decompose()
    cores = whole.cores()
    k = int(cores[root]) if k is None else k
    if int(cores[root]) < k:
        return Community(k, True, [])
    members = layers(whole.offsets, whole.targets, root, cores >= k, whole.size)
    return Community(k, True, _rows(use, members))


def _rows(use: ArrayUse, positions: Ints) -> list[CoreNumber]:
    """The fetches serve all the rows, and are charged to the first."""
    whole, cores = use.whole, use.whole.cores()[positions].tolist()
    ids, degrees = whole.ids.vertices(positions), whole.degrees(positions)
    fetches = chain(use.fetches, repeat(0))
    return list(map(CoreNumber, ids, degrees, cores, cores, repeat(True), fetches, repeat("ok")))
