"""Where a store's blocking calls run."""

import asyncio
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from localcore.errors import SourceError
from localcore_adapters.databases.store import Connection
from localcore_adapters.index.stopping import checkpoint

T = TypeVar("T")

_CLOSING_SECONDS = 2


class SameThread:
    """For SQLite, where handing a look-up to another thread takes longer than doing it."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    async def call(self, call: Callable[[], T]) -> T:
        return call()

    def stream(self, items: Iterator[T]) -> Iterator[T]:
        """Blocks, so it is for the thread that builds the index."""
        return items

    async def aclose(self) -> None:
        self._connection.close()


class ConnectionThread:
    """Runs calls in turn on a daemon thread, so that the process can end while a server hangs."""

    def __init__(self, connection: Connection, label: str, timeout: float) -> None:
        self._connection, self._label, self._timeout = connection, label, timeout
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
        self._calls = queue.SimpleQueue()
        self._latest: Future[Any] = Future()
        self._lost: SourceError | None = None
        threading.Thread(target=self._serve, name="localcore-connection", daemon=True).start()

    async def call(self, call: Callable[[], T]) -> T:
        try:
            return await asyncio.wait_for(asyncio.wrap_future(self._submit(call)), self._timeout)
        except TimeoutError:
            raise await asyncio.to_thread(self._give_up) from None

    def stream(self, items: Iterator[T]) -> Iterator[T]:
        """As `SameThread.stream`. Each item has the timeout."""
        while True:
            coming = self._submit(lambda: next(items, None))
            deadline = time.monotonic() + self._timeout
            while wait([coming], min(0.1, self._timeout)).not_done:
                checkpoint()
                if time.monotonic() > deadline:
                    raise self._give_up()
            if (item := coming.result()) is None:
                return
            yield item

    async def aclose(self) -> None:
        if self._latest.running():
            await asyncio.to_thread(self._connection.interrupt)
        self._lost = None
        closed = self._submit(self._connection.close)
        self._lost = SourceError(f"{self._label} is closed; open it again", fatal=True)
        self._calls.put(None)
        with suppress(TimeoutError):
            await asyncio.wait_for(asyncio.shield(asyncio.wrap_future(closed)), _CLOSING_SECONDS)

    def _submit(self, call: Callable[[], T]) -> Future[T]:
        if self._lost:
            raise self._lost
        future: Future[T] = Future()
        self._calls.put((future, call))
        return future

    def _give_up(self) -> SourceError:
        self._lost = SourceError(
            f"{self._label} timed out, with no reply in {self._timeout:g} seconds; look for a lock "
            "or a missing index, or raise --timeout",
            fatal=True,
        )
        self._connection.interrupt()
        return self._lost

    def _serve(self) -> None:
        for future, call in iter(self._calls.get, None):
            self._latest = future
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:
                    future.set_exception(error)
