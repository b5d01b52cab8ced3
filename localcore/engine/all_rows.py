"""Rows for every vertex that a crawl has seen, and the vertices of a job that names none."""

import dataclasses
from collections.abc import AsyncIterator, Iterable

from localcore.engine.session import Session
from localcore.engine.whole_graph import Columns
from localcore.errors import UsageError
from localcore.records import CoreNumber
from localcore.search.graph import UNREAD, bounded
from localcore.search.peeling import all_bounds
from localcore.sources.protocol import Vertex

_IDS_AT_ONCE = 65_536


def known_rows(
    session: Session, vertices: Iterable[int] | None, is_cut_short: bool
) -> list[CoreNumber]:
    """The bounds that the lists in memory give for these vertices, or for all that they show."""
    state, graph, known = session.state, session.state.graph, session.state.bounds
    from_lists = all_bounds(graph)
    known.cores.update()
    if vertices is None:
        vertices = (
            v
            for v in range(len(graph.ids))
            if graph.dependents[v] or (graph.state[v] != UNREAD and not state.refusal(v))
        )
    rows = []
    for v in vertices:
        low, high = from_lists[v]
        lower = max(low, known.cores.low[v])
        upper = bounded(max(lower, min(high, known.cores.high[v])))
        status = state.status(v, lower == upper, is_cut_short)
        rows.append(
            CoreNumber(graph.ids[v], known.degree(v), lower, upper, lower == upper, 0, status)
        )
    state.note_answer(())
    return rows


async def crawl_rows(session: Session) -> list[CoreNumber]:
    """The bounds of every vertex that a stored list shows."""
    async with session.in_use() as state:
        state.catch_up()
        state.load_all()
        return known_rows(session, None, is_cut_short=True)


async def crawl_columns(session: Session) -> AsyncIterator[Columns]:
    """The fields of `crawl_rows`."""
    rows, fields = await _stored_rows(session), dataclasses.fields(CoreNumber)
    yield {field.name: [getattr(row, field.name) for row in rows] for field in fields}


async def every_vertex(session: Session, max_fetches: int | None) -> tuple[Iterable[Vertex], int]:
    """The source's vertices, or offline those of its crawl; and how many they are."""
    import numpy as np

    if session.is_offline:
        rows = await _stored_rows(session)
        return [row.vertex for row in rows], len(rows)
    arrays = await session.client.all_arrays(max_fetches)
    size = len(arrays.offsets) - 1
    chunks = (np.arange(at, min(at + _IDS_AT_ONCE, size)) for at in range(0, size, _IDS_AT_ONCE))
    return (vertex for chunk in chunks for vertex in arrays.ids.vertices(chunk)), size


async def _stored_rows(session: Session) -> list[CoreNumber]:
    if not (rows := await crawl_rows(session)):
        raise UsageError("no lists are stored for this source; repeat the flags of the crawl")
    return rows
