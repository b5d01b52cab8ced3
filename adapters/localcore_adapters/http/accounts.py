"""Who a request is sent as. Several accounts make a pool, in which each has its own quota."""

import logging
from collections import defaultdict
from dataclasses import dataclass

from yarl import URL

from localcore.errors import SourceError
from localcore_adapters.http import urls
from localcore_adapters.http.auth import Auth, Grant, from_environment
from localcore_adapters.http.credentials import Credentials
from localcore_adapters.http.description import Description
from localcore_adapters.http.tokens import FileToken, OAuthToken, Token, read_token_file
from localcore_adapters.http.transport import Transport, is_loopback

logger = logging.getLogger("localcore")


@dataclass(repr=False)
class Signature:
    """What one request carries."""

    headers: dict[str, str]
    query: dict[str, str]
    values: dict[Token, str]

    def note_accepted(self) -> None:
        for token in self.values:
            token.has_worked = True

    async def renew(self) -> bool:
        """After a 401: whether the account's next signature will differ."""
        return any([await token.renew(value) for token, value in self.values.items()])


class Account:
    """One token for each place in a request. Without any, it is the anonymous user."""

    def __init__(self, tokens: list[Token], credentials: Credentials) -> None:
        self._tokens, self._credentials = tokens, credentials
        self.name = " and ".join(dict.fromkeys(token.name for token in tokens))

    async def sign(self) -> Signature:
        credentials = self._credentials
        signature = Signature(dict(credentials.headers), dict(credentials.query), {})
        for token in self._tokens:
            auth = token.auth
            value = signature.values[token] = await token.current()
            if auth.query:
                signature.query[auth.query] = value
            elif auth.is_basic:
                signature.headers[auth.header] = credentials.basic(f"{token.name} basic", value)
            else:
                signature.headers[auth.header] = auth.prefix + value
        return signature

    @property
    def advice(self) -> str:
        """What to do when the service refuses it."""
        if self.name:
            return f"check {self.name}"
        if withheld := self._credentials.withheld:
            return _how_to_send(withheld[0])
        if names := " or ".join(auth.variable for auth in self._credentials.auths):
            return f"put a token in the environment variable {names}"
        return "put a token in an environment variable, and name that with the option token_env"


def open_accounts(description: Description, transport: Transport) -> list[Account]:
    """Called before the first request, so that a run that answers from the cache needs no token."""
    credentials = description.credentials
    for auth in credentials.withheld:
        if auth.identity:
            logger.warning("%s is sent no token: %s", description.origin, _how_to_send(auth))
    places = defaultdict[str, list[Token]](list)
    for auth in credentials.auths:
        for token in _open_tokens(auth, description, transport):
            places[auth.place].append(token)
    size = max(map(len, places.values()), default=1)
    if any(len(tokens) not in (1, size) for tokens in places.values()):
        raise SourceError(
            f"the pools for {' and '.join(places)} differ in size, so their tokens cannot be "
            "paired; give each as many, or just one",
            fatal=True,
        )
    # Two variables that hold the same token share a quota, so they make one account.
    members = {
        tuple(token.value or token.name for token in tokens): tokens
        for tokens in ([pool[i % len(pool)] for pool in places.values()] for i in range(size))
    }
    hides = next((t.auth.hides for pool in places.values() for t in pool if t.auth.hides), "")
    if hides and len(members) > 1:
        raise SourceError(
            f"the lists of {description.origin} depend on the viewer, so a pool of tokens would "
            "mix several graphs; give one token",
            fatal=True,
        )
    if hides:
        logger.warning("with a token, the lists of %s lack %s", description.origin, hides)
    return [Account(tokens, credentials) for tokens in members.values()]


def _how_to_send(auth: Auth) -> str:
    return (
        f"{auth.variable} is for {auth.home}; if it holds a token for this host, "
        f"add --option token_env={auth.variable}"
    )


def _open_tokens(auth: Auth, description: Description, transport: Transport) -> list[Token]:
    credentials = description.credentials
    if auth.file:
        lines = range(len(read_token_file(auth.file)))
        return [FileToken(auth, auth.file, i, credentials, description.limits) for i in lines]
    variables = [auth.grant.id_variable, auth.variable] if auth.grant else [auth.variable]
    unset = [name for name in variables if not from_environment(name)]
    if auth.is_optional and unset == variables:
        return []
    url = _token_url(auth.grant, description) if auth.grant else ""
    if unset:
        raise SourceError(f"the environment variable {unset[0]} is not set; set it", fatal=True)
    if auth.grant:
        return [OAuthToken(auth, auth.grant, url, credentials, transport)]
    name = f"the token in the environment variable {auth.variable}"
    return [Token(auth, name, from_environment(auth.variable))]


def _token_url(grant: Grant, description: Description) -> str:
    """The address that the client's secret may be sent to."""
    base = description.credentials.base_url or description.origin
    try:
        text = urls.join_base(base, grant.url) if grant.url.startswith("/") else grant.url
        origin, rest = urls.split_origin(text)
    except ValueError:
        problem = "must start with https:// and a host, or with /"
    else:
        if "@" in URL(text, encoded=True).raw_authority:
            problem = "cannot hold a password; use client_id_env and client_secret_env"
        elif not (origin.startswith("https://") or is_loopback(origin)):
            problem = "would send the client's secret in the clear; use https://"
        elif origin != description.origin and not grant.is_users_own:
            problem = (
                "is not on the service's own host; if you trust it with the client's secret, "
                f"set the option token_url to {origin}{rest.partition('?')[0]}"
            )
        else:
            return origin + urls.escape_unsafe(rest)
    raise SourceError(f"token_url {problem}", fatal=True)
