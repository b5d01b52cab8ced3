"""Ctrl-C that is prompt, yet does not strike in the middle of a write to the cache."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

PATIENCE = 0.5
"""Seconds that an event loop gets to finish its current step."""

interrupted = threading.Event()
"""Set from Ctrl-C on, so that work in other threads can stop too."""


@contextmanager
def orderly_interrupts() -> Iterator[None]:
    """Raise `KeyboardInterrupt` between an event loop's steps, or at once where there is no loop.

    asyncio's own handler only cancels a task, which a step that blocks (on standard input, or in
    a long computation) never notices.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interrupted.clear()


def _on_interrupt(number: int, frame: FrameType | None) -> None:
    repeated = interrupted.is_set()
    interrupted.set()
    try:
        loop = sys.modules["asyncio"].get_running_loop()
    except (KeyError, AttributeError, RuntimeError):  # Not imported, half imported, or no loop.
        loop = None
    if loop is None or repeated:
        raise KeyboardInterrupt
    insist = threading.Timer(PATIENCE, _interrupt_main_thread)
    insist.daemon = True
    insist.start()

    def leave_loop() -> None:
        insist.cancel()
        raise KeyboardInterrupt

    loop.call_soon_threadsafe(leave_loop)


def _interrupt_main_thread() -> None:
    # Only a signal aimed at the thread ends a system call that it is blocked in.
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
