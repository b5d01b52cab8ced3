"""Progress, shown only for work that lasts: in a notebook, on a terminal, or in a log."""

from __future__ import annotations

import contextlib
import html
import importlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from localcore.output.printable import printable
from localcore.output.progress import Advance

if TYPE_CHECKING:
    from rich.live import Live

# In seconds.
TICK = 0.2
FIRST_BAR = 0.6
FIRST_LINE = 5.0
LONGEST_SILENCE = 300.0


class _Work:
    def __init__(self, description: str, total: float | None) -> None:
        self.description, self.total = description, total
        self.done, self.started = 0.0, time.monotonic()

    def advance(self, amount: float) -> None:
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


class _Bars:
    """Draws from a thread of its own, so that counting costs the work only an addition."""

    def __init__(self) -> None:
        self._works: list[_Work] = []
        self._lock = threading.RLock()
        self._is_drawing = False

    @contextlib.contextmanager
    def track(self, description: str, total: float | None) -> Iterator[Advance]:
        """A `localcore.output.progress.Display`."""
        work = _Work(printable(description), total)
        with self._lock:
            self._works.append(work)
            if not self._is_drawing and sys.stderr is not None:
                self._is_drawing = True
                threading.Thread(target=self._keep_drawing, daemon=True).start()
        try:
            yield work.advance
        finally:
            with self._lock:
                self._works.remove(work)
                self._clear()

    def _keep_drawing(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                time.sleep(TICK)
                with self._lock:
                    if not self._works:
                        self._is_drawing = False
                        return
                    self._draw(age=time.monotonic() - self._works[0].started)

    def _line(self) -> str:
        return "; ".join(f"{work.description}: {work.summary()}" for work in self._works)

    def _draw(self, age: float) -> None:
        raise NotImplementedError

    def _clear(self) -> None:
        raise NotImplementedError


class TerminalBars(_Bars):
    """Bars on standard error if that is a terminal, and else a line at growing intervals."""

    def __init__(self) -> None:
        super().__init__()
        self._live: Live | None = None
        self._last_line = 0.0

    @contextlib.contextmanager
    def hidden(self) -> Iterator[None]:
        """Clear the bars for other output; the next tick brings them back."""
        with self._lock:
            self._clear()
            yield

    def _clear(self) -> None:
        if self._live is not None:
            live, self._live = self._live, None
            live.stop()

    def _draw(self, age: float) -> None:
        now = time.monotonic()
        if sys.stderr.isatty():
            if age >= FIRST_BAR:
                self._draw_bars()
        elif age >= FIRST_LINE and now - self._last_line >= min(age / 2, LONGEST_SILENCE):
            self._last_line = now
            print(self._line(), file=sys.stderr, flush=True)

    def _draw_bars(self) -> None:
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


class _NotebookBars(_Bars):
    """One output of plain HTML, which needs no widgets, and is emptied when the work ends."""

    def __init__(self) -> None:
        super().__init__()
        self._output: Any = None
        self._drawn: list[tuple[_Work, float]] = []

    def _draw(self, age: float) -> None:
        # An `Estimator` may stay open between cells, so an unchanged count is not sent again.
        counts = [(work, work.done) for work in self._works]
        if age >= FIRST_BAR and counts != self._drawn:
            self._drawn = counts
            self._send({"text/plain": self._line(), "text/html": "".join(map(_bar, self._works))})

    def _clear(self) -> None:
        if self._output is not None and not self._works:
            self._send({"text/plain": "", "text/html": ""})
            self._output, self._drawn = None, []

    def _send(self, forms: dict[str, str]) -> None:
        if self._output is None:
            display = importlib.import_module("IPython.display").display
            self._output = display(forms, raw=True, display_id=True)
        else:
            self._output.update(forms, raw=True)


def _bar(work: _Work) -> str:
    """Without a value, a browser shows a bar that moves to and fro."""
    share = f' value="{min(work.done / work.total, 1):.3f}"' if work.total else ""
    text = html.escape(f"{work.description}: {work.summary()}")
    return f"<div><progress{share}></progress> {text}</div>"


notebook_bars = _NotebookBars()
