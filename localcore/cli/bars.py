"""Progress, shown only for work that lasts: bars on a terminal, a line now and then in a log."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from localcore.cli.interrupts import interrupted
from localcore.output.printable import printable
from localcore.output.progress import Advance

if TYPE_CHECKING:
    from rich.live import Live

TICK = 0.2
FIRST_BAR = 0.6
FIRST_LINE = 5.0
LONGEST_SILENCE = 300.0


class _Work:
    def __init__(self, description: str, total: float | None) -> None:
        self.description, self.total = description, total
        self.done, self.started = 0.0, time.monotonic()

    def advance(self, amount: float) -> None:
        # Signals reach only the main thread, which would wait for this one to finish.
        if interrupted.is_set() and threading.current_thread() is not threading.main_thread():
            raise KeyboardInterrupt
        self.done += amount

    def summary(self) -> str:
        elapsed = time.monotonic() - self.started
        if not self.total:
            return (f"{self.done:,.0f} in " if self.done else "") + _clock(elapsed)
        share = min(self.done / self.total, 1)
        left = f", about {_clock(elapsed / share - elapsed)} left" if 0.01 <= share < 1 else ""
        return f"{share:.0%} in {_clock(elapsed)}{left}"


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


class Bars:
    """Draws from a thread of its own, so counting costs the work one addition."""

    def __init__(self) -> None:
        self._works: list[_Work] = []
        self._lock = threading.RLock()
        self._live: Live | None = None
        self._drawing = False

    @contextlib.contextmanager
    def track(self, description: str, total: float | None) -> Iterator[Advance]:
        """A `localcore.output.progress.Display`."""
        work = _Work(printable(description), total)
        with self._lock:
            self._works.append(work)
            if not self._drawing and sys.stderr is not None:
                self._drawing = True
                threading.Thread(target=self._keep_drawing, daemon=True).start()
        try:
            yield work.advance
        finally:
            with self.hidden():
                self._works.remove(work)

    @contextlib.contextmanager
    def hidden(self) -> Iterator[None]:
        """Clear the bars for other output; the next tick brings them back."""
        with self._lock:
            if self._live is not None:
                live, self._live = self._live, None
                live.stop()
            yield

    def _keep_drawing(self) -> None:
        last_line = 0.0
        with contextlib.suppress(OSError):
            while True:
                time.sleep(TICK)
                with self._lock:
                    if not self._works:
                        self._drawing = False
                        return
                    now = time.monotonic()
                    age = now - self._works[0].started
                    if sys.stderr.isatty():
                        if age >= FIRST_BAR:
                            self._draw()
                    elif age >= FIRST_LINE and now - last_line >= min(age / 2, LONGEST_SILENCE):
                        last_line = now
                        line = "; ".join(f"{w.description}: {w.summary()}" for w in self._works)
                        print(line, file=sys.stderr, flush=True)

    def _draw(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        grid = Table.grid(padding=(0, 1))
        for work in self._works:
            bar = ProgressBar(work.total or None, work.done, width=24)
            grid.add_row(Text(work.description), bar, Text(work.summary()))
        if self._live is None:
            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        self._live.update(grid, refresh=True)
