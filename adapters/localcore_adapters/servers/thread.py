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
        self.is_busy = False
        threading.Thread(target=self._serve, name="localcore-connection", daemon=True).start()

    def submit(self, call: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        self._calls.put((future, call))
        return future

    def end(self) -> None:
        """After the calls that are waiting."""
        self._calls.put(None)

    def _serve(self) -> None:
        for future, call in iter(self._calls.get, None):
            if future.set_running_or_notify_cancel():
                self.is_busy = True
                try:
                    result = call()
                except BaseException as error:
                    self.is_busy = False
                    future.set_exception(error)
                else:
                    self.is_busy = False
                    future.set_result(result)
