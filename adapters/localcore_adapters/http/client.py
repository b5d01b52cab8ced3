"""From a URL to a reply that settles it: redirects, retries, and knowing when to give up."""

import asyncio
import functools
import logging
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from localcore.errors import SourceError
from localcore.sources.protocol import charge_extra_request, report_quota
from localcore_adapters.http import urls
from localcore_adapters.http.accounts import Account, Signature, open_accounts
from localcore_adapters.http.description import Description
from localcore_adapters.http.outage import OutageWatch
from localcore_adapters.http.pacing import LONGEST_BACKOFF, Gate, doubled, quota_size, retry_after
from localcore_adapters.http.quota import Quota, Ticket
from localcore_adapters.http.replies import BatchTimedOut, Reply, Rules
from localcore_adapters.http.transport import (
    TRANSIENT,
    Throttled,
    TimedOut,
    Transient,
    Transport,
    Unintelligible,
    Unreachable,
)

logger = logging.getLogger("localcore")

MAX_REDIRECTS = 5
MAX_FAILURES_IN_A_ROW = 10
_REFUSALS_THAT_LOOK_LIKE_A_BAN = 20
_WRONG_ADDRESS_RETRIES = 2
_MOST_OUTAGES = 3
"""A request that meets more outages is given up, since it may be their cause."""
_LONG_BACKOFF = 5.0
_PAST_RESET_WAIT = 0.5
_REDIRECTS = (301, 302, 303, 307, 308)
_TIMEOUTS = (408, 504, 524)
_WORDS_OF_TIMEOUT = re.compile(r"timed?.?out|time limit", re.IGNORECASE)
_MOST_RENEWALS = 10
"""How often one request may renew its token. A second renewal needs another request's answer."""


@dataclass
class _Request:
    url: str
    payload: Any
    rules: Rules
    end_statuses: frozenset[int]
    answers_seen: int
    """How many answers the service had given when this began, or was last throttled."""
    check_redirect: Callable[[Reply, str], None] | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    """The headers that make it conditional."""
    answers_at_failure: int | None = None
    """How many answers the service had given when this last failed."""
    redirects: int = 0
    failures: int = 0
    outages: int = 0
    throttles: int = 0
    """Refusals in a row during which no other request was answered either."""
    renewals: int = 0
    answers_at_renewal: int | None = None


