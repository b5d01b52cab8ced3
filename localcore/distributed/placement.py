"""Which worker gets a vertex: the one that has most of its neighbourhood already, if it has room.

This is greedy streaming partitioning. It looks only at lists that cost nothing. Dask places
a task by the results that it depends on, and knows nothing of the lists in a worker's cache.
"""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import islice

from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.batch.fairness import Turn
from localcore.engine.session import Session
from localcore.sources.protocol import Vertex

_NEIGHBORS_ASKED = 32
_MOST_REMEMBERED = 1 << 18
_LEAD, _LEAD_DIVISOR = 64, 8
"""A slot may be ahead of the one with the fewest vertices by this many, or by an eighth."""


class Placement:
    """Remembers, in bounded memory, the first slot that was given each vertex or a neighbour."""

    def __init__(self, session: Session, slots: int) -> None:
        self._session = session
        self._loads = [0] * slots
        self._owners: dict[Hashable, int] = {}

    async def slots(self, vertices: Sequence[Vertex]) -> list[int]:
        """A slot for each vertex. One whose list is unknown stays with the vertex before it."""
        loads, owners = self._loads, self._owners
        if len(owners) > _MOST_REMEMBERED:
            owners.clear()
        lead = min(_LEAD, math.ceil(len(vertices) / len(loads)))
        slot, chosen = loads.index(min(loads)), []
        for around in await self._neighborhoods(vertices):
            least = min(loads)
            full = least + max(lead, least // _LEAD_DIVISOR)
            votes = Counter(map(owners.get, around)).most_common()
            if wanted := [s for s, _ in votes if s is not None and loads[s] < full]:
                slot = wanted[0]
            elif len(around) > 1 or loads[slot] >= full:
                slot = loads.index(least)
            for member in around:
                owners.setdefault(member, slot)
            loads[slot] += 1
            chosen.append(slot)
        return chosen

    async def _neighborhoods(self, vertices: Sequence[Vertex]) -> Sequence[Sequence[Hashable]]:
        """Each vertex with some of its neighbours, as ids or as places in the arrays."""
        session = self._session
        ids = [session.client.canonical(x.vertex if isinstance(x, Turn) else x) for x in vertices]
        if session.abilities.costly:
            return await _from_stored_lists(session, ids)
        if session.abilities.has_arrays and session.abilities.has_free_degrees:
            return _from_arrays(await session.state.arrays.load(keep=False), ids)
        return [[vertex] for vertex in ids]


def _from_arrays(arrays: WholeArrays, ids: list[Vertex]) -> list[list[int]]:
    positions = arrays.ids.positions(ids)
    starts, ends = arrays.offsets[positions].tolist(), arrays.offsets[positions + 1].tolist()
    return [
        [v, *arrays.targets[start : end : (end - start) // _NEIGHBORS_ASKED + 1].tolist()]
        if v >= 0
        else []
        for v, start, end in zip(positions.tolist(), starts, ends, strict=True)
    ]


async def _from_stored_lists(session: Session, ids: list[Vertex]) -> list[list[Vertex]]:
    async with session.in_use() as state:
        graph = state.graph
        state.load(numbers := graph.number_all(ids))
        return [
            [graph.ids[u] for u in (v, *islice(graph.adjacent[v], _NEIGHBORS_ASKED))]
            for v in numbers
        ]
