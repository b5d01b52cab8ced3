"""The graph state of a source whose values are stored, in a memo that other processes may share.

Invariants, beside those of `SearchState`:

4. Memory reflects one version of the memo. `catch_up` forgets the lists that have changed since,
   and every value. It runs before each round of a search, and so before each answer.
5. Values are saved in the transaction that checks that version, with the time of the oldest list
   behind them. So no value outlives a list that it rests on, in any process.
"""

import math
import time
from collections.abc import Iterable, Mapping, Sequence

from localcore.cache.memo import Memo
from localcore.engine.run import Run
from localcore.engine.state import GraphState
from localcore.search.state import Disagreements
from localcore.sources.protocol import Direction, Vertex

_SECONDS_BETWEEN_SAVES = 1.0


class MemoState(GraphState):
    """For a local source, whose lists are quicker to read again than to store."""

    def __init__(self, run: Run, direction: Direction, memo: Memo) -> None:
        super().__init__(run, direction)
        self._memo, self._disk_version = memo, memo.changes.version()
        self._oldest = max(run.started, time.time())
        """No list behind the lists and values in memory is older."""
        self._saved_at = time.monotonic()
        self._changes_taken = 0

    def catch_up(self) -> None:
        seen, self._disk_version = self._disk_version, self._memo.changes.version()
        if seen.number != self._disk_version.number:
            changes = self._memo.changes.between(seen.number, self._disk_version)
            if changed := [vertex for vertex, at in changes if at >= self._oldest]:
                self._take_changes(changed)
                self._changes_taken += len(changed)
                if self._changes_taken * 64 >= len(self.lists):  # It takes a pass over them all.
                    times = map(self._time_of, {*self.lists, *self._readings})
                    self._oldest, self._changes_taken = min([time.time(), *times]), 0

    def recall(self, vertices: Sequence[int]) -> bool:
        found = self._recall(vertices)
        self.run.stats.value_hits += found
        self.run.stats.cache_hits += found
        return found > 0

    def learn_degrees(self, told: Mapping[int, int | None]) -> bool:
        has_news = super().learn_degrees(told)
        self.bounds.changed.difference_update(told)  # Asking again is quicker than storing them.
        return has_news

    def audit(self, vertices: Sequence[int]) -> bool:
        if not (is_sound := super().audit(vertices)):
            self._record(None)
        return is_sound

    def note_answer(self, vertices: Iterable[int]) -> None:
        self.bounds.changed.update(v for v in vertices if self.refusal(v) != "missing")
        if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self.save()

    def save(self) -> None:
        if self.bounds.changed:
            with self._memo.store.transaction():
                self.catch_up()
                self._recall(self.bounds.changed)
                for v in list(self.bounds.changed):
                    self._memo.values.save(
                        self.bounds, v, self._disk_version, self._oldest, self.run.not_before
                    )
            self.bounds.changed.clear()
        self._saved_at = time.monotonic()

    def reconcile(self) -> Disagreements:
        found = super().reconcile()
        if found.doubts or found.disputes:
            with self._memo.store.transaction():
                self._store_disagreements(found)
        return found

    def _take_changes(self, changed: list[Vertex | None]) -> None:
        self.forget({*self.lists, *self._readings})

    def _store_invalidation(self, vertices: Sequence[int] | None, at: float) -> None:
        self._memo.changes.record(None, at)

    def _store_disagreements(self, found: Disagreements) -> None:
        self._record(None)

    def _record(self, vertex: Vertex | None, list_time: float = math.inf) -> None:
        """Record a change that memory reflects already."""
        version = self._memo.changes.record(vertex, min(list_time, time.time()))
        if version.number == self._disk_version.number + 1:
            self._disk_version = version

    def _recall(self, vertices: Iterable[int]) -> int:
        """Returns how many had a value that holds."""
        bounds, values, found = self.bounds, self._memo.values, 0
        new = [v for v in vertices if v not in bounds.recalled and not self.awaited(v)]
        bounds.recalled.update(new)
        for v in values.among(bounds, new):
            oldest = values.recall(bounds, v, self._disk_version, self.run.not_before)
            if oldest is not None:
                self._oldest, found = min(self._oldest, oldest), found + 1
                self._has_stored_values = True
        return found
