"""Many assignments at once: a row of words for each vertex, and one bit for each assignment."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from localcore.kernels.csr import Ints

Words = NDArray[np.uint64]

FULL = ~np.uint64(0)
_BLOCK = 1 << 16
"""Words gathered at once: about what fits in a processor's cache."""


def pack(flags: NDArray[np.bool_]) -> Words:
    """Rows of truth values as rows of words; spare bits are clear."""
    rows, columns = flags.shape
    octets = np.zeros((rows, -(-columns // 64) * 8), np.uint8)
    octets[:, : -(-columns // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return octets.view("<u8")


def unpack(words: Words, columns: int) -> NDArray[np.bool_]:
    """The inverse of `pack`."""
    octets = np.ascontiguousarray(words, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=1, count=columns, bitorder="little").view(np.bool_)


def count(words: Words) -> NDArray[np.int64]:
    """The set bits of each row."""
    total: NDArray[np.int64] = np.bitwise_count(words).sum(axis=-1, dtype=np.int64)
    return total


def at_least(offsets: Ints, targets: Ints, vertices: Ints, words: Words, k: int) -> Words:
    """For each of `vertices`, the bits that are set for at least `k` of its neighbours."""
    width = words.shape[1]
    result = np.full((len(vertices), width), FULL if k == 0 else 0, np.uint64)
    starts = offsets[vertices]
    degrees = offsets[vertices + 1] - starts
    for group, slots in _groups(degrees, k, width) if k else ():
        slot = np.arange(slots)[:, None]
        gathered = words.take(targets.take(starts[group] + slot, mode="clip"), axis=0)
        gathered[slot >= degrees[group]] = 0
        result[group] = _sum_reaches(gathered, k)
    return result


def _groups(degrees: Ints, k: int, width: int) -> Iterator[tuple[Ints, int]]:
    """The vertices of degree `k` or more, in blocks that are padded to one power of two."""
    (able,) = np.nonzero(degrees >= k)
    if not len(able):
        return
    exponents = np.frexp(degrees[able] - 1)[1]
    largest = 1 << int(exponents.max())
    if largest * len(able) * width <= _BLOCK // 8:
        yield able, largest
        return
    for exponent in np.unique(exponents).tolist():
        members = able[exponents == exponent]
        step = max(1, _BLOCK // (width << exponent))
        for start in range(0, len(members), step):
            yield members[start : start + step], 1 << exponent


def _sum_reaches(addends: Words, k: int) -> Words:
    """Add up the first axis bit by bit, with a tree of adders, and compare the sums with `k`."""
    digits = [addends]
    overflow: Words = np.zeros_like(addends[0])
    while half := len(digits[0]) // 2:
        left, right = digits[0][:half], digits[0][half:]
        sums, carry = [left ^ right], left & right
        for digit in digits[1:]:
            left, right = digit[:half], digit[half:]
            differ = left ^ right
            sums.append(differ ^ carry)
            carry = (left & right) | (differ & carry)
        if len(sums) < k.bit_length():
            sums.append(carry)
        else:
            overflow |= np.bitwise_or.reduce(carry, axis=0)
        digits = sums
    reaches: Words = np.full_like(overflow, FULL)
    for place, digit in enumerate(digits):
        reaches = reaches & digit[0] if k >> place & 1 else reaches | digit[0]
    return reaches | overflow
