"""The arrays of the whole graph, where the source can give them.

8. The arrays, and all that the kernels have found in them, belong to the version at which they
   were asked for. Once the version has moved, nobody can get them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from localcore.engine.arrays.whole import WholeArrays
from localcore.sources.client import SourceClient
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

# Costs are counted rather than timed, so that a query reads the same lists in every run.
SEARCH_SECONDS, _ENTRY_SECONDS = 1.6e-4, 2e-6
_ROUND_SECONDS, _LIST_SECONDS, _DEGREE_SECONDS = 6e-5, 2e-5, 8e-6
_KNOWN_EDGE_SECONDS = 5e-8
"""What each known edge adds to a round."""
_WEIGHTED_SEARCHES = 5
"""How many times as long a search takes with weights."""


class HeldArrays:
    """Holds the arrays, and counts what searches cost, so that `choice` can tell when to switch."""

    def __init__(self, state: GraphState, client: SourceClient) -> None:
        self._state, self._client = state, client
        self._whole: WholeArrays | None = None
        self._version = state.version
        self.seconds_searched = 0.0
        """What searches have cost, less the price of each use of the arrays."""
        self.searches = 0
        self.loads_running = 0
        self._slowness = _WEIGHTED_SEARCHES if client.abilities.is_weighted else 1
        self.entry_seconds = self._slowness * _ENTRY_SECONDS
        """What a search pays for one entry of a list."""
        self._edges, self._seconds_waited = 0, client.seconds_waited

    @property
    def whole(self) -> WholeArrays | None:
        if self._version != self._state.known.version:
            self._whole = None
        return self._whole

    async def load(self, keep: bool) -> WholeArrays:
        """The arrays of the present version. `keep` lets a scan leave its copy for later runs."""
        state = self._state
        state.catch_up()
        while (whole := self.whole) is None:
            version = state.version
            self.loads_running += 1
            try:
                arrays = await self._client.arrays(keep)
            finally:
                self.loads_running -= 1
            if self.whole is None:  # Another query may have loaded them meanwhile.
                self._whole, self._version = WholeArrays(arrays, state.graph.is_directed), version
            state.catch_up()
        return whole

    def count_search(self) -> None:
        self.searches += 1
        self.seconds_searched += SEARCH_SECONDS

    def count_round(self, lists: int, degrees: int) -> None:
        """Add the cost of reading so many lists or degrees, and of the last round's new edges."""
        edges, waited = self._state.graph.edges, self._client.seconds_waited
        self.seconds_searched += max(0, waited - self._seconds_waited) + self._slowness * (
            _ROUND_SECONDS
            + lists * _LIST_SECONDS
            + degrees * _DEGREE_SECONDS
            + edges * _KNOWN_EDGE_SECONDS
            + max(0, edges - self._edges) * _ENTRY_SECONDS
        )
        self._edges, self._seconds_waited = edges, waited

    def count_use(self, price: float) -> None:
        self.seconds_searched = max(0, self.seconds_searched - price)

    def with_edges_read(
        self, known: Iterator[tuple[Vertex, Vertex]]
    ) -> Iterator[tuple[Vertex, Vertex]]:
        """The `known` edges, and those in the lists that the kernels have read."""
        if (whole := self.whole) is None:
            return known
        pairs = dict.fromkeys(whole.pairs_read())
        for u, v in known:
            if whole.is_directed or (v, u) not in pairs:
                pairs[u, v] = None
        return iter(pairs)
