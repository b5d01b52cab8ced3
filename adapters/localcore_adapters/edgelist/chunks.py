"""What every reader hands to the index builder."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from localcore_adapters.edgelist.ids import Ids

Kind: TypeAlias = Literal["arcs", "edges", "vertices"]

_CHUNK_CHARACTERS = 1 << 18


class Chunk(NamedTuple):
    """Pairs of ids end to end or, for the kind "vertices", ids that need not have an edge.

    "edges" are undirected by the file's own word, so `mutual` keeps them without a reverse arc.
    """

    kind: Kind
    ids: Ids


def chunked(items: Iterable[tuple[Kind, Sequence[str]]]) -> Iterator[Chunk]:
    """Gather single pairs and vertices into chunks of bounded size."""
    waiting: dict[Kind, list[str]] = {}
    size = 0
    for kind, texts in items:
        waiting.setdefault(kind, []).extend(texts)
        size += len(texts[0]) + len(texts[-1]) + 2
        if size >= _CHUNK_CHARACTERS:
            yield from (Chunk(kind, Ids.from_texts(ids)) for kind, ids in waiting.items())
            waiting, size = {}, 0
    yield from (Chunk(kind, Ids.from_texts(ids)) for kind, ids in waiting.items())
