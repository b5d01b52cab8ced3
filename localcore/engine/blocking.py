"""Running asyncio code from code that blocks."""

import asyncio
import contextlib
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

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
    loop = asyncio.new_event_loop()
    task = loop.create_task(work)

    async def finish() -> None:
        await task

    def run() -> None:
        with asyncio.Runner(loop_factory=lambda: loop) as runner:
            runner.run(finish())

    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(run).result()
        except KeyboardInterrupt:
            with contextlib.suppress(RuntimeError):  # The loop may have just closed.
                loop.call_soon_threadsafe(task.cancel)
            raise
