"""Any source behind a web API on loopback, as slow, small-paged and unreliable as one likes."""

import asyncio
import json
import math
import random
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from urllib.parse import quote

import networkx as nx
from aiohttp import web

from localcore.errors import HiddenVertex, MissingVertex, SourceError, UsageError
from localcore.sources.client import SourceClient
from localcore.sources.protocol import Options, Vertex
from localcore.testing.loopback import LoopbackServer

FAULTS = ("error", "throttle", "reset", "cut", "stall")
_LISTS_HELD = 256


@dataclass(slots=True)
class Visit:
    """One request, with its times by `time.monotonic`."""

    vertex: str
    page: int
    started: float
    ended: float | None = None
    outcome: str | None = None
    """``ok``, ``missing``, ``private``, ``limited`` or a fault; None if it got no answer."""


class GraphServer(LoopbackServer):
    """A web API on loopback for `source`, to rehearse a crawl and count what it costs.

    It runs on its own thread for the length of a ``with`` or ``async with`` block. `url` is a
    SOURCE: it answers with a JSON array of ids, and names the next page in a Link header.

    Parameters
    ----------
    source, options
        As for `Estimator`.
    latency
        Seconds that each reply takes.
    page_size
        Ids in a page. By default a list comes whole.
    rate_limit, rate_window
        Past `rate_limit` requests in a window of `rate_window` seconds, the answer is 429.
    private
        Vertices whose lists are refused with 403. They still appear in other lists.
    fault_rate, faults, seed
        The share of requests that fail, and how: ``error`` (5xx), ``throttle`` (429), ``reset``
        (the connection drops), ``cut`` (half a body) or ``stall`` (no answer). A seed fixes which
        attempts at which pages fail, whatever the order of requests.
    parse_id
        Turns the text in a URL into the source's id, such as `int` for a function of integers.
        A networkx graph needs none.

    Attributes
    ----------
    log
        A `Visit` for each request so far.
    most_in_flight
        The largest number of requests that were open at once.
    """

    def __init__(
        self,
        source: object,
        *,
        options: Options | None = None,
        latency: float = 0.0,
        page_size: int | None = None,
        rate_limit: int | None = None,
        rate_window: float = 1.0,
        private: Iterable[Vertex] = (),
        fault_rate: float = 0.0,
        faults: Iterable[str] = FAULTS,
        seed: int = 0,
        parse_id: Callable[[str], Vertex] | None = None,
    ) -> None:
        self._faults = tuple(faults)
        for holds, rule in (
            (latency >= 0, "latency is 0 or more seconds"),
            (page_size is None or page_size >= 1, "page_size is at least 1"),
            (rate_limit is None or rate_limit >= 1, "rate_limit is at least 1"),
            (rate_window > 0, "rate_window is more than 0 seconds"),
            (not isinstance(private, str), "private is a list of vertices, not one string"),
            (0 <= fault_rate <= 1, "fault_rate is between 0 and 1"),
            (self._faults and set(self._faults) <= set(FAULTS), f"faults are some of {FAULTS}"),
        ):
            if not holds:
                raise UsageError(f"cannot serve: {rule}")
        self._source, self._options = source, options
        self._latency, self._page_size = latency, page_size
        self._rate_limit, self._rate_window = rate_limit, rate_window
        self._private = {str(vertex) for vertex in private}
        self._fault_rate, self._seed = fault_rate, seed
        self._parse_id = parse_id or _id_parser(source)
        self._lists: dict[str, list[Vertex]] = {}
        self._attempts: Counter[tuple[str, int]] = Counter()
        self._window_end, self._window_used = 0.0, 0
        self._in_flight = 0
        self.log: list[Visit] = []
        self.most_in_flight = 0

    @property
    def url(self) -> str:
        """The address of a list, with ``{id}`` where the vertex goes."""
        return f"{self.origin}/neighbors?id={{id}}"

    @property
    def requests(self) -> int:
        """How many requests have arrived, failed ones included."""
        return len(self.log)

    @property
    def requests_by_vertex(self) -> Counter[str]:
        """The same, for each vertex."""
        return Counter(visit.vertex for visit in self.log)

    async def _open(self) -> None:
        self._client = SourceClient(self._source, self._options)
        try:
            self._client.require_unweighted("serve")
        except UsageError:
            await self._close()
            raise

    async def _close(self) -> None:
        await self._client.aclose()

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        page = request.query.get("page", "0")
        if request.path != "/neighbors" or "id" not in request.query or not page.isdecimal():
            return web.json_response({"error": "ask for /neighbors?id=ID"}, status=400)
        visit = Visit(request.query["id"], int(page), time.monotonic())
        self.log.append(visit)
        self._in_flight += 1
        self.most_in_flight = max(self.most_in_flight, self._in_flight)
        try:
            allowed = self._within_rate_limit()
            quota = self._quota_headers()
            await asyncio.sleep(self._latency)
            if not allowed:
                wait = str(math.ceil(float(quota["X-RateLimit-Reset"])))
                outcome, response = "limited", _refusal(429, {"Retry-After": wait})
            elif fault := self._draw_fault(visit):
                outcome, response = fault, await _fail(fault, request, len(self.log))
            else:
                outcome, response = await self._answer(visit)
            response.headers.update(quota)
            visit.outcome = outcome
            return response
        finally:
            self._in_flight -= 1
            visit.ended = time.monotonic()

    def _within_rate_limit(self) -> bool:
        if (now := time.monotonic()) >= self._window_end:
            self._window_end, self._window_used = now + self._rate_window, 0
        self._window_used += 1
        return self._rate_limit is None or self._window_used <= self._rate_limit

    def _quota_headers(self) -> dict[str, str]:
        if self._rate_limit is None:
            return {}
        return {
            "X-RateLimit-Limit": str(self._rate_limit),
            "X-RateLimit-Remaining": str(max(0, self._rate_limit - self._window_used)),
            "X-RateLimit-Reset": f"{max(0, self._window_end - time.monotonic()) + 0.001:.3f}",
        }

    def _draw_fault(self, visit: Visit) -> str | None:
        if not self._fault_rate:
            return None
        page = visit.vertex, visit.page
        self._attempts[page] += 1
        draw = random.Random(repr((self._seed, page, self._attempts[page])))
        return draw.choice(self._faults) if draw.random() < self._fault_rate else None

    async def _answer(self, visit: Visit) -> tuple[str, web.Response]:
        if visit.vertex in self._private:
            return "private", _refusal(403)
        try:
            neighbors = await self._list(visit.vertex)
        except MissingVertex:
            return "missing", _refusal(404)
        except HiddenVertex:
            return "private", _refusal(403)
        except SourceError:
            return "error", _refusal(500)
        size = self._page_size or len(neighbors)
        start, end = visit.page * size, (visit.page + 1) * size
        response = web.json_response([str(vertex) for vertex in neighbors[start:end]])
        if end < len(neighbors):
            following = f"/neighbors?id={quote(visit.vertex, safe='')}&page={visit.page + 1}"
            response.headers["Link"] = f'<{self.origin}{following}>; rel="next"'
        return "ok", response

    async def _list(self, text: str) -> list[Vertex]:
        """Recent lists are held, so that a hub is not read again for each of its pages."""
        neighbors = self._lists.pop(text, None)
        if neighbors is None:
            try:
                vertex = self._parse_id(text)
            except (KeyError, ValueError):
                raise MissingVertex(text) from None
            neighbors = await self._client.neighbors(vertex)
        self._lists[text] = neighbors
        if len(self._lists) > _LISTS_HELD:
            del self._lists[next(iter(self._lists))]
        return neighbors


serve = GraphServer


def _id_parser(source: object) -> Callable[[str], Vertex]:
    if not isinstance(source, nx.Graph):
        return str
    by_text: dict[str, Vertex] = {str(vertex): vertex for vertex in source}
    if len(by_text) < len(source):
        raise UsageError("two vertices of this graph are the same as text; relabel one of them")
    return by_text.__getitem__


def _refusal(status: int, headers: dict[str, str] | None = None) -> web.Response:
    response = web.Response(status=status, headers=headers, content_type="application/json")
    response.text = json.dumps({"error": response.reason})
    return response


async def _fail(fault: str, request: web.BaseRequest, number: int) -> web.Response:
    if fault == "error":
        return _refusal((500, 502, 503)[number % 3])
    if fault == "throttle":
        return _refusal(429, {"Retry-After": "0"})
    if fault == "stall":
        await asyncio.Event().wait()  # Until the client hangs up, which cancels the handler.
    if transport := request.transport:
        if fault == "cut":
            transport.write(b'HTTP/1.1 200 OK\r\nContent-Length: 64\r\n\r\n["half a li')
        transport.close()
    return web.Response()
