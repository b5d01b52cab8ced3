"""Reading from a pipe without blocking the event loop, and without waiting for its end."""

import asyncio
import queue
import sys
import threading
from collections.abc import AsyncIterator, Iterable

_MOST_AT_ONCE = 16_384
_POLL_SECONDS = 0.01


async def bursts(vertices: Iterable[str]) -> AsyncIterator[list[str]]:
    """Yield the vertices that have arrived since the last time, whether one or thousands."""
    arrived: queue.Queue[str | Exception | None] = queue.Queue(_MOST_AT_ONCE)

    # Holding `stdin` keeps Python from closing it at exit, which is fatal while a read waits.
    def read(stdin: object) -> None:
        try:
            for vertex in vertices:
                arrived.put(vertex)
            arrived.put(None)
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, args=[sys.stdin], daemon=True).start()
    while True:
        await asyncio.sleep(_POLL_SECONDS)
        items = [arrived.get() for _ in range(arrived.qsize())]
        if burst := [item for item in items if isinstance(item, str)]:
            yield burst
        if len(burst) < len(items):
            if isinstance(items[-1], Exception):
                raise items[-1]
            return
