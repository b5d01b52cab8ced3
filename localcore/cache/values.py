"""Bounds values on disk, a vertex to an entry.

Each entry names the *generation* of lists that it was derived from. When a list is contradicted
or renewed the generation changes, which discards every value at once, for every process.
"""

import os
import time
from collections.abc import Iterable
from typing import Any

from localcore.cache.lists import vertex_key
from localcore.cache.store import VALUE_PREFIX, Store
from localcore.records import Stats
from localcore.search.bounds import Bounds
from localcore.search.graph import bounded

_GENERATION = "generation"
_SECONDS_BETWEEN_SAVES = 1.0


class StoredValues:
    """Values that may rest on a list from before `not_before` count as absent."""

    def __init__(self, store: Store, stats: Stats, not_before: float) -> None:
        self._store, self._stats, self._not_before = store, stats, not_before
        self._oldest_list = time.time()
        self._generation = store.get(_GENERATION)
        if self._generation is None:
            with store.transaction():
                self._generation = store.get(_GENERATION)
                if self._generation is None:
                    self.discard_all()
        self._saved_at = time.monotonic()

    def rest_on(self, list_time: float) -> None:
        """From now on, values may depend on a list that was begun at this time."""
        self._oldest_list = min(self._oldest_list, list_time)

    def discard_all(self) -> None:
        self._generation = os.urandom(8).hex()
        self._store.set(_GENERATION, self._generation)

    def recall(self, derived: Bounds, vertices: Iterable[int]) -> bool:
        """Merge in what is stored for `vertices`, once each. True if there was anything."""
        found = 0
        for v in vertices:
            if v not in derived.recalled:
                found += self._merge(derived, v)
        self._stats.value_hits += found
        self._stats.cache_hits += found
        return found > 0

    def save_if_due(self, derived: Bounds) -> None:
        if time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_SAVES:
            self.save(derived)

    def save(self, derived: Bounds) -> None:
        """Write the values that have changed, first merging in entries not yet looked up."""
        if changed := derived.take_changed():
            with self._store.transaction():
                for v in changed:
                    if v not in derived.recalled:
                        self._merge(derived, v)
                    self._store.set(self._key(derived, v), self._entry(derived, v))
            derived.take_changed()
        self._saved_at = time.monotonic()

    def _key(self, derived: Bounds, v: int) -> str:
        return VALUE_PREFIX + vertex_key(derived.graph.ids[v])

    def _entry(self, derived: Bounds, v: int) -> dict[str, Any]:
        derived.cores.update()
        return {
            "generation": self._generation,
            "oldest_list": self._oldest_list,
            "degree": derived.degree(v),
            "k_hat_floors": derived.k_hat.floors.get(v, []),
            "k_hat_ceilings": derived.k_hat.ceilings.get(v, []),
            "k_breve": list(derived.k_breve.get(v, {}).items()),
            "dead_ends": derived.dead_ends.get(v, {}),
            "core": [derived.cores.low[v], bounded(derived.cores.high[v])],
        }

    def _merge(self, derived: Bounds, v: int) -> bool:
        derived.recalled.add(v)
        entry = self._store.get(self._key(derived, v))
        if entry is None or entry["generation"] != self._generation:
            return False
        if entry["oldest_list"] < self._not_before:
            return False
        self.rest_on(entry["oldest_list"])
        if entry["dead_ends"]:
            derived.dead_ends[v] = entry["dead_ends"] | derived.dead_ends.get(v, {})
        derived.learn(
            v,
            degree=entry["degree"],
            floors=entry["k_hat_floors"],
            ceilings=entry["k_hat_ceilings"],
            k_breve=entry["k_breve"],
            core=entry["core"],
        )
        return True
