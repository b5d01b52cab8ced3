"""Grouping equal values, several times quicker than `np.unique` and `argsort` do."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints, firsts

Keys: TypeAlias = NDArray[np.uint64]


def distinct_with_places(keys: Keys) -> tuple[Keys, NDArray[np.int32]]:
    """The sorted distinct keys, and each given key's place among them."""
    ordered, order = sort_with_order(keys)
    first = firsts(ordered)
    ordered = ordered[first]
    places = np.empty(len(keys), np.int32)
    places[order] = np.cumsum(first, dtype=np.int32) - 1
    return ordered, places


def distinct_rows(columns: Sequence[Ints]) -> tuple[Ints, Ints]:
    """The position of one copy of each distinct row, and each row's number among the distinct ones.

    The values in `columns` are from 0 to 2³² − 1.
    """
    keys = columns[0].astype(np.uint64)
    for column in columns[1:]:
        if keys.max() >> 32:
            keys = distinct_with_places(keys)[1].astype(np.uint64)
        keys = keys * np.uint64(int(column.max()) + 1) + column.astype(np.uint64)
    kinds, places = distinct_with_places(keys)
    examples = np.empty(len(kinds), np.int64)
    examples[places] = np.arange(len(places))
    return examples, places


def sort_with_order(keys: Keys) -> tuple[Keys, NDArray[np.int64]]:
    """The sorted keys, and the position that each came from.

    Sorting values is several times faster than `argsort`, so the positions go in the keys' low
    bits.
    """
    position_bits = len(keys).bit_length()
    lowest = keys.min()
    dropped = max(int(keys.max() - lowest).bit_length() + position_bits - 64, 0)
    packed = keys - lowest
    packed >>= dropped
    packed <<= position_bits
    packed |= np.arange(len(keys), dtype=np.uint32)
    packed.sort()
    packed &= (1 << position_bits) - 1
    order = packed.view(np.int64)
    ordered = keys[order]
    if dropped and (ordered[1:] < ordered[:-1]).any():
        again = ordered.argsort(kind="stable")
        return ordered[again], order[again]
    return ordered, order
