"""The thread that owns a connection."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class ConnectionThread:
    """Runs calls in turn. Unlike an executor's, it lets the process end while a server hangs."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]
        self._calls = queue.SimpleQueue()
        self._latest: Future[Any] = Future()
        threading.Thread(target=self._serve, name="localcore-connection", daemon=True).start()

    @property
    def is_busy(self) -> bool:
        return self._latest.running()

    def submit(self, call: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._calls.put((future, call))
        return future

    def end(self) -> None:
        """End the thread once the calls that are waiting have run."""
        self._calls.put(None)

    def _serve(self) -> None:
        for future, call in iter(self._calls.get, None):
            self._latest = future
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(call())
                except BaseException as error:
                    future.set_exception(error)
