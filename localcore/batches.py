"""Many queries as one stream: results in input order, in bounded memory."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterable, Callable, Coroutine, Iterable
from itertools import islice
from typing import Any, TypeAlias, TypeVar

from localcore.errors import UsageError
from localcore.source import Vertex

T = TypeVar("T")
Vertices: TypeAlias = Iterable[Vertex] | AsyncIterable[Vertex]

# Finished results wait behind a slow one; this many of them keep the connections busy meanwhile.
_WINDOW = 4096


def check_vertices(vertices: object) -> None:
    """Refuse one id where several are meant: a string would be taken letter by letter."""
    if isinstance(vertices, str | bytes) or not isinstance(vertices, Iterable | AsyncIterable):
        raise UsageError(f"vertices must be a collection of ids; write [{vertices!r}] for one")


async def chunks(vertices: Vertices, size: int) -> AsyncGenerator[list[Vertex], None]:
    """Lists of up to `size`. An async iterable may be slow, so its vertices go one by one."""
    if isinstance(vertices, AsyncIterable):
        async for vertex in vertices:
            yield [vertex]
    else:
        remaining = iter(vertices)
        while chunk := list(islice(remaining, size)):
            yield chunk


async def in_order(
    vertices: Vertices,
    answer: Callable[[Vertex], Coroutine[Any, Any, T]],
    at_once: int,
    owned_tasks: set[asyncio.Task[Any]],
) -> AsyncGenerator[T, None]:
    """Answer `at_once` vertices at a time. Running tasks are also kept in `owned_tasks`."""
    queue: deque[asyncio.Task[T]] = deque()
    running: set[asyncio.Task[T]] = set()
    try:
        async for (vertex,) in chunks(vertices, 1):
            task = asyncio.create_task(answer(vertex))
            queue.append(task)
            for group in (running, owned_tasks):
                group.add(task)
                task.add_done_callback(group.discard)
            while True:
                while queue and queue[0].done():
                    yield queue.popleft().result()
                if len(running) < at_once and len(queue) < _WINDOW:
                    break
                await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
        while queue:
            await asyncio.wait([queue[0]])
            yield queue.popleft().result()
    finally:
        for task in queue:
            task.cancel()
        await asyncio.gather(*queue, return_exceptions=True)
