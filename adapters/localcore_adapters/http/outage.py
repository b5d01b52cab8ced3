"""Telling a failing list from a failing service, and waiting for the service to come back."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from localcore.errors import SourceError
from localcore.sources.protocol import charge_extra_request
from localcore_adapters.http.pacing import Gate, Limits, duration


class OutageWatch:
    """Probes the service with a request that has worked before. If that fails, it is down.

    One caller at a time sends the probe and pays for it. The others wait, and spend nothing.
    """

    def __init__(self, limits: Limits, gate: Gate, service: str) -> None:
        self._limits, self._gate, self._service = limits, gate, service
        self._lock = asyncio.Lock()
        self._probe: Callable[[], Awaitable[str | None]] | None = None
        self._signs_of_life = 0
        self._unanswered = 0
        self._failed_probes = 0
        self._down_since: float | None = None
        self._next_probe = 0.0
        self.outages = 0
        """How many outages have ended."""

    def answered(self, probe: Callable[[], Awaitable[str | None]]) -> None:
        """A request has worked. `probe` repeats it, and tells what went wrong, if anything."""
        self._probe = probe
        self._note_life()

    def unanswered(self) -> None:
        """A try has failed, and no other was answered meanwhile."""
        self._unanswered += 1

    async def wait_if_down(self, *, make_sure: bool) -> None:
        """Return once the service is up; or raise, if it stays down past ``max_outage``."""
        in_doubt = self._down_since is not None or self._unanswered > self._limits.retries
        if not (self._probe and self._limits.max_outage and (make_sure or in_doubt)):
            return
        signs = self._signs_of_life
        async with self._lock:
            while self._signs_of_life == signs:
                await asyncio.sleep(self._next_probe - time.monotonic())
                if self._signs_of_life != signs:
                    break
                charge_extra_request()
                if problem := await self._probe():
                    self._note_failure(problem, signs)
                else:
                    self._note_life()

    def _note_life(self) -> None:
        self.outages += self._down_since is not None
        self._signs_of_life += 1
        self._unanswered = self._failed_probes = 0
        self._down_since, self._next_probe = None, 0.0

    def _note_failure(self, problem: str, signs: int) -> None:
        if self._signs_of_life != signs:
            return
        now = time.monotonic()
        if self._down_since is None:
            self._down_since = now
        left = self._down_since + self._limits.max_outage - now
        if left <= 0:
            raise SourceError(
                f"{self._service} has been down for {duration(now - self._down_since)}: {problem}; "
                "run again later, or raise the option max_outage",
                fatal=True,
            )
        self._failed_probes += 1
        wait = min(left, self._limits.retry_wait(self._failed_probes))
        self._next_probe = now + wait
        self._gate.announce(f"is down ({problem})", wait)
