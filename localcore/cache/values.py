"""Derived values on disk, a vertex to an entry. `changes` says when one holds."""

from localcore.cache.changes import Version
from localcore.cache.store import Store
from localcore.search.bounds import Bounds
from localcore.search.graph import bounded
from localcore.sources import ids

VALUE, GENERATION = "value:", "generation"


class StoredValues:
    def __init__(self, store: Store, view: str) -> None:
        self._store, self._prefix = store, VALUE + view
        self._generation = store.get(GENERATION)
        """Version 1 marked its values with this token. Those that match are of version 0."""

    def recall(self, bounds: Bounds, v: int, version: Version, not_before: float) -> float | None:
        """Merge in v's values. Returns the time of the oldest list behind them, or None."""
        bounds.recalled.add(v)
        entry = self._store.get(self._key(bounds, v))
        if entry is None or entry.get(GENERATION, self._generation) != self._generation:
            return None
        oldest: float = entry["oldest_list"]
        is_current = entry.get("version", 0) == version.number or oldest > version.newest_changed
        if oldest < not_before or not is_current:
            return None
        if entry["dead_ends"]:
            bounds.dead_ends[v] = entry["dead_ends"] | bounds.dead_ends.get(v, {})
        was_changed = v in bounds.changed
        bounds.learn(
            v,
            degree=entry["degree"],
            floors=entry["k_hat_floors"],
            ceilings=entry["k_hat_ceilings"],
            k_breve=entry["k_breve"],
            core=entry["core"],
        )
        if not was_changed:
            bounds.changed.remove(v)
        return oldest

    def save(self, bounds: Bounds, v: int, version: Version, oldest_list: float) -> None:
        bounds.cores.update()
        entry = {
            "version": version.number,
            "oldest_list": oldest_list,
            "degree": bounds.degree(v),
            "k_hat_floors": bounds.k_hat.floors.get(v, []),
            "k_hat_ceilings": bounds.k_hat.ceilings.get(v, []),
            "k_breve": list(bounds.k_breve.get(v, {}).items()),
            "dead_ends": bounds.dead_ends.get(v, {}),
            "core": [bounds.cores.low[v], bounded(bounds.cores.high[v])],
        }
        self._store.set(self._key(bounds, v), entry)

    def _key(self, bounds: Bounds, v: int) -> str:
        return self._prefix + ids.to_key(bounds.graph.ids[v])
