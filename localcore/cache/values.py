"""Derived values on disk, a vertex to an entry. `changes` says when one holds."""

from collections.abc import Iterable
from typing import Any

from localcore.cache.changes import Version
from localcore.cache.store import Store
from localcore.search.bounds import Bounds
from localcore.search.graph import bounded
from localcore.sources import ids

VALUE = "value:"
_OLDER_KEPT = 3


class StoredValues:
    def __init__(self, store: Store, view: str) -> None:
        self._store, self._prefix = store, VALUE + view

    def among(self, bounds: Bounds, vertices: Iterable[int]) -> list[int]:
        """The vertices that have stored values."""
        prefix, names = self._prefix, bounds.graph.ids
        return self._store.among({prefix + ids.to_key(names[v]): v for v in vertices})

    def recall(self, bounds: Bounds, v: int, version: Version, not_before: float) -> float | None:
        """Merge in v's values. Returns the time of the oldest list behind them, or None."""
        entries = [e for e in self._current(bounds, v, version) if e["oldest_list"] >= not_before]
        was_changed = v in bounds.changed
        for entry in entries:
            if entry["dead_ends"]:
                bounds.dead_ends[v] = entry["dead_ends"] | bounds.dead_ends.get(v, {})
            bounds.learn(
                v,
                degree=entry["degree"],
                floors=entry["k_hat_floors"],
                ceilings=entry["k_hat_ceilings"],
                k_breve=entry["k_breve"],
                core=entry["core"],
            )
        if not was_changed:
            bounds.changed.discard(v)
        return min((entry["oldest_list"] for entry in entries), default=None)

    def save(
        self, bounds: Bounds, v: int, version: Version, oldest_list: float, not_before: float
    ) -> None:
        """Store v's values. Valid ones that are too old for this run are kept for other runs."""
        bounds.cores.update()
        entry: dict[str, Any] = {
            "version": version.number,
            "oldest_list": oldest_list,
            "degree": bounds.degree(v),
            "k_hat_floors": bounds.k_hat.floors.get(v, []),
            "k_hat_ceilings": bounds.k_hat.ceilings.get(v, []),
            "k_breve": list(bounds.k_breve.get(v, {}).items()),
            "dead_ends": bounds.dead_ends.get(v, {}),
            "core": [bounds.cores.low[v], bounded(bounds.cores.high[v])],
        }
        current = self._current(bounds, v, version) if not_before > 0 else []
        if older := [each for each in current if each["oldest_list"] < not_before]:
            entry["older"] = older[:_OLDER_KEPT]
        self._store.set(self._key(bounds, v), entry)

    def _current(self, bounds: Bounds, v: int, version: Version) -> list[dict[str, Any]]:
        if (newest := self._store.get(self._key(bounds, v))) is None:
            return []
        return [
            entry
            for entry in (*newest.pop("older", ()), newest)
            if entry["version"] == version.number or entry["oldest_list"] > version.newest_changed
        ]

    def _key(self, bounds: Bounds, v: int) -> str:
        return self._prefix + ids.to_key(bounds.graph.ids[v])
