"""When the oldest list behind a vertex's values was read.

Those values rest only on the lists and the recalled values in the vertex's component of the known
graph. In a large component nearly every proof leads to the deep core, which is read first, so the
oldest list in memory dates all its vertices.
"""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

_ENTRIES_IN_A_LARGE_COMPONENT = 5_000
_LISTS_PER_CHANGE = 64
"""Finding the oldest list takes a pass over all, so it waits for one change in this many."""


class Dates:
    def __init__(self, state: GraphState) -> None:
        self._state = state
        self.oldest = self._began = max(state.run.started, time.time())
        """No list behind the lists, arrays and values in memory is older."""
        self._recalled: dict[int, float] = {}
        self._changes_taken = 0
        self._in_large: set[int] = set()
        self._in_small: dict[int, float] = {}
        self._small_found_at = (0, 0)
        """The graph's count of changes and the state's version, for which `_in_small` holds."""

    def note_list(self, read_at: float) -> None:
        self.oldest = min(self.oldest, read_at)

    def note_value(self, v: int, oldest_list: float) -> None:
        self.note_list(oldest_list)
        self._recalled[v] = min(oldest_list, self._recalled.get(v, math.inf))
        self._in_small.clear()

    def note_changes_taken(self, count: int) -> None:
        """Every value has just been dropped, so only the lists that are left date the memory."""
        pages = self._state.pages
        self._changes_taken += count
        if self._changes_taken * _LISTS_PER_CHANGE >= len(self._state.lists):
            self.oldest = min([time.time(), *map(pages.time_of, pages.held())])
            self._changes_taken = 0

    def behind(self, v: int) -> float:
        """No list behind v's values is older."""
        state = self._state
        if not state.is_web or self.oldest >= self._began or v in self._in_large:
            return self.oldest
        if self._small_found_at != (now := (len(state.graph.changes), state.version)):
            self._small_found_at, self._in_small = now, {}
        if v not in self._in_small:
            self._date_component(v)
        return max(self.oldest, self._in_small.get(v, 0))

    def _date_component(self, start: int) -> None:
        graph, members, seen, entries = self._state.graph, [start], {start}, 0
        for v in members:
            for around in graph.adjacent[v], graph.dependents[v]:
                entries += len(around)
                if entries > _ENTRIES_IN_A_LARGE_COMPONENT or not self._in_large.isdisjoint(around):
                    self._in_large |= seen
                    return
                members += (new := around - seen)
                seen |= new
        values = (self._recalled.get(v, math.inf) for v in members)
        date = min(self._began, *map(self._state.pages.time_of, members), *values)
        self._in_small |= dict.fromkeys(members, date)
