"""What a request carries to the configured origin alone, and what must never be written down."""

import base64
import re
from collections import defaultdict, deque
from urllib.parse import parse_qsl, quote, quote_plus, unquote, urlsplit

from localcore.sources.secrets import is_secret, may_be_secret
from localcore_adapters.http.auth import Auth, from_environment, header_name, header_value
from localcore_adapters.http.table import Table
from localcore_adapters.http.urls import with_query

_SECRET_HEADERS = ("authorization", "cookie")
_MARK = re.compile(r"\0([^\0]+)\0")
_SHORTEST_CONCEALED = 8
"""A shorter secret could be part of a cursor by chance."""
_GENERATIONS_KEPT = 8
"""Of a token that is renewed: replies that are under way may still echo an earlier one."""


class Credentials:
    """Headers, query parameters and sources of tokens, for one origin."""

    def __init__(self, auths: list[Auth], base_url: str) -> None:
        self.auths = auths
        self.base_url = base_url
        """As written. A token URL that starts with a slash lies under it."""
        self.headers: dict[str, str] = {}
        self.query: dict[str, str] = {}
        self.identity: dict[str, str] = {}
        """What may choose the graph, and so belongs in its fingerprint."""
        self._urls_seen = 0
        self._secrets = defaultdict[str, deque[str]](lambda: deque(maxlen=_GENERATIONS_KEPT))
        """Each spelling of each secret, newest last, under a label that no run changes."""
        for auth in auths:
            self.keep_secret(auth.variable, from_environment(auth.variable))

    def read_headers(self, table: Table) -> None:
        for name in table.values:
            value = self.headers[header_name(table, name, name)] = header_value(table, name)
            if is_secret(name) or name.lower() in _SECRET_HEADERS:
                self.keep_secret(name, value.rpartition(" ")[2])
            elif name.lower() != "user-agent":
                self.identity[name.lower()] = value

    def take_from(self, url: str) -> str:
        """Move a password or key that is written in `url` here, and return what is left."""
        parts = urlsplit(url)
        self._urls_seen += 1
        if parts.username or parts.password:
            user, password = unquote(parts.username or ""), unquote(parts.password or "")
            self.keep_secret("password", password or user)
            self.headers["authorization"] = self.basic("basic", f"{user}:{password}")
            self._drop_auths("authorization")
        for name, value in parse_qsl(parts.query):
            if "{" in value:
                continue
            if is_secret(name):
                self.query[name] = value
                self.keep_secret(name, value)
                self._drop_auths(f"?{name}")
            elif may_be_secret(name):
                # It could also choose the list, so it stays in its URL, and is only never shown.
                self.keep_secret(f"{name}{self._urls_seen}", value)
        return self.strip(url)

    def strip(self, url: str) -> str:
        """`url` without the secret parameters, which services echo in their links."""
        names = [*self.query, *(auth.query for auth in self.auths if auth.query)]
        return with_query(url, {}, without=names)

    def redact(self, text: str) -> str:
        """`text`, fit for a message."""
        secrets = [secret for kept in self._secrets.values() for secret in kept]
        for secret in sorted(secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def conceal(self, text: str) -> str:
        """`text`, fit for the cache; `reveal` puts the secrets of that later time back in."""
        for label, kept in self._secrets.items():
            for secret in reversed(kept):
                if len(secret) >= _SHORTEST_CONCEALED:
                    text = text.replace(secret, f"\0{label}\0")
        return text

    def reveal(self, text: str | None) -> str | None:
        return text and _MARK.sub(lambda mark: self._secrets.get(mark[1], [""])[-1], text)

    def keep_secret(self, name: str, secret: str) -> None:
        # Encoded forms come first: where they equal the plain one, it stood in a URL.
        forms = quote(secret, safe=""), quote(secret), quote_plus(secret), secret
        for number, form in enumerate(forms if secret else ()):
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
