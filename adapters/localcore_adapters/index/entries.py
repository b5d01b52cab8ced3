"""From arcs to the entries of lists, and how a direction merges those of one pair.

An entry is one word: its owner, the neighbour, and a last bit. Where the two arcs of a pair must be
told apart, that bit is 1 for the arc that comes in.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import distinct, firsts
from localcore.kernels.decimals import Floats, add_runs
from localcore.kernels.sorting import sort_with_order
from localcore.sources.protocol import DIRECTED, Direction
from localcore_adapters.index.chunks import Kind
from localcore_adapters.index.ids import Ints, Keys

OWNER_SHIFT = 32


class Entries(NamedTuple):
    keys: Keys
    weights: NDArray[Any] | None = None

    def targets(self) -> NDArray[np.int32]:
        targets = self.keys.astype(np.uint32)
        targets >>= 1
        return targets.view(np.int32)


def entries_of(
    kind: Kind, tails: Ints, heads: Ints, weights: Floats | None, direction: Direction
) -> list[Entries]:
    """The entries of these arcs. A loop has none, and an edge is an arc each way."""
    if not (proper := tails != heads).all():
        tails, heads = tails[proper], heads[proper]
        weights = None if weights is None else weights[proper]

    def entries(owners: Ints, others: Ints) -> Keys:
        keys = owners.astype(np.uint64)
        keys <<= OWNER_SHIFT - 1
        np.bitwise_or(keys, others, out=keys, dtype=np.uint64, casting="unsafe")
        keys <<= 1
        return keys

    if kind == "arcs" and direction in DIRECTED:
        parts = [entries(tails, heads) if direction == "out" else entries(heads, tails)]
    else:
        parts = [entries(tails, heads), entries(heads, tails)]
    if direction in ("mutual", "all") or (direction == "either" and weights is not None):
        if kind == "arcs":
            parts[1] |= np.uint64(1)
        else:
            parts += [keys | np.uint64(1) for keys in parts]
    return [Entries(keys, weights) for keys in parts]


def in_order(parts: list[Entries]) -> Entries:
    """Sort the entries. Repeats with weights stay, so that `merged` rounds their sum only once."""
    if not parts or parts[0].weights is None:
        return Entries(distinct(np.empty(0, np.uint64), *(part.keys for part in parts)))
    keys, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    if not len(keys):
        return Entries(keys, weights)
    keys, order = sort_with_order(keys)
    return Entries(keys, weights.take(order))


def merged(entries: Entries, direction: Direction) -> tuple[Entries, int]:
    """From entries `in_order`, one for each supporter; and how many pairs they had.

    This is `localcore.weights.merged` for arrays.
    """
    keys, weights = entries
    if weights is not None:
        starts = np.flatnonzero(firsts(keys))
        keys, weights = keys[starts], add_runs(weights, starts)
    if direction in DIRECTED or (direction == "either" and weights is None):
        return Entries(keys, weights), len(keys)
    is_first = firsts(keys >> 1)
    if direction == "mutual":
        seconds = np.flatnonzero(~is_first)
        weights = None if weights is None else np.minimum(weights[seconds - 1], weights[seconds])
        return Entries(keys[seconds], weights), len(keys) - len(seconds)
    starts = np.flatnonzero(is_first)
    if weights is None:
        weights = np.diff(starts, append=len(keys)).astype(np.uint8)
    elif direction == "all":
        weights = add_runs(weights, starts)
    else:
        weights = np.maximum(weights[starts], weights[np.append(starts, len(keys))[1:] - 1])
    return Entries(keys[starts], weights), len(starts)
