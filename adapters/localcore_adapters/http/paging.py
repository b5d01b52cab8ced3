"""The ways in which services split a list into pages.

Each style turns a reply into a token, and a token into the next URL. A token is text, so that it
can be saved.
"""

import json
from typing import Any

from localcore_adapters.http import urls
from localcore_adapters.http.bare import sign_of_more
from localcore_adapters.http.replies import Entries, Misfit, Reply, shape
from localcore_adapters.http.table import Table


class Paging:
    """The style ``none``, and what all styles share."""

    keys: tuple[str, ...] = ()
    counts = False
    """Its tokens are made by counting, so a server that ignores them shows only in the items."""
    is_url = False

    def __init__(self, table: Table) -> None:
        table.allow("style", "more", "end_status", "max_items", *self.keys)
        self.is_declared_none = table.text("style") == "none"
        self._more = table.expression("more")
        self.end_statuses = table.statuses("end_status")
        self.max_items = table.whole("max_items", 0, least=1)

    def url(self, first: str, token: str | None) -> str:
        """The URL of the page that `token` stands for."""
        return first

    def following(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        """The next page's token, after `pages` pages with `items` items, this one included."""
        if self._more and self._more(reply.body) is False:
            return None
        return self._token(reply, entries, pages, items)

    def _token(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        return None

    def unfollowed(self, reply: Reply, pages: int) -> str | None:
        """What in a reply that gave no token says that the list goes on regardless."""
        if self._more:
            return self._more.key if self._more(reply.body) is True else None
        if pages > 1 or self.counts:
            return None  # Paging has been seen to work.
        return sign_of_more(reply)


class _Link(Paging):
    is_url = True

    def url(self, first: str, token: str | None) -> str:
        return token or first

    def _token(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        target = self._target(reply)
        return urls.resolve(reply.url, target) if target else None

    def _target(self, reply: Reply) -> str | None:
        return urls.next_link(reply.headers.get("link", ""))


class _NextUrl(_Link):
    keys = ("path",)

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._path = table.required_expression("path")

    def _target(self, reply: Reply) -> str | None:
        return _as_text(self._path(reply.body), self._path.key)


class _Cursor(Paging):
    keys = ("parameter", "path", "header")

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        table.need("parameter")
        self._parameter = table.text("parameter")
        self._header = table.text("header").lower()
        self._path = None if self._header else table.required_expression("path")

    def url(self, first: str, token: str | None) -> str:
        return first if token is None else urls.with_query(first, {self._parameter: token})

    def _token(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        if self._path is None:
            return reply.headers.get(self._header) or None
        return _as_text(self._path(reply.body), self._path.key)


class _Continuation(Paging):
    keys = ("path",)

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._path = table.required_expression("path")

    def url(self, first: str, token: str | None) -> str:
        return first if token is None else urls.with_query(first, json.loads(token))

    def _token(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        if not (values := self._path(reply.body)):
            return None
        if not isinstance(values, dict):
            raise Misfit(f"{self._path.key} gives {shape(values)}; point it at an object")
        return json.dumps({name: str(value) for name, value in values.items()}, sort_keys=True)


class _Offset(Paging):
    keys = ("parameter", "start")
    counts = True
    default_start = 0

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        table.need("parameter")
        self._parameter = table.text("parameter")
        self._start = table.whole("start", self.default_start)

    def url(self, first: str, token: str | None) -> str:
        return urls.with_query(first, {self._parameter: token or str(self._start)})

    def _token(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        # A short page proves nothing, as servers cut pages down without a word. A total that the
        # list has outgrown proves nothing either.
        promised = self._more is not None and self._more(reply.body) is True
        if not promised and (entries.items == 0 or items == entries.total):
            return None
        return str(self._start + self._step(pages, items))

    def _step(self, pages: int, items: int) -> int:
        return items


class _PageNumber(_Offset):
    default_start = 1

    def _step(self, pages: int, items: int) -> int:
        return pages


_STYLES: dict[str, type[Paging]] = {
    "link": _Link,
    "next_url": _NextUrl,
    "cursor": _Cursor,
    "continuation": _Continuation,
    "offset": _Offset,
    "page": _PageNumber,
    "none": Paging,
}


def read_paging(endpoint: Table) -> Paging:
    value = endpoint.raw("paging")
    short = isinstance(value, str)
    table = endpoint.child("paging", {"style": value}) if short else endpoint.table("paging")
    if table.values:
        table.need("style")
    return _STYLES[table.choice("style", _STYLES, "link")](table)


def _as_text(value: Any, key: str) -> str | None:
    if value is None or value is False or value == "":
        return None
    if type(value) not in (str, int):
        raise Misfit(f"{key} gives {shape(value)}; point it at the next page's cursor or URL")
    return str(value)
