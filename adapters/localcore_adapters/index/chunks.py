"""What every reader hands to the index builder."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localcore_adapters.index.ids import Ids

Kind: TypeAlias = Literal["arcs", "edges", "vertices", "targets"]
Stated: TypeAlias = tuple[object, int | None]
"""A pair's weight as the file has it, and its line."""
Item: TypeAlias = tuple[Kind, Sequence[str]] | tuple[Kind, Sequence[str], Stated | None]

ROWS_AT_ONCE = 1 << 16

_CHUNK_CHARACTERS = 1 << 18


class Chunk(NamedTuple):
    """Pairs of ids end to end or, for the kind "vertices", ids that need not have an edge.

    "edges" are undirected by the file's own word, so `mutual` keeps them without a reverse arc.
    Readers may also give "targets": vertices of the second side, should the graph be two-sided.
    """

    kind: Kind
    ids: Ids
    weights: Any = None
    """One for each pair: cells from a reader, which the pipeline turns into checked floats."""
    lines: Sequence[int | None] | None = None


class ReadAgain(Exception):
    """The chunks so far followed the wrong rules. The build starts over, and gets others."""


def numbers_as_chunks(kind: Kind, numbers: NDArray[np.integer[Any]]) -> Iterator[Chunk]:
    """From an array of ids that are plain numbers, a row for each pair or vertex."""
    for start in range(0, len(numbers), ROWS_AT_ONCE):
        yield Chunk(kind, Ids(numbers[start : start + ROWS_AT_ONCE].astype(np.uint64).ravel()))


def counted(kind: Kind, first: int, count: int) -> Iterator[Chunk]:
    """The `count` vertices whose ids are the numbers from `first` on."""
    for start in range(first, first + count, ROWS_AT_ONCE):
        end = min(start + ROWS_AT_ONCE, first + count)
        yield Chunk(kind, Ids(np.arange(start, end, dtype=np.uint64)))


def chunked(items: Iterable[Item]) -> Iterator[Chunk]:
    """Gather pairs and vertices into chunks of bounded size."""
    waiting: dict[Kind, list[str]] = {}
    stated: dict[Kind, list[Stated]] = {}

    def gathered() -> Iterator[Chunk]:
        for kind, ids in waiting.items():
            yield Chunk(kind, Ids.from_texts(ids), *zip(*stated.get(kind, ()), strict=True))

    size = 0
    for item in items:
        texts = item[1]
        waiting.setdefault(item[0], []).extend(texts)
        if len(item) == 3 and item[2]:
            stated.setdefault(item[0], []).append(item[2])
        size += len(texts) * (len(texts[0]) + len(texts[-1]) + 2) // 2
        if size >= _CHUNK_CHARACTERS:
            yield from gathered()
            waiting, stated, size = {}, {}, 0
    yield from gathered()
