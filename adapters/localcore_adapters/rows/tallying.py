"""Counting how a table's two columns meet, over all its rows and in bounded memory."""

from __future__ import annotations

import numpy as np

from localcore_adapters.index.ids import NAMED, Ids, Keys, scrambled
from localcore_adapters.rows.sides import Tally

COUNTED_IDS = 1 << 15
"""How many ids of each column are counted: those with the lowest keys."""

_AT_ONCE = 1 << 18


class _Counts:
    """How often each of the lowest keys occurs. Call `merge` before reading them."""

    def __init__(self) -> None:
        self.keys, self.counts = np.empty(0, np.uint64), np.empty(0, np.int64)
        self._waiting: list[Keys] = []

    @property
    def is_full(self) -> bool:
        return len(self.keys) == COUNTED_IDS

    def add(self, keys: Keys) -> None:
        self._waiting.append(keys[keys <= self.keys[-1]] if self.is_full else keys)
        if sum(map(len, self._waiting)) > _AT_ONCE:
            self.merge()

    def merge(self) -> None:
        new, counts = np.unique(np.concatenate([self.keys[:0], *self._waiting]), return_counts=True)
        keys, places = np.unique(np.append(self.keys, new[:COUNTED_IDS]), return_inverse=True)
        totals = np.bincount(places, np.append(self.counts, counts[:COUNTED_IDS]))
        self.keys, self.counts, self._waiting = (
            keys[:COUNTED_IDS],
            totals[:COUNTED_IDS].astype(np.int64),
            [],
        )


class Tallying:
    def __init__(self) -> None:
        self._tails, self._heads, self._loops = _Counts(), _Counts(), _Counts()
        self._rows = self._products = 0
        self._highest = 0, 0

    @property
    def is_full(self) -> bool:
        return self._tails.is_full or self._heads.is_full

    def add(self, pairs: Ids) -> None:
        keys = pairs.keys(0)
        tails, heads = keys[0::2], keys[1::2]
        self._rows += len(tails)
        self._tails.add(tails)
        self._heads.add(heads)
        self._loops.add(tails[tails == heads])
        numbers = np.where(keys < NAMED, keys, 0) if len(pairs.names.sizes) else keys
        first, second = (int(numbers[end::2].max(initial=self._highest[end])) for end in (0, 1))
        self._highest = first, second
        if not self.is_full:
            self._products += int(scrambled(tails + 1) @ scrambled(heads + 1))

    def tally(self) -> Tally:
        tails, heads, loops = self._merged()
        both, *at = np.intersect1d(tails.keys, heads.keys, assume_unique=True, return_indices=True)
        shared = len(both)
        if self.is_full and min(self._highest) >= max(tails.keys[0], heads.keys[0]):
            shared = max(shared, 1)  # Their ranges overlap, so ids that are not counted may too.
        return Tally(
            self._rows,
            (len(tails.keys), len(heads.keys)) if not self.is_full else self._highest,
            self._highest,
            shared,
            int(loops.counts[np.isin(loops.keys, both)].sum()),
            float(tails.counts[at[0]] @ heads.counts[at[1]]) / max(self._rows, 1),
        )

    def has_every_pair(self) -> bool:
        """Whether the rows list each pair of a grid, or of a triangle, equally often.

        Each id gets a random value. The sum of the rows' products is then that of the full table,
        which the ids alone give, and a chance match has odds of about 2**-60.
        """
        tails, heads, loops = self._merged()
        if self.is_full or min(len(tails.keys), len(heads.keys)) < 2:
            return False
        a, b, shared, union = (
            scrambled(keys + 1).tolist()
            for keys in (
                tails.keys,
                heads.keys,
                np.intersect1d(tails.keys, heads.keys),
                np.union1d(tails.keys, heads.keys),
            )
        )
        rows = self._rows - int(loops.counts.sum())
        products = self._products - int(
            scrambled(loops.keys + 1) ** 2 @ loops.counts.astype(np.uint64)
        )
        grid = len(a) * len(b) - len(shared), sum(a) * sum(b) - sum(v * v for v in shared)
        triangle = (
            (len(union) ** 2 - len(union)) // 2,
            (sum(union) ** 2 - sum(v * v for v in union)) // 2,
        )
        return any(
            rows % count == 0 < rows and (products - rows // count * total) % 2**64 == 0
            for count, total in (grid, triangle)
        )

    def _merged(self) -> tuple[_Counts, _Counts, _Counts]:
        for counts in (all_counts := (self._tails, self._heads, self._loops)):
            counts.merge()
        return all_counts
