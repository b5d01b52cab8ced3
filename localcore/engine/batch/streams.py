"""Many queries as one stream: results in input order, in bounded memory."""

import asyncio
import logging
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Coroutine, Iterable, Iterator
from itertools import islice
from typing import Any, TypeAlias, TypeVar

from localcore.engine.fetch.budget import Budget
from localcore.errors import UsageError
from localcore.sources.protocol import Vertex

S = TypeVar("S")
T = TypeVar("T")
U = TypeVar("U")
Vertices: TypeAlias = Iterable[Vertex] | AsyncIterable[Vertex]

# Up to this many finished rows may wait behind a slow query, so that the connections stay busy.
_WINDOW = 4096


def checked_vertices(vertices: Vertices) -> Vertices:
    """The ids that a caller gave, also as a frame or a series.

    One id where several are meant is refused: a string would be taken letter by letter.
    """
    if any(hasattr(type(vertices), name) for name in ("columns", "to_list", "to_pylist")):
        from localcore.textfiles.frames import vertices_of

        vertices = vertices_of(vertices)
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable | AsyncIterable):
        raise UsageError(f"vertices must be a collection of ids; write [{vertices!r}] for one")
    return vertices


async def as_list(vertices: Vertices) -> list[Vertex]:
    checked = checked_vertices(vertices)
    return [vertex async for chunk in chunks(checked, _WINDOW) for vertex in chunk]


async def chunks(
    vertices: Iterable[U] | AsyncIterable[U], size: int
) -> AsyncGenerator[list[U], None]:
    """Lists of up to `size`. An async iterable may be slow, so its vertices go one by one."""
    if isinstance(vertices, AsyncIterable):
        async for vertex in vertices:
            yield [vertex]
    else:
        remaining = iter(vertices)
        while chunk := list(islice(remaining, size)):
            yield chunk


async def until_late(
    vertices: Vertices, budget: Budget, size: int = _WINDOW
) -> AsyncGenerator[list[Vertex], None]:
    """`chunks` of a whole collection, or of a stream until `budget` is late: it may have no end."""
    is_stream, remaining = isinstance(vertices, Iterator | AsyncIterable), chunks(vertices, size)
    while not (is_stream and budget.is_late):
        try:
            async with asyncio.timeout(budget.seconds_left if is_stream else None) as limit:
                chunk = await anext(remaining, None)
        except TimeoutError:
            if limit.expired():
                break
            raise
        if chunk is None:
            return
        yield chunk
    logging.getLogger("localcore").warning(
        "the run's time is up, so no more vertices are read; those left get no row"
    )


async def in_order(
    vertices: Iterable[S] | AsyncIterable[S],
    answer: Callable[[S], Coroutine[Any, Any, T]],
    at_once: int,
    owned_tasks: set[asyncio.Task[Any]],
) -> AsyncGenerator[T, None]:
    """Answer `at_once` vertices at a time. Running tasks are also kept in `owned_tasks`."""
    started: asyncio.Queue[asyncio.Task[T] | None] = asyncio.Queue()
    slots, window = asyncio.Semaphore(at_once), asyncio.Semaphore(_WINDOW)
    unfinished: set[asyncio.Task[Any]] = set()

    def start(work: Coroutine[Any, Any, U]) -> asyncio.Task[U]:
        task = asyncio.create_task(work)
        unfinished.add(task)
        owned_tasks.add(task)
        task.add_done_callback(owned_tasks.discard)
        return task

    # Its own task, so that rows come out while a slow iterable has no next vertex.
    async def feed() -> None:
        async for (vertex,) in chunks(vertices, 1):
            await window.acquire()
            await slots.acquire()
            task = start(answer(vertex))
            task.add_done_callback(lambda _: slots.release())
            started.put_nowait(task)

    feeder = start(feed())
    feeder.add_done_callback(lambda _: started.put_nowait(None))
    try:
        while task := await started.get():
            row = await task
            unfinished.remove(task)
            window.release()
            yield row
        await feeder
    finally:
        for other in unfinished:
            other.cancel()
        await asyncio.gather(*unfinished, return_exceptions=True)