class Client:
    """Sends one service's requests. Create it on the loop that will use it."""

    def __init__(self, description: Description) -> None:
        if not description.user_agent:
            raise SourceError(
                f"{description.origin} asks every client for its operator's contact; set the "
                "option user_agent to something like 'my-study/1.0 (me@example.org)'",
                fatal=True,
            )
        self._origin = description.origin
        self._credentials = description.credentials
        self._limits = description.limits
        self._transport = Transport(description)
        accounts = open_accounts(description, self._transport)
        self._accounts = {Quota(self._limits.reserve): account for account in accounts}
        self._gate = Gate(description.limits, description.origin, self._accounts)
        self._watch = OutageWatch(description.limits, self._gate, description.origin)
        self._answers = 0
        self._failures_in_a_row = 0
        self._refusals_in_a_row = 0

    async def aclose(self) -> None:
        await self._transport.aclose()

    def seconds_for(self, requests: float) -> float | None:
        return self._gate.seconds_for(requests)

    async def fetch(
        self,
        url: str,
        rules: Rules,
        *,
        payload: Any = None,
        headers: Mapping[str, str] | None = None,
        end_statuses: frozenset[int] = frozenset(),
        check_redirect: Callable[[Reply, str], None] | None = None,
        can_shrink: bool = False,
    ) -> tuple[Reply, str]:
        """The reply and its verdict: ``ok``, ``missing``, ``private``, ``end`` (of the pages)
        or ``unchanged`` (for a request with conditional `headers`).

        Anything else is retried while that may help, and is then a `SourceError`.
        `check_redirect` sees each redirect and its target, and may raise to refuse it.
        A batch that `can_shrink` is not sent again after a timeout, but raises `BatchTimedOut`.
        """
        request = _Request(url, payload, rules, end_statuses, self._answers, check_redirect)
        request.headers = headers or {}
        while True:
            answers, outages = self._answers, self._watch.outages
            try:
                reply, verdict = await self._attempt(request)
            except Transient as failure:
                self._gate.pause(failure.wait)
                if can_shrink and isinstance(failure, TimedOut):
                    raise BatchTimedOut(str(failure)) from None
                if not isinstance(failure, Throttled):
                    await self._count_failure(request, answers, outages)
                await self._wait_to_retry(request, failure)
            else:
                self._answers += 1
                self._failures_in_a_row = 0
                self._watch.answered(functools.partial(self._repeat, request))
                self._count_refusal(reply)
                return reply, verdict

    def _count_refusal(self, reply: Reply) -> None:
        """Warn of many 403s in a row: a ban or a weak token would pass for private lists."""
        self._refusals_in_a_row = self._refusals_in_a_row + 1 if reply.status == 403 else 0
        if self._refusals_in_a_row == _REFUSALS_THAT_LOOK_LIKE_A_BAN:
            logger.warning(
                "%s refused %d lists in a row with 403, and they are saved as private; "
                "if they are not, %s, then renew them with refresh",
                self._origin,
                self._refusals_in_a_row,
                self._accounts[self._gate.quotas[0]].advice,
            )

    async def _repeat(self, done: _Request) -> str | None:
        """Repeat a request that has worked before. Returns the failure, if it now fails."""
        try:
            await self._attempt(
                _Request(done.url, done.payload, done.rules, done.end_statuses, self._answers)
            )
        except Transient as failure:
            self._gate.pause(failure.wait)
            return None if isinstance(failure, Throttled) else str(failure)
        except SourceError as error:
            if error.fatal:
                raise
        return None

    async def _count_failure(self, request: _Request, answers: int, outages: int) -> None:
        """Count a failed try. If the service is down, wait for it and reset the count.

        `answers` and `outages` are the counts from before the try.
        """
        request.failures += 1
        if answers == self._answers:
            self._watch.unanswered()
        is_alone = request.answers_at_failure in (None, self._answers)
        request.answers_at_failure = self._answers
        await self._watch.wait_if_down(
            make_sure=is_alone and request.failures > self._limits.retries
        )
        if outages != self._watch.outages:
            request.outages += 1
            if request.outages > _MOST_OUTAGES:
                problem = f"it went down {request.outages} times on this list; run again later"
                raise self._failed(request, problem) from None
            request.failures = 0

    async def _attempt(self, request: _Request) -> tuple[Reply, str]:
        while True:
            quota = await self._gate.enter()
            try:
                signature, ticket = await self._accounts[quota].sign(), quota.take_ticket()
                headers = {**signature.headers, **request.headers}
                reply = await self._transport.send(
                    request.url, headers, signature.query, request.payload
                )
                self._note_quota(quota, ticket, reply)
            finally:
                self._gate.leave(quota)
            if reply.status in _REDIRECTS and "location" in reply.headers:
                self._pause_if_spent(quota, reply)
                self._follow_redirect(request, reply)
            elif (verdict := self._judge(request, reply, quota)) == "unauthorized":
                await self._find_other_token(request, reply, quota, signature)
            else:
                signature.note_accepted()
                return reply, verdict
            charge_extra_request()

    def _note_quota(self, quota: Quota, ticket: Ticket, reply: Reply) -> None:
        left = reply.quota_left = self._limits.quota_left(reply.headers)
        if not reply.is_own:
            return
        if left is not None:
            until_reset = self._limits.until_reset(reply.headers)
            quota.note(ticket, left, until_reset, quota_size(reply.headers))
            report_quota(self._gate.quota_left)
        elif quota.reserve is not None and quota.reported is None and reply.succeeded:
            raise SourceError(
                f"{self._origin} reports no quota, so the option reserve cannot be kept; name its "
                "header with the option remaining_header, or limit the run with total_fetches",
                fatal=True,
            )

    def _follow_redirect(self, request: _Request, reply: Reply) -> None:
        request.redirects += 1
        if request.redirects > MAX_REDIRECTS:
            raise self._failed(request, f"it redirected more than {MAX_REDIRECTS} times")
        request.url = self._credentials.strip(urls.resolve(reply.url, reply.headers["location"]))
        try:
            if request.check_redirect:
                request.check_redirect(reply, request.url)
        except SourceError as refusal:
            raise self._failed(request, self._credentials.redact(str(refusal))) from None

    async def _find_other_token(
        self, request: _Request, reply: Reply, quota: Quota, signature: Signature
    ) -> None:
        """After a 401: renew the token, or go on with the rest of its pool, or stop the run."""
        may_help = request.answers_at_renewal != self._answers and request.renewals < _MOST_RENEWALS
        if may_help and await signature.renew():
            request.renewals += 1
            request.answers_at_renewal = self._answers
            return
        problem = f"{self._origin}: {self.summary(reply)}; {self._accounts[quota].advice}"
        if self._gate.quotas == [quota]:
            raise SourceError(problem, fatal=True)
        request.renewals, request.answers_at_renewal = 0, None
        if quota in self._gate.quotas:
            self._gate.quotas.remove(quota)
            logger.warning("%s; the run goes on with the rest of the pool", problem)

    def _judge(self, request: _Request, reply: Reply, quota: Quota) -> str:
        verdict = request.rules.verdict(reply)
        is_limit = reply.status == 429 or (
            reply.status == 403
            and (reply.quota_left == 0 or retry_after(reply.headers) is not None)
        )
        if verdict == "throttled" or is_limit:
            self._throttle(request, reply, quota)
            raise Throttled(self.summary(reply))
        self._pause_if_spent(quota, reply)
        if reply.status == 304 and request.headers:
            return "unchanged"
        if reply.status in request.end_statuses:
            return "end"
        # Virtuoso sends this header with the rows that it had found when its time ran out.
        is_unfinished = "x-sql-state" in reply.headers and reply.headers["x-sql-state"] == "S1TAT"
        if is_unfinished or verdict == "transient" or (not verdict and reply.status in TRANSIENT):
            raise self._transient(reply)
        if reply.status in (401, 403) and not reply.is_own:
            raise self._failed(
                request,
                f"it pointed to {urls.origin_of(reply.url)}, which is sent no credentials and "
                f"answered {reply.status}; if that is the service, use its address",
            )
        if verdict in ("missing", "private"):
            return verdict
        if reply.status == 401:
            return "unauthorized"
        if verdict == "fatal" or reply.status == 407:
            advice = _advice(reply, self._accounts[quota])
            raise SourceError(f"{self._origin}: {self.summary(reply)}; {advice}", fatal=True)
        if verdict == "error" or not reply.succeeded or reply.status == 204:
            raise self._failed(request, self.summary(reply))
        if not reply.is_json:
            # Half a body can arrive with no error from the connection.
            looks_cut = reply.body.lstrip()[:1] in ("", "[", "{")
            raise (Transient if looks_cut else Unintelligible)("the reply is not JSON")
        return "ok"

    def _transient(self, reply: Reply) -> Transient:
        problem = self.summary(reply)
        if is_partial := reply.succeeded and reply.status != 202:
            problem += ", but is marked as unfinished"
        is_slow = (
            is_partial or reply.status in _TIMEOUTS or _WORDS_OF_TIMEOUT.search(str(reply.body))
        )
        return (TimedOut if is_slow else Transient)(problem, wait=retry_after(reply.headers) or 0)

    def _throttle(self, request: _Request, reply: Reply, quota: Quota) -> None:
        if request.answers_seen != self._answers:
            request.answers_seen, request.throttles = self._answers, 0
        request.throttles += 1
        wait = retry_after(reply.headers)
        if wait is None and not reply.quota_left:  # The reset matters only to a spent quota.
            wait = self._limits.until_reset(reply.headers)
        if wait is None or wait < 0:
            first = self._limits.throttle_wait if wait is None else _PAST_RESET_WAIT
            wait = doubled(first, request.throttles, max(LONGEST_BACKOFF, 16 * first))
        # If this token has quota left, the limit is on the whole service, so pause every token.
        (self._gate if reply.quota_left else quota).pause(wait)

    def _pause_if_spent(self, quota: Quota, reply: Reply) -> None:
        """Pause when a reply reports a spent quota, so that the next request is not refused."""
        if reply.quota_left == 0:
            quota.pause(self._limits.until_reset(reply.headers) or 0)

    async def _wait_to_retry(self, request: _Request, failure: Transient) -> None:
        rounds = math.ceil(request.throttles / len(self._gate.quotas))
        count = rounds if isinstance(failure, Throttled) else request.failures
        if count > self._limits.retries or (
            count > _WRONG_ADDRESS_RETRIES and self._is_wrong_address(failure)
        ):
            raise self._give_up(request, failure) from None
        charge_extra_request()
        wait = self._limits.retry_wait(count)
        if wait >= _LONG_BACKOFF:
            self._gate.announce(f"is failing ({failure})", wait)
        await asyncio.sleep(wait)

    def _is_wrong_address(self, failure: Transient) -> bool:
        return isinstance(failure, Unintelligible) and not self._answers

    def _give_up(self, request: _Request, failure: Transient) -> SourceError:
        if isinstance(failure, Throttled):
            advice = "run again later, or lower the option rate"
            return self._failed(request, f"{failure}, {request.throttles} times; {advice}")
        if self._is_wrong_address(failure):
            return SourceError(f"{self._origin}: {failure}; check the address", fatal=True)
        problem = f"{failure}, on the last of {request.failures} tries; run again later"
        if isinstance(failure, Unreachable):
            return SourceError(f"{self._origin}: {problem}", fatal=True)
        return self._failed(request, problem)

    def _failed(self, request: _Request, problem: str) -> SourceError:
        """The error for one list. After many failed lists in a row, it stops the run."""
        # A failure counts toward an outage only if no other request succeeded meanwhile.
        self._failures_in_a_row += request.answers_seen == self._answers
        if self._failures_in_a_row < MAX_FAILURES_IN_A_ROW:
            return SourceError(f"{self._origin}: {problem}")
        return SourceError(
            f"{self._origin} failed for {MAX_FAILURES_IN_A_ROW} lists in a row: {problem}",
            fatal=True,
        )

    def summary(self, reply: Reply) -> str:
        """The status, and the service's own words, made safe to show."""
        words = reply.body if reply.is_json else None
        for _ in range(2):
            if isinstance(words, dict):
                keys = ("message", "info", "error", "detail", "errors")
                words = next((words[key] for key in keys if words.get(key)), None)
            if isinstance(words, list) and words:
                words = words[0]
        said = f" {self._credentials.redact(words)[:200]!r}" if isinstance(words, str) else ""
        return f"the answer was {reply.status}{said}"


def _advice(reply: Reply, account: Account) -> str:
    if reply.status == 407:
        return "check the password in the proxy's environment variable"
    if reply.status == 410:
        return "this version of the API is retired; upgrade, or describe a newer one"
    return account.advice if reply.status == 403 else "check the base URL and the other options"
