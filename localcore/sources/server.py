"""The part of the source client for an adapter that can either look lists up or scan them all."""

import asyncio
from typing import Any, NoReturn

from localcore.errors import UsageError


class Server:
    """Holds the rule for when a scan is allowed, and the adapter that a scan has given."""

    def __init__(self, adapter: Any) -> None:
        self._adapter = adapter
        self.mode: str = adapter.scan_mode
        self.has_cache = self.has_fetch_budget = self.is_offline = False
        self.scanned: Any = None
        self.has_paid_for_scan = False
        """In this run, rather than in an earlier one."""
        self._scanning = asyncio.Lock()

    @property
    def may_scan(self) -> bool:
        if self.is_offline:
            return self.mode != "never" and not self.scan_cost
        is_free = self.has_cache and not self.has_fetch_budget
        return self.mode == "always" or (self.mode == "auto" and is_free)

    @property
    def scan_cost(self) -> float:
        """As a number of edges to index; 0 where an earlier scan serves."""
        return float(self._adapter.scan_cost)

    @property
    def seconds_waited(self) -> float:
        return float(self._adapter.seconds_waited)

    @property
    def series(self) -> str:
        """Names the graph, whatever its state."""
        return str(self._adapter.series)

    async def scan(self) -> Any:
        async with self._scanning:
            if self.scanned is None:
                self.has_paid_for_scan = self.scan_cost > 0
                self.scanned = await self._adapter.scan(self.has_cache)
            return self.scanned

    def require_scan(self, job: str, max_fetches: int | None) -> None:
        """`max_fetches` is the job's limit for each query, which is a fetch budget too."""
        is_barred = max_fetches is not None and self.mode == "auto" and not self.is_offline
        if not self.scanned and (is_barred or not self.may_scan):
            self._refuse(job)

    def _refuse(self, job: str) -> NoReturn:
        if self.is_offline:
            raise UsageError(f"{job} takes a scan, and none is stored; drop --offline")
        barred = "a fetch budget" if self.has_cache else "--no-cache"
        raise UsageError(
            f"{job} takes a scan, which {'--scan never' if self.mode == 'never' else barred} rules "
            "out; allow it with --scan always, or name the vertices that you want"
        )

    async def snapshot(self) -> str | None:
        """The option that gives a worker this run's state, where the server can share one."""
        shared: str | None = await self._adapter.snapshot()
        return shared

    def delete_copies(self) -> None:
        self._adapter.delete_copies()

    async def disconnect(self) -> None:
        """The adapter connects again if it is asked again, and then sees the latest state."""
        await self._adapter.aclose()
