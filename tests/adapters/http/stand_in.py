"""A scripted service on loopback, and ways to read it without the engine."""

import inspect
import time
from dataclasses import dataclass

from aiohttp import web

from localcore.sources.pages import PagedList
from localcore.testing.loopback import LoopbackServer


@dataclass
class Seen:
    path: str
    """As sent, with its query."""
    headers: dict
    time: float


class StandIn(LoopbackServer):
    """Answers with `answer(request)`: a response, or else the JSON to send."""

    def __init__(self, answer):
        self.answer = answer
        self.seen = []

    @property
    def url(self):
        return f"{self.origin}/v/{{id}}"

    @property
    def paths(self):
        return [seen.path for seen in self.seen]

    async def handle(self, request):
        self.seen.append(Seen(request.raw_path, request.headers.copy(), time.time()))
        answer = self.answer(request)
        if inspect.isawaitable(answer):
            answer = await answer
        return answer if isinstance(answer, web.StreamResponse) else reply(answer)


def reply(body=None, status=200, **headers):
    headers = {name.replace("_", "-"): str(value) for name, value in headers.items()}
    return web.json_response(body, status=status, headers=headers)


def in_turn(*answers):
    """Gives each answer once, and then the last for ever. A response comes as a function."""
    left = list(answers)

    def answer(request):
        current = left.pop(0) if len(left) > 1 else left[0]
        return current() if callable(current) else current

    return answer


def link(target):
    return f'<{target}>; rel="next"'


def vertex_of(request):
    return request.path.removeprefix("/v/")


def others(vertex):
    """Its neighbours in K4."""
    return [other for other in "abcd" if other != vertex]


async def read(adapter, vertex):
    """The ids that the pages prove, the `PagedList`, and every cursor on the way."""
    listing, found, cursors = PagedList(), set(), []
    while not listing.finished:
        found.update(listing.add(await adapter.page(vertex, listing.cursor)))
        cursors.append(listing.cursor)
    return found, listing, cursors
