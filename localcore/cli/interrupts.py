"""Ctrl-C stops a command promptly, but not in the middle of a write to the cache."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

from localcore.errors import LocalcoreError
from localcore.output.progress import interruption

PATIENCE = 0.5
"""Seconds that an event loop gets to finish its current step."""


@contextmanager
def orderly_interrupts() -> Iterator[None]:
    """Raise `KeyboardInterrupt` between an event loop's steps, or at once where there is no loop.

    asyncio's own handler only cancels a task, which a step that blocks or computes for long never
    notices; here such a step is broken off after `PATIENCE`.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted = threading.Event()
    token = interruption.set(interrupted)
    signal.signal(signal.SIGINT, _Handler(interrupted))
    try:
        yield
    except Exception as error:
        if interrupted.is_set() and not isinstance(error, LocalcoreError):
            # An import, such as numpy's, may wrap Ctrl-C in another error.
            raise KeyboardInterrupt from error
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        interruption.reset(token)


class _Handler:
    def __init__(self, interrupted: threading.Event) -> None:
        self._interrupted = interrupted
        self._raised = False
        self._timer = threading.Timer(PATIENCE, _interrupt_main_thread)
        self._timer.daemon = True

    def __call__(self, number: int, frame: FrameType | None) -> None:
        repeated = self._interrupted.is_set()
        self._interrupted.set()
        try:
            loop = sys.modules["asyncio"].get_running_loop()
        except (KeyError, AttributeError, RuntimeError):  # Not imported, half imported, or no loop.
            loop = None
        if loop is None or repeated:
            self._raise()
        self._timer.start()
        loop.call_soon_threadsafe(self._between_steps)

    def _between_steps(self) -> None:
        if not self._raised:  # A second KeyboardInterrupt would abort the clean-up.
            self._raise()

    def _raise(self) -> NoReturn:
        self._raised = True
        self._timer.cancel()
        raise KeyboardInterrupt


def _interrupt_main_thread() -> None:
    # A system call that blocks the main thread ends only if the signal is sent to that thread.
    if hasattr(signal, "pthread_kill"):
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
    else:
        signal.raise_signal(signal.SIGINT)
