"""Everything that goes to standard error: messages, progress and the cost of a run."""

from __future__ import annotations

import contextlib
import logging
import math
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from localcore.output.bars import TerminalBars
from localcore.output.printable import printable
from localcore.output.progress import set_display
from localcore.output.words import count, duration
from localcore.sources.secrets import hide_passwords

if TYPE_CHECKING:
    from localcore.records import Stats

log = logging.getLogger("localcore")
bars = TerminalBars()
_started = time.monotonic()


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        say(prefix + record.getMessage())


@contextlib.contextmanager
def attached() -> Iterator[None]:
    """Show the library's log and progress while a command runs."""
    global _started
    _started = time.monotonic()
    handler, level = _Handler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    set_display(bars.track)
    try:
        yield
    finally:
        set_display(None)
        log.setLevel(level)
        log.removeHandler(handler)


def be_quiet() -> None:
    """From here on, show only warnings and errors."""
    log.setLevel(logging.WARNING)
    set_display(None)


def say(line: str) -> None:
    """Print one line. If standard error is closed, the run goes on without it."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError), bars.hidden():
            print(printable(hide_passwords(line)), file=sys.stderr, flush=True)


def report_cost(stats: Stats, done: str = "") -> None:
    """Log the run's cost in one line, after `done`: what it gave, such as "200 vertices"."""
    spent = f"{count(stats.requests, 'list')} read" if stats.is_local else None
    parts = [spent or count(stats.requests, "request")]
    if stats.retries:
        parts.append(count(stats.retries, "retry", "retries"))
    if stats.cache_hits or not stats.is_local:
        parts.append(count(stats.cache_hits, "cache hit"))
    if stats.unchanged_lists or stats.changed_lists:
        parts.append(f"{count(stats.unchanged_lists, 'list')} unchanged")
        parts.append(f"{stats.changed_lists:,} changed")
    if stats.failures:
        parts.append(count(stats.failures, "failed list"))
    if stats.disagreements:
        parts.append(count(stats.disagreements, "disagreement"))
    if stats.quota_left < math.inf:
        parts.append(f"{stats.quota_left:,.12g} of the service's quota left")
    parts.append(f"{time.monotonic() - _started:.2f} s")
    if (age := time.time() - stats.oldest_list) > 0:
        parts[-1] += f"; the oldest stored list is {duration(age)} old"
    log.info("%s%s", f"{done}: " if done else "", ", ".join(parts))
