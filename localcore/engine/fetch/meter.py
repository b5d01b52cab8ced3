"""The account of one adapter call, which may take several requests."""

from collections.abc import Callable, Sequence
from types import TracebackType
from typing import Self

from localcore.engine.fetch.budget import Budget
from localcore.engine.run import Run
from localcore.errors import SourceError
from localcore.sources.protocol import OutOfBudget, current_meter


class CallMeter:
    """A context manager around the call. `payer` pays for the first request and for retries.

    A batch's further pages serve all its `waiters`, so the one that has spent least pays for each.
    A call that cannot be paid for to its end stops without an error. `count` is told of each
    request, and `stop` of a failure of the whole source.
    """

    def __init__(
        self,
        run: Run,
        count: Callable[[bool], None],
        stop: Callable[[SourceError], None],
        payer: Budget,
        waiters: Sequence[Budget],
    ) -> None:
        self._run, self._count, self._stop = run, count, stop
        self._payer, self._waiters = payer, waiters
        self._last_paid = payer, False
        self.pages = 1

    def __enter__(self) -> Self:
        self._count(False)
        self._outer = current_meter.set(self)
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        current_meter.reset(self._outer)
        if isinstance(error, SourceError):
            self._stop(error)
        return isinstance(error, OutOfBudget)

    def charge(self, is_retry: bool) -> None:
        able = [budget for budget in self._waiters if not is_retry and budget.can_pay]
        payer = min(able, key=lambda budget: budget.spent, default=self._payer)
        payer.pay()
        self._last_paid = payer, is_retry
        self.pages += not is_retry
        self._count(is_retry)

    def report_quota(self, left: float) -> None:
        self._run.stats.quota_left = left

    def halt(self, reason: str) -> None:
        payer, was_retry = self._last_paid
        payer.record(-1)
        payer.run.is_halted = True
        self._run.report_halt(reason, was_retry)
