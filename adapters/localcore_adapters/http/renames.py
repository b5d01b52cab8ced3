"""Redirects that lead from one vertex's list to another's.

Followed, they would give one vertex two names. It would count twice, and raise lower bounds.
"""

import re
from collections.abc import Callable
from urllib.parse import unquote, unquote_plus

from localcore.errors import SourceError
from localcore_adapters.http import urls
from localcore_adapters.http.replies import IdRules, Reply
from localcore_adapters.http.table import Table

_DELIMITER = re.compile(r"[/?&=]")


class Renamed(Exception):
    """The service knows the vertex by another id, which is `successor` if it has said which."""

    def __init__(self, successor: str | None) -> None:
        self.successor = successor


class RedirectCheck:
    """Judges the redirects of the list at `template`."""

    def __init__(self, table: Table, template: str, id_rules: IdRules) -> None:
        self._policy = table.choice("redirects", ("check", "rename", "follow"), "check")
        self._key = table.name("redirects")
        self._has_subject = "subject" in table
        self._id_rules = id_rules
        address = _address(template)
        if "{id}" not in address:  # Then no address tells whose list it is.
            self._policy = "follow"
            return
        self._slot = next(piece for piece in _DELIMITER.split(address) if "{id}" in piece)
        path, _, query = address.partition("?")
        if "{id}" in path:
            self._decode: Callable[[str], str] = unquote
            pattern = _around_id(path.rstrip("/")) + r"/?(?:\?.*)?"
        else:
            self._decode = unquote_plus
            pair = next(pair for pair in query.split("&") if "{id}" in pair)
            pattern = rf"{re.escape(path.rstrip('/'))}/?\?(?:.*&)?{_around_id(pair)}(?:&.*)?"
        self._list_address = re.compile(pattern)

    def __call__(self, vertex: str, reply: Reply, target: str) -> None:
        """Raise unless `target`, where `reply` points, can be trusted for `vertex`'s list."""
        if self._policy == "follow":
            return
        if match := self._list_address.fullmatch(_address(target)):
            if (named := self._id_rules.normal(self._decode(match[1]))) != vertex:
                raise Renamed(named)
        elif self._has_subject or urls.origin_of(target) != urls.origin_of(reply.url):
            return  # The reply will say whose it is; or a file store holds it, under any name.
        elif self._mentions(vertex, target) < self._mentions(vertex, reply.url):
            if self._policy == "rename":
                raise Renamed(None)
            raise SourceError(
                f"it redirected to {_address(target).partition('?')[0][:200]!r}, which does not "
                f"name the vertex; unless it was renamed, set {self._key} to follow"
            )

    def _mentions(self, vertex: str, url: str) -> int:
        """How often the URL has the id. One such as ``users`` or ``1`` may be there by chance."""
        normal = self._id_rules.normal
        wanted = normal(self._decode(self._slot).replace("{id}", vertex))
        pieces = _DELIMITER.split(_address(url))
        return sum(wanted in (normal(unquote(p)), normal(unquote_plus(p))) for p in pieces)


def _address(url: str) -> str:
    return url.removeprefix(urls.origin_of(url))


def _around_id(text: str) -> str:
    return "([^/?&]+)".join(map(re.escape, text.split("{id}")))
