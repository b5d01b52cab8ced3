"""Renewal by conditional requests: what is kept with a page, and when a 304 may stand for it.

A 304 vouches for a page's items, not for the list's end: an item added after a full last page
leaves that page as it was. So a last page is asked for plainly, unless the service has been seen
to send a longer one or does not page at all.
"""

import json
from collections.abc import Mapping

from localcore.sources.protocol import SidePage
from localcore_adapters.http.replies import Entries, Reply


class Condition:
    """The validators of one request. `longest` is the most items that a page is known to hold."""

    def __init__(self, earlier: SidePage | None, longest: float) -> None:
        self._earlier = earlier
        self._kept = json.loads(earlier.validator) if earlier and earlier.validator else {}
        self.longest = max(longest, self._kept["longest"]) if self._kept else longest
        self.validator: str | None = None
        """What to store with the new page."""

    @property
    def headers(self) -> Mapping[str, str]:
        kept = self._kept
        if not kept or (kept["token"] is None and kept["items"] >= self.longest):
            return {}
        headers: Mapping[str, str] = kept["headers"]
        return headers

    def unchanged(self) -> tuple[Entries, str | None]:
        """After a 304: the earlier page's entries, and the token that followed them."""
        assert self._earlier is not None
        kept, self.validator = self._kept, self._earlier.validator
        ids = list(map(str, self._earlier.neighbors))
        weights = self._earlier.weights
        stated = () if weights is None else (list(zip(ids, weights, strict=True)),)
        return Entries(ids, kept["items"], kept["truncated"], kept["total"], stated), kept["token"]

    def note(self, reply: Reply, entries: Entries, token: str | None) -> None:
        """Take the validator from a reply that has a body."""
        self.longest = max(self.longest, entries.items)
        if reply.headers.get("etag"):
            name, text = "If-None-Match", reply.headers["etag"]
        elif "last-modified" in reply.headers:
            name, text = "If-Modified-Since", reply.headers["last-modified"]
        else:
            return
        # A time in whole seconds cannot tell of a second change within the reply's own second.
        if text and text.isascii() and text != reply.headers.get("date"):
            kept = {"headers": {name: text}, "token": token, "items": entries.items}
            more = {"truncated": entries.truncated, "total": entries.total, "longest": self.longest}
            self.validator = json.dumps(kept | more, separators=(",", ":"))


def page_before(earlier: Mapping[str, SidePage], side: str, token: str | None) -> SidePage | None:
    """The stored page whose next page has `token`."""
    pages = (page for page in earlier.values() if token and page.side == side)
    return next((p for p in pages if json.loads(p.validator or "{}").get("token") == token), None)
