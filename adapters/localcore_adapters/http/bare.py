"""What is assumed of a URL that comes without a description. Each guess can only loosen a bound."""

import dataclasses
import re
from typing import Any

from localcore.sources.protocol import Options
from localcore_adapters.http.replies import Reply
from localcore_adapters.http.signs import without

OPTIONS = ("items", "id", "redirects")
"""The options that become keys of the table ``neighbors``."""
_TOTAL = "total || total_count || totalCount || count"
_SIGN_OF_MORE = re.compile(
    r"next(url|page|cursor|token|pagetoken|offset)?|cursor|continue|(has)?more|hasnext(page)?"
)
_COUNT_OF_PAGES = ("totalpages", "pagecount", "numpages", "lastpage")
_ENVELOPES = ("meta", "paging", "pagination", "page_info", "pageInfo", "links", "_links")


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


def without_vouched(reply: Reply, names: frozenset[str]) -> Reply:
    """`reply` without the keys and headers that the user says are no signs of further pages."""
    lowered = {name.lower(): value for name, value in reply.headers.items()}
    body, headers = (without(part, names) for part in (reply.body, lowered))
    links = {k: v for k, v in reply.links.items() if k == "next" or "link" not in names}
    return dataclasses.replace(reply, body=body, headers=headers, links=links)


def is_count(body: Any, total: int) -> bool:
    """Whether `total` may be from a key ``count``, which some services set to the ids sent."""
    parts = [body, *map(body.get, _ENVELOPES)] if isinstance(body, dict) else []
    return any(isinstance(part, dict) and str(part.get("count")) == str(total) for part in parts)


def sign_of_more(reply: Reply) -> str | None:
    """The key or header that plainly says that a described service's list has further pages."""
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
