"""When a request may be sent: the rate, the concurrency, the quotas, and a pause for all."""

import asyncio
import contextlib
import logging
import math
import random
import re
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

from aiolimiter import AsyncLimiter

from localcore.errors import SourceError
from localcore.sources.protocol import halt_run
from localcore_adapters.http.quota import Allowance, Quota

logger = logging.getLogger("localcore")

RESET_FORMATS = ("auto", "epoch", "epoch_ms", "seconds", "date")
LONGEST_BACKOFF = 60.0
_LONG_WAIT = 1.5
_LONGEST_SHOWN = 10 * 365 * 86_400
_CLOCK_TOLERANCE = 2.0
_REMAINING, _PREPAID, _RESET, _SIZE = (
    [prefix + suffix for prefix in ("x-ratelimit-", "ratelimit-", "x-rate-limit-")]
    for suffix in ("remaining", "onetime-remaining", "reset", "limit")
)
_POLICY_FIELD = re.compile(r"\b(r|t|remaining|reset)=([0-9]{1,15})")


@dataclass(frozen=True)
class Limits:
    """How to treat a service. Times are in seconds; a rate or concurrency of 0 is no limit."""

    rate: float = 0
    concurrency: int = 0
    timeout: float = 30
    retries: int = 8
    backoff: float = 0.1
    throttle_wait: float = 0.5
    max_wait: float = 7_200
    max_outage: float = 1_800
    max_reply_mb: float = 64
    reserve: float | None = None
    reset_format: str = "auto"
    reset_header: str = ""
    remaining_header: str = ""

    def retry_wait(self, failures: int) -> float:
        """Seconds to wait after so many failures in a row."""
        return doubled(self.backoff, failures, LONGEST_BACKOFF) * random.uniform(0.5, 1)

    def quota_left(self, headers: Mapping[str, str]) -> float | None:
        """What is left, in the service's own units. Prepaid units add to the periodic quota."""
        text = _quota_header(headers, self.remaining_header, _REMAINING, "r")
        if not text or (remaining := _number(text)) is None:
            return None
        return max(0, remaining) + max(0, _number(_quota_header(headers, "", _PREPAID, "")) or 0)

    def until_reset(self, headers: Mapping[str, str]) -> float | None:
        """Seconds until the quota is renewed; negative if that is past."""
        if not self.reset_header and (seconds := _quota_header(headers, "", [], "t")):
            return _seconds_until(seconds, "auto", headers)
        text = _quota_header(headers, self.reset_header, _RESET, "")
        return _seconds_until(text, self.reset_format, headers)


def quota_size(headers: Mapping[str, str]) -> float | None:
    """What a renewed quota holds, in the service's own units."""
    return _number(next((headers[name] for name in _SIZE if name in headers), ""))


def doubled(first: float, count: int, longest: float) -> float:
    """The wait after `count` failures, if it doubles with each."""
    return min(longest, first * 2.0 ** min(count - 1, 30))


def retry_after(headers: Mapping[str, str]) -> float | None:
    """Seconds that the Retry-After header asks for."""
    return _seconds_until(headers.get("retry-after", ""), "auto", headers)


def _quota_header(headers: Mapping[str, str], chosen: str, usual: list[str], field: str) -> str:
    """The value of a header of its own, or else that `field` of the header ``RateLimit``."""
    for name in [chosen] if chosen else usual:
        if name in headers:
            return headers[name]
    return _tightest_policy(headers).get(field, "") if "ratelimit" in headers else ""


def _tightest_policy(headers: Mapping[str, str]) -> dict[str, str]:
    """The policy with the least left in ``"hour";r=90;t=600, "minute";r=0;t=30``.

    An earlier draft of the header has one policy, as in ``remaining=0, reset=30``.
    """
    text = ",".join(value for name, value in headers.items() if name.lower() == "ratelimit")
    policies = [
        {"t" if name in ("t", "reset") else "r": n for name, n in _POLICY_FIELD.findall(policy)}
        for policy in (text.split(",") if ";" in text else [text])
    ]
    return min(
        (policy for policy in policies if "r" in policy),
        key=lambda policy: (int(policy["r"]), -int(policy.get("t", 0))),
        default={},
    )


