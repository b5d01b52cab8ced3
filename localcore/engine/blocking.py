"""Running asyncio code from code that blocks."""

import asyncio
import contextlib
import contextvars
import threading
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from localcore.output.progress import interruption

T = TypeVar("T")


def run_blocking(work: Coroutine[Any, Any, T]) -> T:
    """Run `work` to its end, also where an event loop is already running, as in a notebook."""
    results: list[T] = []

    async def keep_result() -> None:
        # `asyncio.run` takes the repr of its task's result, which may be a million rows.
        results.append(await work)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        run: Any = asyncio.run
    else:
        run = _run_in_thread
    run(keep_result())
    return results.pop()


def _run_in_thread(work: Coroutine[Any, Any, None]) -> None:
    """Ctrl-C cancels the task. A step that computes for long ends as it next reports progress."""
    loop, context, stop = asyncio.new_event_loop(), contextvars.copy_context(), threading.Event()
    context.run(interruption.set, stop)
    task = loop.create_task(work, context=context)

    async def finish() -> None:
        await task

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(finish())

    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(run).result()
        except KeyboardInterrupt:
            stop.set()
            with contextlib.suppress(RuntimeError):  # The loop may have just closed.
                loop.call_soon_threadsafe(task.cancel)
            raise
