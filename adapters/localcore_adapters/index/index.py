"""The index file, and looking things up in it through a memory map.

The file is `MAGIC`, the little-endian arrays of `SECTIONS` (each padded to 8 bytes), a JSON
description, and `TRAILER`: that description's length and CRC-32. The description holds the version,
`RULES`, each section's place, and the SHA-256 of all that precedes it. Version 2 has one of the
sections of `WEIGHTS`, and version 1 has none. Either may have those of `labels.SECTIONS`.
"""

import bisect
import hashlib
import json
import mmap
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from localcore.sources.protocol import GraphArrays, Vertex, text_id
from localcore_adapters.index import labels
from localcore_adapters.index.ids import NAMED, Ids, Ints, Names, decode, gather_names, key_of
from localcore_adapters.index.targets import Targets

MAGIC = b"localcore index\n"
VERSIONS = 1, 2
RULES = 9
"""Raise it when a source may be read in another way: each older index is then rebuilt."""
TRAILER = struct.Struct("<II")
SECTIONS = {"words": "<u8", "keys": "<u8", "name_starts": "<i8", "targets": "<i4", "offsets": "<i8"}
WEIGHTS = {"weights": "<f8", "small_weights": "u1"}
"""One for each target. They are small if all are whole numbers up to 255."""
SECTIONS |= WEIGHTS | labels.SECTIONS

_FEW = 24  # Up to this many ids, plain Python beats the cost of setting up arrays.


class Unusable(Exception):
    """The index is damaged."""


def read_description(file: BinaryIO) -> dict[str, Any]:
    end = file.seek(0, os.SEEK_END) - TRAILER.size
    if end < len(MAGIC):
        raise Unusable
    file.seek(end)
    length, checksum = TRAILER.unpack(file.read(TRAILER.size))
    if not 0 < length <= min(end, 1 << 24):
        raise Unusable
    file.seek(end - length)
    text = file.read(length)
    if zlib.crc32(text) != checksum:
        raise Unusable
    description: dict[str, Any] = json.loads(text)
    if description["size"] != end - length:
        raise Unusable
    return description


def is_current(description: dict[str, Any], state: str) -> bool:
    """Whether it was made from this state of its source, in today's format and by today's rules."""
    made_from = description.get("rules"), description.get("state")
    return description.get("version") in VERSIONS and made_from == (RULES, state)


def verify(file: BinaryIO, description: dict[str, Any]) -> None:
    digest = hashlib.sha256()
    file.seek(0)
    for left in range(description["size"], 0, -(1 << 20)):
        digest.update(file.read(min(left, 1 << 20)))
    if digest.hexdigest() != description["sha256"]:
        raise Unusable


class Index:
    """An open index. It stays readable if its file is replaced or removed.

    Vertices are numbered in the order of their keys: plain numbers rising, then the names.
    """

    def __init__(self, file: BinaryIO, description: dict[str, Any]) -> None:
        self.description = description
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        sections = {
            name: np.frombuffer(mapped, SECTIONS[name], count, start)
            for name, (start, count) in description["sections"].items()
        }
        targets = Targets.of(sections["targets"], file, description["sections"]["targets"][0])
        weights = next((sections[name] for name in WEIGHTS if name in sections), None)
        self.arrays = GraphArrays(sections["offsets"], targets, self, weights)
        self.labels = labels.StoredLabels(self, sections) if "label_text" in sections else None
        self.keys = sections["keys"]
        self._key_list = self.keys.data.cast("B").cast("Q") if len(self.keys) else ()
        self._words = sections["words"]
        self._name_starts = sections["name_starts"]
        self._seed: int = description["seed"]
        self.vertex_count = len(self.keys)
        self.name_count = len(self._name_starts) - 1
        self._first_name = self.vertex_count - self.name_count
        self._is_sided: bool = description["is_sided"]
        self.numbers = None if self.name_count or self._is_sided else self.keys
        """Every vertex's id, if all are plain numbers."""

    def position(self, text: str) -> int:
        """The vertex's number, or −1."""
        if not self._is_sided:
            key = key_of(text, self._seed)
        elif text.startswith(("L", "R")):
            key = key_of(text[1:], self._seed, "LR".index(text[0]))
        else:
            return -1
        found = bisect.bisect_left(self._key_list, key)
        if found == self.vertex_count or self._key_list[found] != key:
            return -1
        return found if key < NAMED or self._vertex(found) == text else -1

    def positions(self, vertices: Sequence[Vertex], /) -> NDArray[np.int64]:
        texts = [vertex if type(vertex) is str else text_id(vertex) for vertex in vertices]
        if len(texts) <= _FEW or self._is_sided or not self.vertex_count:
            return np.array([self.position(text) for text in texts], np.int64)
        ids = Ids.from_texts(texts)
        keys = ids.keys(self._seed)
        found = self.keys.searchsorted(keys).clip(max=self.vertex_count - 1)
        found[self.keys[found] != keys] = -1
        stored = self._names(found[found >= self._first_name])
        asked = ids.names.take(np.flatnonzero(found[keys >= NAMED] >= 0))
        if not np.array_equal(stored.words, asked.words):  # An unknown id has a known one's key.
            return np.array([self.position(text) for text in texts], np.int64)
        return found.astype(np.int64, copy=False)

    def vertices(self, positions: NDArray[np.integer[Any]], /) -> list[Vertex]:
        if self.numbers is not None:
            return list(map(repr, self.numbers[positions].tolist()))  # A third quicker than `str`.
        if len(positions) <= _FEW:
            return [self._vertex(position) for position in positions.tolist()]
        return list(self.texts(positions.astype(np.int64, copy=False)))

    def texts(self, positions: Ints) -> list[str]:
        names = self._names(positions[positions >= self._first_name])
        return Ids(self.keys[positions].clip(max=np.uint64(NAMED)), names, self._is_sided).texts()

    def sides(self) -> NDArray[np.uint8] | None:
        """In a two-sided graph, 0 for each left vertex and 1 for each right one."""
        if not self._is_sided:
            return None
        last_bytes = self._words[self._name_starts[1:] - 1] >> 56
        return np.concatenate([self.keys[: self._first_name] & 1, 0xFE - last_bytes]).astype("u1")

    def all_names(self) -> Iterator[Names]:
        for first in range(self._first_name, self.vertex_count, 4096):
            starts = self._name_starts[first - self._first_name :][:4097]
            yield Names(self._words[starts[0] : starts[-1]], np.diff(starts))

    def _vertex(self, position: int) -> str:
        if position < self._first_name:
            key = self._key_list[position]
            return f"{'LR'[key & 1]}{key >> 1}" if self._is_sided else str(key)
        row = position - self._first_name
        start, end = self._name_starts.item(row), self._name_starts.item(row + 1)
        return decode(self._words[start:end].tobytes())

    def _names(self, positions: Ints) -> Names:
        rows = positions - self._first_name
        starts = self._name_starts[rows]
        return gather_names(self._words, starts, self._name_starts[rows + 1] - starts)
