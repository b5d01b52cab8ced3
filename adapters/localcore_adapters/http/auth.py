"""The tables ``[auth]`` and the options that replace them: where tokens come from and go to."""

import dataclasses
import os
import re
from dataclasses import dataclass
from pathlib import Path

from localcore_adapters.http.table import Table

_OAUTH_KEYS = ("token_url", "client_id_env", "client_secret_env", "token_scope", "token_audience")
OPTIONS = ("token_env", "token_file", *_OAUTH_KEYS)
_HOMES = {
    "GITHUB_TOKEN": "https://api.github.com",
    "OPENALEX_API_KEY": "https://api.openalex.org",
}
"""Variables that hold one host's token. Only the option ``token_env`` sends them to another."""
_HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")


@dataclass(frozen=True)
class Grant:
    """OAuth 2 client credentials. The client's secret is in `Auth.variable`."""

    url: str
    id_variable: str
    fields: dict[str, str]
    is_users_own: bool
    """The URL is from an option, not from a description that anyone may have written."""


@dataclass(frozen=True)
class Auth:
    """One source of tokens, and their place in a request. It holds no secret."""

    header: str
    query: str
    prefix: str
    is_basic: bool
    is_optional: bool
    hides: str
    """What the lists lack for the token's owner, where they depend on the viewer."""
    variable: str = ""
    file: Path | None = None
    grant: Grant | None = None
    home: str = ""
    """The only origin that its token may go to, if there is one."""

    @property
    def identity(self) -> str:
        """The token, or what stays the same while tokens are renewed. Empty if it is unset."""
        if self.grant:
            client = from_environment(self.grant.id_variable)
            return client and repr((client, self.grant.url, self.grant.fields))
        return f"file {self.file}" if self.file else from_environment(self.variable)

    @property
    def place(self) -> str:
        """Tokens with the same place are alternatives, and make a pool."""
        return f"?{self.query}" if self.query else self.header


def read_auths(root: Table, given: Table) -> list[Auth]:
    """Token options replace the first ``[auth]`` table, and the others with the same `place`."""
    tables = [root.child("auth", values) for values in root.one_or_more("auth")]
    described = list(map(_read_described, tables))
    first = tables[0] if tables else root.child("auth", {})
    if not (chosen := _read_chosen(first, given)):
        return described
    return chosen + [auth for auth in described if auth.place != chosen[0].place]


def _read_described(table: Table) -> Auth:
    table.allow("env", "header", "prefix", "query", "basic", "optional", "hides", *_OAUTH_KEYS)
    if not any(key in table for key in _OAUTH_KEYS):
        table.need("env")
        variable = _variable(table, "env", table.text("env"))
        home = _HOMES.get(variable, "")
        return dataclasses.replace(_read_place(table), variable=variable, home=home)
    if "env" in table:
        raise table.error("env", "cannot stand beside token_url; use client_secret_env")
    return _with_grant(_read_place(table), table, is_users_own=False)


def _read_chosen(first: Table, given: Table) -> list[Auth]:
    place = dataclasses.replace(_read_place(first), is_optional=False)
    oauth = [key for key in _OAUTH_KEYS if key in given]
    ways = [key for key in ("token_env", "token_file") if key in given] + oauth[:1]
    if len(ways) > 1:
        raise given.error(ways[0], f"cannot stand beside {ways[1]}; keep one of them")
    if oauth:
        table = dataclasses.replace(given, defaults=first if "token_url" in first else None)
        return [_with_grant(place, table, is_users_own="token_url" in given)]
    if "token_file" in given:
        if not isinstance(path := given.raw("token_file"), str | os.PathLike):
            raise given.error("token_file", "must be the path of a file")
        return [dataclasses.replace(place, file=Path(os.path.expanduser(path)).absolute())]
    return [
        dataclasses.replace(place, variable=_variable(given, "token_env", name))
        for name in listed(given, "token_env")
    ]


def _read_place(table: Table) -> Auth:
    if "query" in table and "header" in table:
        raise table.error("query", "cannot stand beside header; keep one of them")
    header = "Authorization" if table.flag("basic") else table.text("header", "Authorization")
    return Auth(
        header=header_name(table, "header", header),
        query=table.text("query"),
        prefix=header_value(table, "prefix", "" if "header" in table else "Bearer "),
        is_basic=table.flag("basic"),
        is_optional=table.flag("optional"),
        hides=table.text("hides"),
    )


def _with_grant(place: Auth, table: Table, *, is_users_own: bool) -> Auth:
    table.need("token_url", "client_id_env", "client_secret_env")
    client, secret = (
        _variable(table, key, table.text(key)) for key in ("client_id_env", "client_secret_env")
    )
    extras = (key for key in ("token_scope", "token_audience") if key in table)
    fields = {key.removeprefix("token_"): table.text(key) for key in extras}
    grant = Grant(table.text("token_url").strip(), client, fields, is_users_own)
    return dataclasses.replace(place, variable=secret, grant=grant)


def _variable(table: Table, key: str, name: str) -> str:
    # A pasted token is the usual mistake here, so the value is not repeated.
    if name not in os.environ and not re.fullmatch(r"[A-Z_][A-Z0-9_]*|[a-z_]+", name):
        raise table.error(key, "must name an environment variable, such as API_TOKEN")
    if not from_environment(name).isprintable():
        raise table.error(key, "names a variable with a line break or control code in it")
    return name


def from_environment(variable: str) -> str:
    return os.environ.get(variable, "").strip()


def listed(table: Table, key: str) -> list[str]:
    """Names, given as a list or with commas between."""
    if (value := table.raw(key)) is None:
        return []
    names = value.split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise table.error(key, "must be a name, or several with commas between")
    return [name.strip() for name in names]


def header_name(table: Table, key: str, name: str) -> str:
    if not _HEADER_NAME.fullmatch(name):
        raise table.error(key, "is not a valid name for a header")
    return name.lower()


def header_value(table: Table, key: str, default: str = "") -> str:
    """The text under `key`, which is to be sent in a header."""
    if not (value := table.text(key, default)).isprintable():
        raise table.error(key, "holds a line break or control code; remove it")
    return value
