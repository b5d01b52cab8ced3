"""Long work says how far it is. A command sets a display; in a notebook one is chosen for it."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Advance: TypeAlias = Callable[[float], None]
Display: TypeAlias = Callable[[str, float | None], AbstractContextManager[Advance]]

interruption: ContextVar[threading.Event | None] = ContextVar("interruption", default=None)
"""An event that Ctrl-C sets. Signals reach only the main thread, so other threads check this."""

_display: Display | None = None


def set_display(display: Display | None) -> None:
    """Choose what shows progress in this process."""
    global _display
    _display = display


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Advance]:
    """Announce a piece of work; call the yielded function with each amount done.

    After Ctrl-C that function cancels the work, unless that runs in the main thread.
    """
    display = _display or _notebook_display()
    stop = None if threading.current_thread() is threading.main_thread() else interruption.get()
    with display(description, total) if display else nullcontext(lambda amount: None) as show:

        def advance(amount: float) -> None:
            if stop is not None and stop.is_set():
                from asyncio import CancelledError

                raise CancelledError
            show(amount)

        yield advance


def row_progress(total: int | None, is_limited: bool) -> AbstractContextManager[Advance]:
    """Under a limit on the whole run most rows come at the end, so they give no percentage."""
    return progress("Searching") if is_limited else progress("Vertices", total)


def _notebook_display() -> Display | None:
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(ipython.get_ipython(), "kernel"):
        return None
    from localcore.output.bars import notebook_bars

    return notebook_bars.track
