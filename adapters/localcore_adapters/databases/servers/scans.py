"""A scan: its rows as chunks for the index.

A row that is no edge still names vertices.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from localcore_adapters.index.chunks import Chunk
from localcore_adapters.index.ids import Ids
from localcore_adapters.rows import sides


def chunks_of_rows(rows: Iterable[Sequence[str | None]], bipartite: bool | None) -> Iterator[Chunk]:
    """Each row is two ids, and whether they make an edge."""
    arcs: list[str] = []
    vertices: list[str] = []
    for tail, head, is_edge in rows:
        if tail and head and is_edge:
            arcs += tail, head
        else:
            vertices += tail or "", head or ""
    if bipartite:
        arcs, vertices = sides.sided(arcs), sides.sided(vertices)
    yield Chunk("arcs", Ids.from_texts(arcs))
    if vertices:
        yield Chunk("vertices", Ids.from_texts(list(dict.fromkeys(filter(None, vertices)))))


def chunks_of_columns(tails: bytes, heads: bytes, marks: bytes | None) -> Iterator[Chunk]:
    """Ids with a zero byte between them, and for each row a 1 if it is an edge or else a 0."""
    data = b"\0".join([tails, heads, b""])
    breaks = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
    starts, ends = (at.reshape(2, -1).T for at in (np.append(0, breaks[:-1] + 1), breaks))
    is_id = ends > starts
    is_edge = is_id[:, 0] & is_id[:, 1]
    if marks is not None:
        is_edge &= np.frombuffer(marks, np.uint8) == ord("1")
    if not is_edge.all():
        is_id[is_edge] = False
        yield Chunk("vertices", Ids.from_spans(data, starts[is_id], ends[is_id]))
        starts, ends = starts[is_edge], ends[is_edge]
    yield Chunk("arcs", Ids.from_spans(data, starts.ravel(), ends.ravel()))