def _seconds_until(text: str, form: str, headers: Mapping[str, str]) -> float | None:
    if not text:
        return None
    number = _number(text)
    if number is None:
        moment = _timestamp(text)
    elif form == "epoch_ms" or (form == "auto" and number > 1e12):
        moment = number / 1000
    elif form == "epoch" or (form == "auto" and number > 1e9):
        moment = number
    else:
        return number
    if moment is None:
        return None
    # The server's own clock counts where ours is off; its Date is only good to a second.
    now, server_now = time.time(), _timestamp(headers.get("date", ""))
    is_off = server_now is not None and abs(server_now - now) > _CLOCK_TOLERANCE
    return moment - (server_now if server_now and is_off else now)


def _number(text: str) -> float | None:
    try:
        number = float(text or math.nan)
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _timestamp(text: str) -> float | None:
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        with contextlib.suppress(ValueError, OverflowError):
            moment = parse(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


class Gate:
    """Every request to one service passes through here."""

    def __init__(self, limits: Limits, service: str, quotas: Iterable[Quota]) -> None:
        self.quotas = list(quotas)
        """The quotas of the accounts that are in use."""
        self._service = service
        self._has_landed = asyncio.Event()
        self._max_wait, self._rate = limits.max_wait, limits.rate
        self._slots = asyncio.Semaphore(limits.concurrency) if limits.concurrency else None
        # One request at a time: a larger bucket would allow twice the rate in the first second.
        self._limiter = AsyncLimiter(1, 1 / limits.rate) if limits.rate else None
        self._paused_until = 0.0
        self._announced_until = 0.0

    def pause(self, seconds: float) -> None:
        """Hold back every request for this long from now."""
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    async def enter(self) -> Quota:
        """Wait until a request may be sent on some quota. It holds its place until `leave`."""
        if self._slots:
            await self._slots.acquire()
        try:
            quota = await self._open_quota()
        except BaseException:
            if self._slots:
                self._slots.release()
            raise
        quota.in_flight += 1
        return quota

    def leave(self, quota: Quota) -> None:
        quota.in_flight -= 1
        if quota.reserve is not None:
            self._has_landed.set()
        if self._slots:
            self._slots.release()

    async def _open_quota(self) -> Quota:
        while True:
            if self._limiter and any(quota.has_room for quota in self.quotas):
                await self._limiter.acquire()
            now = time.monotonic()
            if not (roomy := [quota for quota in self.quotas if quota.has_room]):
                if not any(quota.in_flight for quota in self.quotas):
                    halt_run(self._reserve_notice())
                self._has_landed.clear()
                await self._has_landed.wait()
                continue
            quota = min(roomy, key=lambda quota: quota.rank(now)) if roomy[1:] else roomy[0]
            if (wait := max(self._paused_until, quota.paused_until) - now) <= 0:
                return quota
            if wait > self._max_wait:
                raise SourceError(
                    f"{self._service} allows no more requests until {_clock_time(wait)}; "
                    "run again then, or raise the option max_wait",
                    fatal=True,
                )
            self.announce("is limiting requests", wait)
            await asyncio.sleep(wait)

    @property
    def quota_left(self) -> float:
        """The sum over the accounts for which the service has reported a quota."""
        return sum(quota.reported or 0 for quota in self.quotas)

    def seconds_for(self, requests: float) -> float | None:
        """The least time that the rate and the quotas allow. None if neither is known."""
        times = [requests / self._rate] if self._rate else []
        if known := [allowance for quota in self.quotas if (allowance := quota.allowance())]:
            left, waits, each, windows = zip(*known, strict=True)
            pooled = Allowance(sum(left), max(waits), sum(each), max(windows))
            times.append(pooled.seconds_for(requests))
        return max(times, default=None)

    def _reserve_notice(self) -> str:
        wait = min(quota.renews_at for quota in self.quotas) - time.monotonic()
        when = f"after {_clock_time(wait)}" if wait < math.inf else "when that is renewed"
        return (
            f"{self._service} has {self.quota_left:,.12g} of its quota left, so the option "
            f"reserve allows no more requests; run again {when}"
        )

    def announce(self, reason: str, wait: float) -> None:
        """Show a long wait, once for all the requests that share it."""
        end = time.monotonic() + wait
        if wait >= _LONG_WAIT and end > self._announced_until + wait / 2:
            self._announced_until = end
            length = duration(wait)
            logger.warning(
                "%s %s; waiting %s, until %s", self._service, reason, length, _clock_time(wait)
            )


def duration(seconds: float) -> str:
    """A length of time, for a message."""
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"


def _clock_time(seconds_ahead: float) -> str:
    now = datetime.now()
    end = now + timedelta(seconds=min(seconds_ahead, _LONGEST_SHOWN))
    return f"{end:%H:%M:%S}" if end.date() == now.date() else f"{end:%Y-%m-%d %H:%M:%S}"
