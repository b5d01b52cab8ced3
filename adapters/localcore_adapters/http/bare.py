"""What is assumed of a URL that comes without a description. Each guess can only loosen a bound."""

import re
from typing import Any

from localcore.sources.protocol import Options
from localcore_adapters.http import urls
from localcore_adapters.http.replies import Reply

OPTIONS = ("items", "id", "redirects")
_TOTAL = "total || total_count || totalCount || count"
_SIGN_OF_MORE = re.compile(
    r"next(url|page|cursor|token|pagetoken|offset)?|cursor|continue|(has)?more|hasnext(page)?"
)
_COUNT_OF_PAGES = ("totalpages", "pagecount", "numpages", "lastpage")
_ENVELOPES = ("meta", "paging", "pagination", "page_info", "pageInfo", "links", "_links")


def assumed_list(url: str, options: Options) -> dict[str, Any]:
    """The table ``neighbors``."""
    return {
        "url": url,
        "total": f"{_TOTAL} || (meta || pagination || paging || page_info | {_TOTAL})",
        "total_header": "X-Total-Count",
        "truncated": "truncated",
        "private": [403, "private == `true` && !(values(@)[?type(@) == 'array'][])"],
        "error": "error || errors || ok == `false` || success == `false` || status == 'error'",
        **{name: options[name] for name in OPTIONS if name in options},
    }


def sign_of_more(reply: Reply) -> str | None:
    """What in a first page says that the list goes on."""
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
