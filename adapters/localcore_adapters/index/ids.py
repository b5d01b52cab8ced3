"""Vertex ids in bulk, and the 64-bit keys that stand for them while sorting and searching.

An id that is a plain number (up to 18 digits, no sign, no leading zero) is its own key. Any other
id is a *name*: its key is a hash with the top bit set, and its text travels beside the key, so
that a collision is always noticed.

In a two-sided graph the key of L7 is 14 and that of R7 is 15, and a name has its side in place of
its last filler. So such a graph is numbered as quickly as any other.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Keys: TypeAlias = NDArray[np.uint64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]

NAMED = 1 << 63
FILLER = b"\xff"  # Never occurs in UTF-8.

_SIDES = {0xFE: "L", 0xFD: "R"}  # UTF-8 never has these bytes either.
_MAX_DIGITS = 18
_MARGIN = 24  # Room to load three words that end at an id near the start of a buffer.
_ALL = (1 << 64) - 1
_STEP, _MIX_1, _MIX_2 = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_EACH_BYTE = 0x0101010101010101
_LAST_BYTES = np.array([_ALL ^ (_ALL >> 8 * count) for count in range(9)], np.uint64)


class Names(NamedTuple):
    """Texts as 8-byte words, each filled up with at least one `FILLER`."""

    words: Keys
    sizes: Ints

    @classmethod
    def joined(cls, parts: Iterable[Names]) -> Names:
        words, sizes = zip(NO_NAMES, *parts, strict=True)
        return cls(np.concatenate(words), np.concatenate(sizes))

    def spans(self) -> tuple[Ints, Ints]:
        """Where each text starts and ends among the bytes of `words`."""
        stops = np.cumsum(self.sizes)
        fillers = _LAST_BYTES.searchsorted(self.words[stops - 1], "right") - 1
        return 8 * (stops - self.sizes), 8 * stops - fillers

    def holding(self, signs: bytes) -> NDArray[np.bool_]:
        """Marks the names that have any of these bytes."""
        data, marked = self.words.tobytes() if signs else b"", b""
        if len(signs) > 8 or any(sign in data for sign in signs):
            marked = data.translate(bytes(byte in signs for byte in range(256)))
        if b"\1" not in marked:
            return np.zeros(len(self.sizes), np.bool_)
        starts = np.cumsum(self.sizes) - self.sizes
        return np.logical_or.reduceat(np.frombuffer(marked, np.uint64) != 0, starts)

    def take(self, rows: Ints) -> Names:
        starts = np.cumsum(self.sizes) - self.sizes
        return gather_names(self.words, starts[rows], self.sizes[rows])

    def texts(self) -> list[str]:
        data, ends = self.words.tobytes(), 8 * np.cumsum(self.sizes)
        if len(ends) < 20 or b"\0" in data:
            return [decode(data[a:b]) for a, b in itertools.pairwise([0, *ends.tolist()])]
        octets = np.frombuffer(data, np.uint8).copy()
        marks, octets[ends - 1] = octets[ends - 1], 0
        texts = octets.tobytes().translate(None, FILLER).decode(errors="surrogatepass").split("\0")
        if marks[0] == FILLER[0]:
            return texts[:-1]
        return [*map(str.__add__, map(_SIDES.__getitem__, marks.tolist()), texts)]

    def hashes(self, seed: int) -> Keys:
        """The keys of these names; `key_of` computes the same for one."""
        starts = np.cumsum(self.sizes) - self.sizes
        mixed = ranges(np.full(len(starts), seed + 1), self.sizes).view(np.uint64)
        mixed *= _STEP
        mixed += self.words
        mixed = scrambled(mixed)
        totals = np.cumsum(mixed, out=mixed)[starts + self.sizes - 1]
        keys: Keys = np.diff(totals, prepend=np.uint64(0))
        keys |= NAMED
        return keys


NO_NAMES = Names(np.empty(0, np.uint64), np.empty(0, np.int32))


class Ids(NamedTuple):
    """A sequence of ids. `numbers` holds `NAMED` in place of each of `names`."""

    numbers: Keys
    names: Names = NO_NAMES
    is_sided: bool = False

    @classmethod
    def paired(cls, tails: Ids, heads: Ids) -> Ids:
        """Two columns as pairs end to end."""
        if not len(tails.names.sizes) + len(heads.names.sizes):
            return cls(np.column_stack([tails.numbers, heads.numbers]).ravel())
        spread = cls(
            np.column_stack([tails.numbers, np.zeros_like(tails.numbers)]).ravel(), tails.names
        )
        return spread.replaced(np.arange(1, len(spread.numbers), 2), heads)

    @classmethod
    def from_texts(cls, texts: Sequence[str]) -> Ids:
        data = encode("".join(texts))
        measured: Iterable[str | bytes] = texts if data.isascii() else map(encode, texts)
        lengths = np.fromiter(map(len, measured), np.int64, len(texts))
        ends = np.cumsum(lengths)
        return cls.from_spans(data, ends - lengths, ends)

    @classmethod
    def from_spans(cls, data: bytes, starts: Ints, ends: Ints) -> Ids:
        """The ids at ``data[starts[i]:ends[i]]``."""
        padded = b"".join([bytes(_MARGIN), data, bytes(8)])
        word_at: Keys = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
        lengths = ends - starts
        first = np.frombuffer(padded, np.uint8)[_MARGIN:].take(starts) - ord("0")
        plain = (first <= 9) & (lengths > 0) & (lengths <= _MAX_DIGITS)
        plain &= (first != 0) | (lengths == 1)
        numbers = np.zeros(len(starts), np.uint64)
        for done in range(0, int((lengths * plain).max(initial=0)), 8):
            digits = word_at[_MARGIN - 8 - done :][ends]
            digits ^= ord("0") * _EACH_BYTE
            digits &= _LAST_BYTES.take(lengths - done if done else lengths, mode="clip")
            plain &= ((digits + 0x76 * _EACH_BYTE) | digits) & (0x80 * _EACH_BYTE) == 0
            digits = _eight_digits(digits)
            numbers = numbers + digits * np.uint64(10**done) if done else digits
        if plain.all():
            return cls(numbers)
        named = ~plain
        numbers[named] = NAMED
        starts, lengths = starts[named], lengths[named]
        sizes = ((lengths >> 3) + 1).astype(np.int32)
        words = word_at[_MARGIN:][ranges(starts, sizes, step=8)]
        words[np.cumsum(sizes) - 1] |= _LAST_BYTES[8 - (lengths & 7)]
        return cls(numbers, Names(words, sizes))

    def texts(self) -> list[str]:
        if len(self.names.sizes) == len(self.numbers):
            return self.names.texts()
        names, keys = iter(self.names.texts()), self.numbers.tolist()
        if self.is_sided:
            return [f"{'LR'[key & 1]}{key >> 1}" if key < NAMED else next(names) for key in keys]
        return [str(key) if key < NAMED else next(names) for key in keys]

    def first(self, count: int) -> list[str]:
        numbers = self.numbers[:count]
        sizes = self.names.sizes[: np.count_nonzero(numbers == NAMED)]
        return Ids(numbers, Names(self.names.words[: sizes.sum()], sizes), self.is_sided).texts()

    def only(self, wanted: NDArray[np.bool_]) -> Ids:
        if wanted.all():
            return self
        names = self.names
        if len(names.sizes):
            names = names.take(np.flatnonzero(wanted[self.numbers == NAMED]))
        return Ids(self.numbers.compress(wanted), names, self.is_sided)

    def replaced(self, places: Ints, others: Ids) -> Ids:
        """A copy with `others` in those places."""
        numbers, rows = self.numbers.copy(), np.cumsum(self.numbers == NAMED) - 1
        numbers[places] = others.numbers
        rows[places] = np.cumsum(others.numbers == NAMED) + (len(self.names.sizes) - 1)
        return Ids(numbers, Names.joined([self.names, others.names]).take(rows[numbers == NAMED]))

    def among(self, texts: tuple[str, ...]) -> NDArray[np.bool_]:
        """Marks the ids that are one of a few texts."""
        wanted, words = _few(texts), self.names.words
        first_words = wanted.names.words[np.cumsum(wanted.names.sizes) - wanted.names.sizes]
        if np.isin(words, first_words).any():  # Else there is no need to hash the names.
            return np.isin(self.keys(0), wanted.keys(0))
        found = np.zeros(len(self.numbers), np.bool_)
        for number in wanted.numbers[wanted.numbers < NAMED]:
            found |= self.numbers == number
        return found

    def sided(self, ends: NDArray[np.uint8]) -> Ids:
        """With an L before the ids whose end is 0, and an R before those whose end is 1."""
        numbers, (words, sizes) = self.numbers * np.uint64(2), self.names
        numbers |= ends
        if len(sizes):
            is_name, words = self.numbers == NAMED, words.copy()
            numbers[is_name] = NAMED
            words.view(np.uint8)[8 * np.cumsum(sizes) - 1] -= 1 + ends[is_name]
        return Ids(numbers, Names(words, sizes), is_sided=True)

    def keys(self, seed: int) -> Keys:
        if not len(self.names.sizes):
            return self.numbers
        keys = self.numbers.copy()
        keys[keys == NAMED] = self.names.hashes(seed)
        return keys


@functools.lru_cache(16)
def _few(texts: tuple[str, ...]) -> Ids:
    return Ids.from_texts(texts)


def scrambled(words: Keys) -> Keys:
    """The same array, with each word mixed in place."""
    for factor in _MIX_1, _MIX_2:
        words ^= words >> 31
        words *= factor
    words ^= words >> 31
    return words


def key_of(text: str, seed: int, side: int | None = None) -> int:
    """The key of one id, without the cost of setting up arrays. `side` is 0 for L and 1 for R."""
    if (
        text.isdigit()
        and text.isascii()
        and len(text) <= _MAX_DIGITS
        and (text[0] != "0" or text == "0")
    ):
        return int(text) if side is None else 2 * int(text) + side
    data = encode(text)
    data += FILLER * (7 - len(data) % 8) + (FILLER if side is None else bytes([0xFE - side]))
    total = 0
    for place, word in enumerate(memoryview(data).cast("Q"), seed + 1):
        mixed = (word + place * _STEP) & _ALL
        for factor in _MIX_1, _MIX_2:
            mixed = (mixed ^ mixed >> 31) * factor & _ALL
        total += mixed ^ mixed >> 31
    return total & _ALL | NAMED


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def decode(filled: bytes) -> str:
    text = filled[:-1].rstrip(FILLER).decode("utf-8", "surrogatepass")
    return text if filled[-1] == 0xFF else _SIDES[filled[-1]] + text


def gather_names(words: Keys, starts: Ints, sizes: Ints) -> Names:
    return Names(words[ranges(starts, sizes)], sizes)


def ranges(starts: Ints, sizes: Ints, step: int = 1) -> Ints:
    """`sizes[i]` numbers from each `starts[i]` on, end to end."""
    numbers: Ints = np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes)
    numbers += np.arange(0, step * len(numbers), step)
    return numbers


def _eight_digits(digits: Keys) -> Keys:
    """The value of words that hold a decimal digit per byte, by joining neighbours three times."""
    for bits, scale, mask in (8, 10, 0x00FF00FF00FF00FF), (16, 100, 0x0000FFFF0000FFFF):
        digits *= scale << bits | 1
        digits >>= bits
        digits &= mask
    digits *= 10_000 << 32 | 1
    digits >>= 32
    return digits
