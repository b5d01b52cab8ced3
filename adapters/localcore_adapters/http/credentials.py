"""What a request carries to the configured origin alone, and what must never be written down."""

import base64
import os
import re
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, quote, quote_plus, unquote, urlsplit

from localcore.errors import SourceError
from localcore.sources.secrets import is_secret, may_be_secret
from localcore_adapters.http.table import Table
from localcore_adapters.http.urls import with_query

_SECRET_HEADERS = ("authorization", "cookie")
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
_MARK = re.compile(r"\0([^\0]+)\0")
_SHORTEST_CONCEALED = 8
"""A shorter secret could be part of a cursor by chance."""


@dataclass(repr=False)
class Credentials:
    """Headers and query parameters for one origin."""

    headers: dict[str, str] = field(default_factory=dict)
    query: dict[str, str] = field(default_factory=dict)
    variables: list[str] = field(default_factory=list)
    """The environment variables that secrets are looked for in."""
    identity: dict[str, str] = field(default_factory=dict)
    """The headers that may choose the graph, and so belong in its fingerprint."""
    _urls_seen: int = 0
    _unset: list[str] = field(default_factory=list)
    _secrets: dict[str, str] = field(default_factory=dict)
    """Each spelling of each secret, under a label that is the same in every run."""

    def read_headers(self, table: Table) -> None:
        for name in table.values:
            value = header_value(table, name)
            self._set_header(table, name, name, value)
            if is_secret(name) or name.lower() in _SECRET_HEADERS:
                self._keep_secret(name, value.rpartition(" ")[2])
            elif name.lower() != "user-agent":
                self.identity[name.lower()] = value

    def read_auth(self, table: Table) -> None:
        table.allow("env", "header", "prefix", "query", "basic", "optional")
        table.need("env")
        variable = table.text("env")
        # A pasted token is the usual mistake here, so the value is not repeated.
        if variable not in os.environ and not re.fullmatch(r"[A-Z_][A-Z0-9_]*|[a-z_]+", variable):
            raise table.error("env", "must name an environment variable, such as API_TOKEN")
        if "query" in table and "header" in table:
            raise table.error("query", "cannot stand beside header; keep one of them")
        basic, optional = table.flag("basic"), table.flag("optional")
        header, query = table.text("header", "Authorization"), table.text("query")
        prefix = header_value(table, "prefix", "" if "header" in table else "Bearer ")
        self.variables.append(variable)
        secret = os.environ.get(variable, "").strip()
        if not secret:
            self._unset += [] if optional else [variable]
            return
        if not secret.isprintable():
            raise table.error("env", "names a variable with a line break or control code in it")
        self._keep_secret(variable, secret)
        if query:
            self.query[query] = secret
        elif basic:
            self._set_basic(secret)
        else:
            self._set_header(table, "header", header, prefix + secret)

    def take_from(self, url: str) -> str:
        """Move a password or key that is written in `url` here, and return what is left."""
        parts = urlsplit(url)
        self._urls_seen += 1
        if parts.username or parts.password:
            user, password = unquote(parts.username or ""), unquote(parts.password or "")
            self._keep_secret("password", password or user)
            self._set_basic(f"{user}:{password}")
        for name, value in parse_qsl(parts.query):
            if "{" in value:
                continue
            if is_secret(name):
                self.query[name] = value
                self._keep_secret(name, value)
            elif may_be_secret(name):
                # It could also choose the list, so it stays in its URL, and is only never shown.
                self._keep_secret(f"{name}{self._urls_seen}", value)
        return self.strip(url)

    def require(self) -> None:
        """Checked before a request rather than on opening, since the cache needs no secret."""
        if self._unset:
            name = self._unset[0]
            raise SourceError(f"the environment variable {name} is not set; set it", fatal=True)

    @property
    def advice(self) -> str:
        """What to do when the service refuses us."""
        if not self.variables:
            return "put a token in an environment variable, and name that with the option token_env"
        names = " and ".join(self.variables)
        if all(os.environ.get(variable) for variable in self.variables):
            return f"check the token in the environment variable {names}"
        return f"put a token in the environment variable {names}"

    def strip(self, url: str) -> str:
        """`url` without the secret parameters, which services echo in their links."""
        return with_query(url, {}, without=self.query)

    def redact(self, text: str) -> str:
        """`text`, fit for a message."""
        for secret in sorted(self._secrets.values(), key=len, reverse=True):
            text = text.replace(secret, "***")
        return text

    def conceal(self, text: str) -> str:
        """`text`, fit for the cache; `reveal` puts the secrets of that later time back in."""
        for label, secret in self._secrets.items():
            if len(secret) >= _SHORTEST_CONCEALED:
                text = text.replace(secret, f"\0{label}\0")
        return text

    def reveal(self, text: str) -> str:
        return _MARK.sub(lambda mark: self._secrets.get(mark[1], ""), text)

    def _keep_secret(self, name: str, secret: str) -> None:
        if secret:
            # Encoded forms come first: where they equal the plain one, it stood in a URL.
            forms = quote(secret, safe=""), quote(secret), quote_plus(secret), secret
            self._secrets |= {f"{name}.{number}": form for number, form in enumerate(forms)}

    def _set_basic(self, user_and_password: str) -> None:
        encoded = base64.b64encode(user_and_password.encode()).decode()
        self._keep_secret("basic", encoded)
        self.headers["authorization"] = f"Basic {encoded}"

    def _set_header(self, table: Table, key: str, name: str, value: str) -> None:
        if not _HEADER_NAME.fullmatch(name):
            raise table.error(key, "is not a valid name for a header")
        self.headers[name.lower()] = value


def header_value(table: Table, key: str, default: str = "") -> str:
    """The text under `key`, which is to be sent in a header."""
    if not (value := table.text(key, default)).isprintable():
        raise table.error(key, "holds a line break or control code; remove it")
    return value
