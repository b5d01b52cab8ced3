"""The ways in which services split a list into pages.

Each style turns a reply into a token, and a token into the next request. A token is text, so that
it can be saved.
"""

import json
from collections.abc import Collection, Mapping
from typing import Any

from localcore_adapters.http import urls
from localcore_adapters.http.bare import sign_of_more
from localcore_adapters.http.replies import Entries, Misfit, Reply, shape
from localcore_adapters.http.table import Table
from localcore_adapters.http.templates import Request

PLACEHOLDERS = ("cursor", "offset", "page")


class Paging:
    """The style ``none``, and what all styles share."""

    keys: tuple[str, ...] = ()
    counts = False
    """Tokens are offsets or page numbers. If a server ignores them, only repeated items show it."""
    placeholder = ""
    """Where a request holds the token, unless a query parameter is named for it."""

    def __init__(self, table: Table) -> None:
        table.allow("style", "more", "end_status", "max_items", *self.keys)
        self.is_declared_none = table.text("style") == "none"
        self._more, self._path = table.expression("more"), table.expression("path")
        if "path" in self.keys and not table.text("header"):
            table.need("path")
        self.end_statuses = table.statuses("end_status")
        self.max_items = table.whole("max_items", 0, least=1)

    def fill(
        self, request: Request, values: Mapping[str, Any], token: str | None
    ) -> tuple[str, Any]:
        """The URL of the page that `token` stands for, and the JSON to post if any."""
        own = {self.placeholder: self.value(token)} if self.placeholder else {}
        url, payload = request.fill({**values, **own})
        return self._url(url, token), payload

    def _url(self, first: str, token: str | None) -> str:
        return first

    def token(self, value: Any, reply: Reply, key: str) -> str | None:
        """The token for what a reply has at the path `key`. As JSON, a cursor keeps its type."""
        return None if value is False or value in (None, "", [], {}) else json.dumps(value)

    def value(self, token: str | None) -> Any:
        """What a token puts in a placeholder."""
        return token and json.loads(token)

    def following(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        """The next page's token, after `pages` pages with `items` items, this one included."""
        if self._more and self._more(reply.body) is False:
            return None
        return self._following(reply, entries, pages, items)

    def _following(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        return self.token(self._path(reply.body), reply, self._path.key) if self._path else None

    def unfollowed(self, reply: Reply, pages: int) -> str | None:
        """For a reply that gave no token: the key or header that says that the list goes on."""
        if self._more and isinstance(more := self._more(reply.body), bool):
            return self._more.key if more else None
        if pages > 1 or self.counts:
            return None  # Paging has been seen to work.
        return sign_of_more(reply) or next_page_flag(reply.body)


class _NextUrl(Paging):
    keys: tuple[str, ...] = ("path",)

    def _url(self, first: str, token: str | None) -> str:
        return token or first

    def token(self, value: Any, reply: Reply, key: str) -> str | None:
        target = _as_text(value, key)
        return target and urls.resolve(reply.url, target)

    def value(self, token: str | None) -> Any:
        return token


class _Link(_NextUrl):
    keys = ()

    def _following(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        return self.token(reply.links["next"], reply, "Link") if "next" in reply.links else None


class _Cursor(Paging):
    keys = ("parameter", "path", "header")
    placeholder = "cursor"

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._parameter = table.text("parameter")
        self._header = table.text("header").lower()

    def _url(self, first: str, token: str | None) -> str:
        has_pair = token is not None and self._parameter
        return urls.with_query(first, {self._parameter: str(token)} if has_pair else {})

    def _following(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        if self._header:
            return self.token(reply.headers.get(self._header), reply, self._header)
        return super()._following(reply, entries, pages, items)

    def token(self, value: Any, reply: Reply, key: str) -> str | None:
        return _as_text(value, key) if self._parameter else super().token(value, reply, key)

    def value(self, token: str | None) -> Any:
        return token if self._parameter else super().value(token)


class _Continuation(Paging):
    keys = ("path",)

    def _url(self, first: str, token: str | None) -> str:
        return first if token is None else urls.with_query(first, json.loads(token))

    def token(self, value: Any, reply: Reply, key: str) -> str | None:
        if not value:
            return None
        if not isinstance(value, dict):
            raise Misfit(f"{key} gives {shape(value)}; point it at an object")
        return json.dumps({name: str(each) for name, each in value.items()}, sort_keys=True)


class _Offset(Paging):
    keys = ("parameter", "start")
    counts = True
    placeholder = "offset"
    default_start = 0

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        self._parameter = table.text("parameter")
        self._start = table.whole("start", self.default_start)

    def _url(self, first: str, token: str | None) -> str:
        pair = {self._parameter: str(self.value(token))}
        return urls.with_query(first, pair if self._parameter else {})

    def token(self, value: Any, reply: Reply, key: str) -> str | None:
        if (text := _as_text(value, key)) is not None and not text.isdecimal():
            raise Misfit(f"{key} gives {shape(value)}; point it at the next {self.placeholder}")
        return text

    def value(self, token: str | None) -> Any:
        return self._start if token is None else int(token)

    def _following(self, reply: Reply, entries: Entries, pages: int, items: int) -> str | None:
        # A short page proves nothing, as servers cut pages down without a word. A total that the
        # list has outgrown proves nothing either.
        promised = self._more is not None and self._more(reply.body) is True
        if not promised and (entries.items == 0 or items == entries.total):
            return None
        return str(self._start + self._step(pages, items))

    def _step(self, pages: int, items: int) -> int:
        return items


class _PageNumber(_Offset):
    placeholder = "page"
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


def read_paging(endpoint: Table, in_request: Collection[str]) -> Paging:
    """`in_request` has the placeholders of the request that is paged."""
    value = endpoint.raw("paging")
    short = isinstance(value, str)
    table = endpoint.child("paging", {"style": value}) if short else endpoint.table("paging")
    if table.values:
        table.need("style")
    paging = _STYLES[table.choice("style", _STYLES, "link")](table)
    if paging.placeholder and paging.placeholder not in in_request and not table.text("parameter"):
        raise table.error("parameter", f"is needed, or {{{paging.placeholder}}} in the request")
    for name in PLACEHOLDERS:
        if name in in_request and name != paging.placeholder:
            raise endpoint.error("paging", f"does not fill {{{name}}}; give it the style {name}")
    return paging


def next_page_flag(value: Any) -> str | None:
    """GraphQL's ``hasNextPage``, if it is true anywhere outside the arrays."""
    objects = [value] if isinstance(value, dict) else []
    for each in objects:
        if each.get("hasNextPage") is True:
            return "'hasNextPage'"
        objects += [inner for inner in each.values() if isinstance(inner, dict)]
    return None


def _as_text(value: Any, key: str) -> str | None:
    if value is None or value is False or value == "":
        return None
    if type(value) not in (str, int):
        raise Misfit(f"{key} gives {shape(value)}; point it at the next page's cursor or URL")
    return str(value)
