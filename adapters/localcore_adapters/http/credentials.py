"""The secrets that go to the configured origin alone, and are kept out of messages and memos."""

import base64
import re
from collections import defaultdict, deque
from urllib.parse import quote, quote_plus

from yarl import URL

from localcore.errors import UsageError
from localcore.sources.secrets import is_secret, may_be_secret
from localcore_adapters.http.auth import Auth, from_environment, header_name, header_value
from localcore_adapters.http.table import Table
from localcore_adapters.http.urls import encode, with_query

_MARK = re.compile(r"\0([^\0]+)\0")
_SHORTEST_CONCEALED = 8
"""A shorter secret could be part of a cursor by chance."""
_GENERATIONS_KEPT = 8
"""How many values of a renewed token are hidden. Replies under way may echo an earlier one."""


class Credentials:
    """Headers, query parameters and sources of tokens, for one origin."""

    def __init__(self, auths: list[Auth], base_url: str) -> None:
        self.auths = auths
        self.withheld: list[Auth] = []
        """The sources of tokens that belong to another host."""
        self.base_url = base_url
        """As written. A token URL that starts with a slash lies under it."""
        self.headers: dict[str, str] = {}
        self.query: dict[str, str] = {}
        self._urls_seen = 0
        self._written: set[str] = set()
        """The secrets that stand in a URL, a header or an option."""
        self._secrets = defaultdict[str, deque[str]](lambda: deque(maxlen=_GENERATIONS_KEPT))
        """Each spelling of each secret, newest last, under a label that no run changes."""
        for auth in auths:
            self.keep_secret(auth.variable, from_environment(auth.variable))

    @property
    def identity(self) -> str:
        """Secret text that is equal for equal credentials, and empty where there are none."""
        return "\n".join(sorted({*self._written, *(auth.identity for auth in self.auths)} - {""}))

    def read_headers(self, table: Table) -> None:
        for name in table.values:
            value = self.headers[header_name(table, name, name)] = header_value(table, name)
            if is_secret_header(name):
                self._written.add(value)  # Whole, as any of several cookies may be the session.
                self.keep_secret(name, value.rpartition(" ")[2])
            elif may_be_secret(name):
                self.keep_secret(name, value)

    def take(self, name: str, secret: str) -> None:
        """Note a secret that was given as it is, rather than by the name of a variable."""
        self._written.add(secret)
        self.keep_secret(name, secret)

    def take_from(self, url: str) -> str:
        """Move a password or key that is written in `url` here, and return what is left."""
        parts = URL(url, encoded=True)
        self._urls_seen += 1
        if parts.user or parts.password:
            login = f"{parts.user or ''}:{parts.password or ''}"
            self.keep_secret("password", parts.password or parts.user or "")
            self._written.add(login)
            self.headers["authorization"] = self.basic("basic", login)
            self._drop_auths("authorization")
        for name, value in parts.query.items():
            if not value or "{" in value:
                continue
            if is_secret(name, value):
                if self.query.setdefault(name, value) != value:
                    raise UsageError(f"the URLs give the secret {name} two values; give it one")
                self.take(name, value)
                self._drop_auths(f"?{name}")
            elif may_be_secret(name):
                # It could also choose the list, so it stays in its URL. With its name in front,
                # even a short one can be concealed.
                self.keep_secret(f"{name}{self._urls_seen}", value)
                if len(value) < _SHORTEST_CONCEALED:
                    self.keep_secret(f"pair{self._urls_seen}{name}", value, f"{encode(name)}=")
        return self.strip(url)

    def keep_to(self, origin: str) -> None:
        """Withhold the tokens that belong to another origin."""
        self.withheld = [auth for auth in self.auths if auth.home not in ("", origin)]
        self.auths = [auth for auth in self.auths if auth not in self.withheld]

    def strip(self, url: str) -> str:
        """`url` without the secret parameters, which services echo in their links."""
        names = [*self.query, *(auth.query for auth in self.auths if auth.query)]
        return with_query(url, {}, without=names)

    def for_other_host(self, url: str) -> str:
        """`url` without the parameters that hold a secret, under whatever name."""
        path, _, query = url.partition("?")
        pairs = [pair for pair in query.split("&") if pair and self.conceal(pair) == pair]
        return f"{path}?{'&'.join(pairs)}" if pairs else path

    def redact(self, text: str) -> str:
        """`text` with stars for its secrets, for a message."""
        secrets = [secret for kept in self._secrets.values() for secret in kept]
        for secret in sorted(secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def conceal(self, text: str) -> str:
        """`text` with labels for its secrets, for the cache. `reveal` puts current ones back."""
        for label, kept in self._secrets.items():
            for secret in reversed(kept):
                if len(secret) >= _SHORTEST_CONCEALED or "=" in secret[1:]:
                    text = text.replace(secret, f"\0{label}\0")
        return text

    def storable(self, token: str) -> str:
        """A paging token without its secrets, for the cache."""
        return self.conceal(
            self.strip(token) if token.startswith(("http://", "https://")) else token
        )

    def reveal(self, text: str | None) -> str | None:
        return text and _MARK.sub(lambda mark: self._secrets.get(mark[1], [""])[-1], text)

    def keep_secret(self, name: str, secret: str, prefix: str = "") -> None:
        # Encoded forms come first: where they equal the plain one, it stood in a URL.
        forms = quote(secret, safe=""), quote(secret), quote_plus(secret), secret
        for number, form in enumerate(prefix + form for form in forms if secret):
            if form in (kept := self._secrets[f"{name}.{number}"]):
                kept.remove(form)
            kept.append(form)

    def basic(self, name: str, user_and_password: str) -> str:
        """The value of an Authorization header, which is a secret too."""
        encoded = base64.b64encode(user_and_password.encode()).decode()
        self.keep_secret(name, encoded)
        return f"Basic {encoded}"

    def _drop_auths(self, place: str) -> None:
        self.auths = [auth for auth in self.auths if auth.place != place]


def is_secret_header(name: str) -> bool:
    return is_secret(name) or name.lower() in ("authorization", "cookie")
