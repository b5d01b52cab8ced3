"""What is assumed of a URL that comes without a description. Each guess can only loosen a bound."""

import dataclasses
import logging
import re
from collections import Counter
from typing import Any

from localcore.sources.protocol import Options
from localcore_adapters.http import urls
from localcore_adapters.http.auth import listed
from localcore_adapters.http.replies import Reply
from localcore_adapters.http.signs import find_sign, without
from localcore_adapters.http.table import Table

logger = logging.getLogger("localcore")

OPTIONS = ("items", "id", "redirects")
"""Those that are keys of the table ``neighbors``."""
_TOTAL = "total || total_count || totalCount || count"
_SIGN_OF_MORE = re.compile(
    r"next(url|page|cursor|token|pagetoken|offset)?|cursor|continue|(has)?more|hasnext(page)?"
)
_COUNT_OF_PAGES = ("totalpages", "pagecount", "numpages", "lastpage")
_ENVELOPES = ("meta", "paging", "pagination", "page_info", "pageInfo", "links", "_links")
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


class Scrutiny:
    """Looks in a bare URL's replies for whatever says that they are only first pages."""

    def __init__(self, given: Table) -> None:
        self.vouched = frozenset(name.lower() for name in listed(given, "vouch") if name)
        """The keys and headers that the user says are no signs."""
        self._lengths: Counter[int] | None = Counter()
        """None once there is no more to say of them."""

    def without_vouched(self, reply: Reply) -> Reply:
        if not self.vouched:
            return reply
        lowered = {name.lower(): value for name, value in reply.headers.items()}
        body, headers = (without(part, self.vouched) for part in (reply.body, lowered))
        links = {k: v for k, v in reply.links.items() if k == "next" or "link" not in self.vouched}
        return dataclasses.replace(reply, body=body, headers=headers, links=links)

    def sign(self, reply: Reply, pages: int, length: int) -> str | None:
        """What in the last of so many pages says that the list goes on regardless."""
        if pages > 1:  # Paging has been seen to work.
            self._lengths = None
        elif sign := find_sign(reply.body, reply.headers, length, reply.links):
            return f"{sign!r} (if that is no such sign, name it in the option vouch)"
        else:
            self._count(length, urls.origin_of(reply.url))
        return None

    def _count(self, length: int, origin: str) -> None:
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
                origin,
                length,
            )


def sign_of_more(reply: Reply) -> str | None:
    """What in a described service's first page says, in the plainest way, that it goes on."""
    if "next" in reply.links:
        return "a Link header"
    body = reply.body if isinstance(reply.body, dict) else {}
    for part in (body, *(body.get(name) for name in _ENVELOPES)):
        for key, value in part.items() if isinstance(part, dict) else ():
            word = key.lower().replace("_", "")
            has_pages = word in _COUNT_OF_PAGES and type(value) is int and value > 1
            if has_pages or (value and _SIGN_OF_MORE.fullmatch(word)):
                return repr(key)
    return None
