"""Long work says how far it is. Nothing shows unless a display is set, as the commands do."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeAlias

Advance: TypeAlias = Callable[[float], None]
Display: TypeAlias = Callable[[str, float | None], AbstractContextManager[Advance]]

_display: Display | None = None


def set_display(display: Display | None) -> None:
    """Choose what shows progress in this process."""
    global _display
    _display = display


@contextmanager
def progress(description: str, total: float | None = None) -> Iterator[Advance]:
    """Announce a piece of work; call the yielded function with each amount done."""
    if _display is None:
        yield lambda amount: None
    else:
        with _display(description, total) as advance:
            yield advance
