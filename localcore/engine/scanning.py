"""`scan=auto`: look lists up until that has cost about as much as one pass over them all.

The total is then at most about twice that of the better way. A batch turns sooner if its first
vertices show that it will get there.
"""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from functools import cache
from itertools import islice

from localcore.sources.protocol import Vertex
from localcore.sources.server import Server

QUERIES_AT_ONCE = 32
"""Few enough that a batch's first queries tell what the rest will cost."""

_READ_AHEAD = 1 << 15
_FORECAST_MARGIN = 2
"""A batch turns early if its forecast cost is this many times that of a scan."""
_SCAN_OVERHEAD = 150_000
"""The fixed cost of a scan, in edges."""
_ROOM_IN_TIME_LIMIT = 5
_STEPS_TIMED, _STEPS_PER_EDGE = 4000, 3
"""A step puts one id into a dict. Scanning an edge takes about as long as three."""


class ScanDue(Exception):
    """Ends a query, which is to be asked again after the scan."""


class ScanRule:
    """For one state of one server. The cost is this process's CPU time plus its waits."""

    def __init__(self, server: Server) -> None:
        self._server, self.is_due = server, False
        edges = server.scan_cost
        self._scan_seconds = edges and (edges + _SCAN_OVERHEAD) * _seconds_per_edge()
        self._running: set[asyncio.Timeout] = set()
        self._spent = self._clock = 0.0
        self._begun = self._to_come = 0

    def fits(self, seconds: float | None) -> bool:
        """Whether a time limit leaves room for a scan, which cannot stop half way."""
        return seconds is None or seconds > _ROOM_IN_TIME_LIMIT * self._scan_seconds

    def until_due(self, vertices: Iterator[Vertex], ahead: deque[Vertex]) -> Iterator[Vertex]:
        """Vertices until a scan is due. Those that were read and not given stay in `ahead`."""
        try:
            while not self.is_due:
                if not ahead:
                    ahead += islice(vertices, _READ_AHEAD)
                if not ahead:
                    return
                self._to_come = len(ahead) - 1
                yield ahead.popleft()
        finally:
            self._to_come = 0

    @asynccontextmanager
    async def watching(self) -> AsyncIterator[None]:
        """Count the cost of a query, and raise `ScanDue` in it once a scan is due."""
        self._add_cost()
        if self.is_due or not self._scan_seconds or self._server.scanned:
            self.call_for_scan()
            raise ScanDue
        self._begun += 1
        try:
            async with asyncio.timeout(None) as alarm:
                self._running.add(alarm)
                self.review()
                yield
        except TimeoutError:
            if alarm.expired():
                raise ScanDue from None
            raise
        finally:
            self._add_cost()
            self._running.discard(alarm)

    async def before_reading(self, ids: list[Vertex]) -> None:
        """Review in each round too, since many rounds may share one request."""
        self.review()

    def review(self) -> None:
        """Call for a scan if the look-ups have cost enough."""
        self._add_cost()
        forecast = self._spent * self._to_come / max(self._begun, QUERIES_AT_ONCE)
        if self._running and max(self._spent, forecast / _FORECAST_MARGIN) >= self._scan_seconds:
            self.call_for_scan()

    def call_for_scan(self) -> None:
        if not self.is_due:
            self.is_due = True
            for alarm in self._running:
                alarm.reschedule(0)

    def _add_cost(self) -> None:
        earlier, self._clock = self._clock, time.thread_time() + self._server.seconds_waited
        if self._running:
            self._spent += self._clock - earlier


@cache
def _seconds_per_edge() -> float:
    """Machines differ by more than the factor of two that is at stake, so this one is timed."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        dict.fromkeys(map(str, range(_STEPS_TIMED)))
        times.append(time.perf_counter() - started)
    return min(times) / _STEPS_TIMED * _STEPS_PER_EDGE
