"""Running a build beside the event loop, so that cancelling its task really stops it."""

import asyncio
import threading
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


async def run_stoppably(work: Callable[[], T]) -> T:
    """Run `work` in a thread. If this is cancelled, `work` ends at its next `checkpoint`."""
    stop = threading.Event()

    def run() -> T:
        _stop.set(stop)
        return work()

    try:
        return await asyncio.to_thread(run)
    finally:
        stop.set()


def checkpoint() -> None:
    """Raise `CancelledError` if the task that started this thread's work was cancelled."""
    if (stop := _stop.get()) and stop.is_set():
        raise asyncio.CancelledError
