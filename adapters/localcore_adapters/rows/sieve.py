"""Reading a table again, to hand over the rows whose edges are wanted."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.sources.rows import IsWanted, WriteRows
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.index.ids import Ids, Ints, Keys
from localcore_adapters.index.index import Index
from localcore_adapters.index.stopping import checkpoint
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.pipeline import Pipeline
from localcore_adapters.rows.rules import Rules
from localcore_adapters.rows.table import Pair, Table

_KEYS_PER_VERTEX = 16
"""Up to this spread, a table of all keys is affordable. It is ten times quicker than bisection."""


class NoTable(Exception):
    """The source has edges, but no rows of its own."""


class Positions:
    """Finds ids among a graph's vertices, whose `keys` were made with `seed`."""

    def __init__(self, keys: Keys, seed: int) -> None:
        self._seed, self._order = seed, keys.argsort(kind="stable")
        self._sorted = keys[self._order]
        self._table: Ints | None = None
        if len(keys) and (highest := int(self._sorted[-1])) < _KEYS_PER_VERTEX * len(keys):
            self._table = np.full(highest + 2, -1, np.int32)
            self._table[keys] = np.arange(len(keys))

    def of(self, ids: Ids) -> Ints:
        """−1 for an id that the graph lacks."""
        keys = ids.keys(self._seed)
        if self._table is not None:
            return self._table.take(np.minimum(keys, len(self._table) - 1).view(np.int64))
        if not len(self._sorted):
            return np.full(len(keys), -1)
        found = self._sorted.searchsorted(keys).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[found] == keys, self._order[found], -1)


class Sieve(Pipeline):
    """A pipeline under the rules that the first reading settled on, which writes rows as it goes.

    A row that lists several pairs is written if any of them is wanted.
    """

    copies_rows = True

    def __init__(
        self, rules: Rules, positions: Positions, is_wanted: IsWanted, write: WriteRows
    ) -> None:
        super().__init__(rules.options)
        self.rules, self._positions = rules, positions
        self._is_wanted, self._write = is_wanted, write

    @classmethod
    def of_index(
        cls, index: Index, options: RowOptions, is_wanted: IsWanted, write: WriteRows
    ) -> "Sieve":
        rules = _restored(index.description["reading"]["rules"], options)
        return cls(rules, Positions(index.keys, index.description["seed"]), is_wanted, write)

    def judge(self, table: Table, ends: Pair | None = None) -> Rules:
        return self.rules

    def chunks(self, items: Iterable[Batch | Chunk]) -> Iterator[Chunk]:
        has_rows = False
        for item in items:
            checkpoint()
            if isinstance(item, Batch) and item.own_rows:
                self._write(item.own_rows(self.wanted(item)))
                yield Chunk("vertices", item.ends)  # So that the reader shows its progress.
                has_rows = True
            elif item.kind in ("arcs", "edges"):
                break
        if not has_rows:
            raise NoTable

    def wanted(self, batch: Batch) -> NDArray[np.bool_]:
        """Marks the rows that hold a wanted edge."""
        count = len(batch.ends.numbers) // 2
        ids, _, is_edge, rows = self.pairs(batch)
        positions = self._positions.of(ids)
        tails, heads = positions[0::2], positions[1::2]
        wanted = is_edge & (tails >= 0) & (heads >= 0) & self._is_wanted(tails, heads)
        return np.isin(np.arange(count), rows[wanted]) if isinstance(rows, np.ndarray) else wanted


def stored(rules: Rules) -> dict[str, Any]:
    """The rules as an index keeps them, in its `reading` under "rules"."""
    return {each.name: getattr(rules, each.name) for each in fields(rules)[1:]}


def column_names(names: Sequence[str], width: int, ends: Pair) -> list[str]:
    """A name of its own for each column."""
    usual = dict(zip(ends, ("source", "target"), strict=True))
    found: dict[str, None] = {}
    for place, name in enumerate([*names, *[""] * (width - len(names))]):
        name = name or usual.get(place, f"column{place + 1}")
        while name in found:
            name += f"_{place + 1}"
        found[name] = None
    return list(found)


def _restored(facts: Mapping[str, Any], options: RowOptions) -> Rules:
    values: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in facts.items()}
    return Rules(options, **values)
