"""Digests of what defines a service's graph, which name its memo."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from yarl import URL

from localcore.sources.secrets import is_secret
from localcore_adapters.http.table import Table
from localcore_adapters.http.urls import with_query

_RULES = ("empty_is_missing", "ids", "defaults", "neighbors", "outgoing", "incoming")
_PERSONAL_HEADERS = ("authorization", "cookie", "user-agent")
_RELEASED_SECRET = re.compile(
    r"(?!page|next)(.*[_-])?(api[_-]?key|(access)?token|secret|password)", re.IGNORECASE
)


@dataclass(frozen=True, repr=False)
class Definition:
    root: Table
    identity: object
    """For a preset: stands for its rules, so that correcting them orphans no crawl."""
    urls: Sequence[str]
    """The URL templates as written, with their secrets."""
    address: str
    """A template or the base URL, with its host as the user spelt it."""
    case: str
    vouched: frozenset[str]

    def fingerprint(self) -> str:
        """The same for every viewer and direction."""
        parameters = {k: v for k, v in self.root.parameters.items() if not is_secret(k)}
        return self._digest(self.urls, is_secret, parameters, "", is_mutual=False)

    def released(self, viewer: str, *, is_mutual: bool = False) -> str:
        """The fingerprint under which a memo of version 1 or 2 is stored.

        Those versions left out fewer secrets, and version 1 kept ``mutual`` apart.
        """
        host = spelt = URL(self.address).raw_host or ""
        with suppress(UnicodeError):  # They kept an IPv6 address as written, and made ß into ss.
            spelt = (urlsplit(self.address).hostname or "").encode("idna").decode()
        urls = [url.replace(host, spelt, 1) for url in self.urls]
        return self._digest(urls, _was_secret, self.root.parameters, viewer, is_mutual)

    def _digest(
        self,
        urls: Sequence[str],
        is_left_out: Callable[[str, str], bool],
        parameters: Mapping[str, str],
        viewer: str,
        is_mutual: bool,
    ) -> str:
        def without_secrets(url: str) -> str:
            pairs = URL(url, encoded=True).query.items()
            secret = [k for k, v in pairs if v and "{" not in v and is_left_out(k, v)]
            return with_query(url, {}, without=secret)

        headers = {
            name.lower(): value
            for name, value in self.root.table("headers").values.items()
            if not (is_left_out(name, "") or name.lower() in _PERSONAL_HEADERS)
        }
        named = {"the viewer": viewer, "vouched for": ",".join(sorted(self.vouched))}
        headers |= {name: value for name, value in named.items() if value}
        rules = self.identity or [_defining(self.root.raw(key)) for key in _RULES]
        resolved = list(map(without_secrets, urls)), headers, self.case, is_mutual
        text = json.dumps([1, rules, parameters, resolved], sort_keys=True, default=str)
        return f"http:{hashlib.sha256(text.encode()).hexdigest()}"


def _was_secret(name: str, value: str) -> bool:
    return _RELEASED_SECRET.fullmatch(name) is not None


def _defining(value: Any) -> Any:
    """A table without its URLs, which count as resolved, and without its rules for retrying."""
    if not isinstance(value, dict):
        return value
    kept = {k: v for k, v in value.items() if k not in ("url", "throttled", "transient")}
    return {k: v if k in ("body", "part") else _defining(v) for k, v in kept.items()}
