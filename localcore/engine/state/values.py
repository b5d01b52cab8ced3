"""The derived values in a memo, which other processes may share.

4. Memory reflects one version of the memo. `GraphState.catch_up` forgets the lists that have
   changed since, and every value. It runs before each round of a search and each use of the
   arrays, and so before each answer.
5. Values are saved in the transaction that checks that version, with the time of the oldest list
   behind them. So no value outlives a list that it rests on, in any process.
"""

from __future__ import annotations

import asyncio
import math
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

from localcore.cache.memo import Memo
from localcore.cache.store import Locked, when_unlocked
from localcore.sources.protocol import Vertex

if TYPE_CHECKING:
    from localcore.engine.state.graph_state import GraphState

_SECONDS_BETWEEN_SAVES = 1.0
_SECONDS_FOR_LAST_SAVE = 0.1
"""Values can be computed again, so a run that ends waits no longer for the lock."""


class SharedValues:
    def __init__(self, state: GraphState, memo: Memo, tag: str) -> None:
        self._state, self.memo, self._version = state, memo, memo.changes.version()
        self._stored = memo.values_tagged(tag)
        self.has_recalled = False
        self._saved_at = time.monotonic()

    def changes_elsewhere(self) -> list[Vertex | None]:
        """The lists that memory may rest on and that have changed. None stands for any list."""
        seen, self._version = self._version, self.memo.changes.version()
        if seen.number == self._version.number:
            return []
        changes = self.memo.changes.between(seen.number, self._version)
        return [vertex for vertex, at in changes if at >= self._state.dates.oldest]

    def record_change(self, vertex: Vertex | None, list_time: float = math.inf) -> None:
        """Tell other processes of a change that memory reflects already."""

        def record() -> None:
            version = self.memo.changes.record(vertex, min(list_time, time.time()))
            if version.number == self._version.number + 1:
                self._version = version

        self.memo.store.write_soon(record)

    def recall(self, vertices: Iterable[int]) -> int:
        """Load these vertices' stored values, once each. Returns how many had a valid one."""
        state, values, found = self._state, self._stored, 0
        bounds, awaited = state.bounds, state.known.awaited
        if self.memo.store.postponed:  # The memo's version does not show a change yet.
            return 0
        if not (new := [v for v in vertices if v not in bounds.recalled and not awaited(v)]):
            return 0
        bounds.recalled.update(new)
        for v in values.among(bounds, new):
            oldest = values.recall(bounds, v, self._version, state.run.not_before)
            if oldest is not None:
                state.dates.note_value(v, oldest)
                self.has_recalled, found = True, found + 1
        return found

    def save_soon(self, vertices: Iterable[int]) -> None:
        self._state.bounds.changed.update(vertices)
        if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        """Store the changed values. If another process is writing, they wait for the next call."""
        with suppress(Locked):
            self._save()
        self._saved_at = time.monotonic()

    async def finish(self) -> None:
        await self.memo.store.flush()
        with suppress(TimeoutError):
            async with asyncio.timeout(_SECONDS_FOR_LAST_SAVE):
                await when_unlocked(self._save)

    def _save(self) -> None:
        state, bounds = self._state, self._state.bounds
        if bounds.changed:
            with self.memo.store.transaction(wait=False):
                state.catch_up()
                if state.trust:
                    state.trust.drop_doubtful_values()
                self.recall(bounds.changed)
                not_before = state.run.not_before
                for v in list(bounds.changed):
                    self._stored.save(bounds, v, self._version, state.dates.behind(v), not_before)
            bounds.changed.clear()
