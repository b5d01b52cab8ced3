"""From the rows that hold a vertex to its list, for sources that look rows up."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from localcore.sources.protocol import Direction, Options, direction_of
from localcore_adapters.rows import sides
from localcore_adapters.rows.options import switch

TAIL, HEAD = 0, 1
"""The ends of a row. With a vertex at the tail, the other end is an outgoing neighbour."""


class ArcOptions(NamedTuple):
    """The options `direction` and `bipartite`."""

    direction: Direction
    bipartite: bool | None

    @classmethod
    def parse(cls, options: Options) -> Self:
        direction = direction_of(options)
        bipartite = switch(options, "bipartite")
        # A two-sided graph is always undirected.
        return cls("either" if bipartite else direction, bipartite)

    def places(self, vertex: str) -> dict[int, str]:
        """The ends at which the vertex could stand, and its stored id there."""
        if not self.bipartite:
            return {TAIL: vertex, HEAD: vertex}
        return dict([side]) if (side := sides.unsided(vertex)) else {}

    def stored_ids(self, vertices: Iterable[str], end: int) -> list[str]:
        """Of the vertices that could stand at this end."""
        return [text for vertex in vertices if (text := self.places(vertex).get(end))]

    def vertex(self, stored_id: str, end: int) -> str:
        """The inverse of `places`."""
        return (sides.LEFT, sides.RIGHT)[end] + stored_id if self.bipartite else stored_id

    def counts(self, end: int) -> bool:
        """Whether the rows with a vertex at this end bear on its list."""
        return self.direction != ("in", "out")[end]

    def supporters(self, vertex: str, at_tail: Iterable[str], at_head: Iterable[str]) -> list[str]:
        """From the other ends of the rows with the vertex at each end; "" is no id."""
        if self.bipartite:
            at_tail, at_head = sides.sided(at_tail, sides.RIGHT), sides.sided(at_head, sides.LEFT)
        found = dict.fromkeys(at_tail if self.counts(TAIL) else ())
        if self.direction == "mutual":
            found = {other: None for other in at_head if other in found}
        elif self.counts(HEAD):
            found |= dict.fromkeys(at_head)
        found.pop(vertex, None)
        found.pop("", None)
        return list(found)
