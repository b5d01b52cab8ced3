"""What every reader hands to the index builder."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from localcore_adapters.edgelist.ids import Ids

Kind: TypeAlias = Literal["arcs", "edges", "vertices", "targets"]
Item: TypeAlias = tuple[Kind, Sequence[str]]

_CHUNK_CHARACTERS = 1 << 18


class Chunk(NamedTuple):
    """Pairs of ids end to end or, for the kind "vertices", ids that need not have an edge.

    "edges" are undirected by the file's own word, so `mutual` keeps them without a reverse arc.
    Readers may also give "targets": vertices of the second side, should the graph be two-sided.
    """

    kind: Kind
    ids: Ids


def rows_as_chunks(kind: Kind, ends: list[str]) -> Iterator[Chunk]:
    """From pairs end to end. A pair with one end "" names a vertex but no edge."""
    if "" not in ends:
        return iter([Chunk(kind, Ids.from_texts(ends))])
    return chunked(
        (kind, (u, v)) if u and v else ("vertices", (u,)) if u else ("targets", (v,))
        for u, v in zip(ends[::2], ends[1::2], strict=True)
        if u or v
    )


def chunked(items: Iterable[Item]) -> Iterator[Chunk]:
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
