"""What is assumed of a URL that comes without a description. Each guess can only loosen a bound."""

import dataclasses
import logging
import re
from collections import Counter
from typing import Any

from localcore.sources.protocol import Options
from localcore_adapters.http import urls
from localcore_adapters.http.auth import listed
from localcore_adapters.http.replies import ListShape, Misfit, Reply
from localcore_adapters.http.signs import find_sign, without
from localcore_adapters.http.table import Table

logger = logging.getLogger("localcore")

OPTIONS = ("items", "id", "redirects")
_TOTAL = "total || total_count || totalCount || count"
_SIGN_OF_MORE = re.compile(
    r"next(url|page|cursor|token|pagetoken|offset)?|cursor|continue|(has)?more|hasnext(page)?"
)
_COUNT_OF_PAGES = ("totalpages", "pagecount", "numpages", "lastpage")
_ENVELOPES = ("meta", "paging", "pagination", "page_info", "pageInfo", "links", "_links")
_SIGN = "sign of more"
"""Where `Scrutiny` leaves its finding among a reply's headers, whose own names have no spaces."""
_FEWEST_AT_THE_LONGEST = 5


def assumed_list(url: str, options: Options) -> dict[str, Any]:
    """The table ``neighbors``. It goes into the name of the cache, so it must not change."""
    return {
        "url": url,
        "total": f"{_TOTAL} || (meta || pagination || paging || page_info | {_TOTAL})",
        "total_header": "X-Total-Count",
        "truncated": "truncated",
        "private": [403, "private == `true` && !(values(@)[?type(@) == 'array'][])"],
        "error": "error || errors || ok == `false` || success == `false` || status == 'error'",
        **{name: options[name] for name in OPTIONS if name in options},
    }


def read_vouched(given: Table) -> frozenset[str] | None:
    """The keys and headers that the user says are no signs. None if the source is described."""
    if given.document == "a bare URL":
        return frozenset(name.lower() for name in listed(given, "vouch") if name)
    if "vouch" in given:
        raise given.error("vouch", "is for a bare URL; give the paging's key more instead")
    return None


class Scrutiny:
    """Looks in a bare URL's replies for whatever says that they are only first pages."""

    def __init__(self, origin: str, shape: ListShape, vouched: frozenset[str]) -> None:
        self._origin, self._shape, self._vouched = origin, shape, vouched
        self._lengths: Counter[int] | None = Counter()
        """None once there is no more to say of them."""

    def without_vouched(self, reply: Reply) -> Reply:
        if not self._vouched:
            return reply
        body, headers = (without(part, self._vouched) for part in (reply.body, reply.headers))
        return dataclasses.replace(reply, body=body, headers=headers)

    def marked(self, reply: Reply) -> Reply:
        """A successful reply, with what `sign_of_more` is to say of it."""
        if urls.next_link(reply.headers.get("link", "")):
            self._lengths = None
            return reply
        try:
            length = self._shape.read(reply.body, reply.headers).items
        except Misfit:
            return reply
        note = ""
        if sign := find_sign(reply.body, reply.headers, length):
            note = f"{sign!r} (if that is no such sign, name it in the option vouch)"
        else:
            self._count(length)
        return dataclasses.replace(reply, headers={**reply.headers, _SIGN: note})

    def _count(self, length: int) -> None:
        """Warn if lists pile up at a round length, with none above it and few just below."""
        if (lengths := self._lengths) is None:
            return
        lengths[length] += 1
        is_round = length >= 10 and (length % 5 == 0 or length.bit_count() == 1)
        if not is_round or length < max(lengths):
            return
        if lengths[length] >= max(_FEWEST_AT_THE_LONGEST, 3 * lengths[length - 1]):
            self._lengths = None
            logger.warning(
                "%d lists of %s have exactly %d ids, and none has more. They count as whole; if "
                "the service cuts them there, describe its paging or max_items in a .toml file",
                lengths[length],
                self._origin,
                length,
            )


def sign_of_more(reply: Reply) -> str | None:
    """What in a first page says that the list goes on.

    A described service is doubted only for the plainest signs.
    """
    if _SIGN in reply.headers:
        return reply.headers[_SIGN] or None
    if urls.next_link(reply.headers.get("link", "")):
        return "a Link header"
    body = reply.body if isinstance(reply.body, dict) else {}
    for part in (body, *(body.get(name) for name in _ENVELOPES)):
        for key, value in part.items() if isinstance(part, dict) else ():
            word = key.lower().replace("_", "")
            has_pages = word in _COUNT_OF_PAGES and type(value) is int and value > 1
            if has_pages or (value and _SIGN_OF_MORE.fullmatch(word)):
                return repr(key)
    return None
