"""Tokens while a run lasts: fixed ones, those in a file that rotates, and OAuth 2's."""

import asyncio
import contextlib
import math
import time
from pathlib import Path
from urllib.parse import quote_plus

from localcore.errors import SourceError
from localcore.sources.protocol import charge_extra_request
from localcore_adapters.http.auth import Auth, Grant, from_environment
from localcore_adapters.http.credentials import Credentials
from localcore_adapters.http.pacing import Limits, retry_after
from localcore_adapters.http.replies import Reply
from localcore_adapters.http.small_files import read_small_text
from localcore_adapters.http.transport import TRANSIENT, Transient, Transport

_LOOKS_AT_A_FILE = 5
_EARLIEST_RENEWAL = 60
"""A token is renewed this many seconds before it expires, or a tenth of its life if less."""


class Token:
    """A fixed token, from an environment variable."""

    def __init__(self, auth: Auth, name: str, value: str) -> None:
        self.auth, self.name, self.value = auth, name, value
        self.has_worked = False

    async def current(self) -> str:
        """The value to send now."""
        return self.value

    async def renew(self, refused: str) -> bool:
        """After a 401 for the value `refused`: whether `current` will give another."""
        return False


class FileToken(Token):
    """One line of a file that another program keeps fresh."""

    def __init__(
        self, auth: Auth, path: Path, line: int, credentials: Credentials, limits: Limits
    ) -> None:
        where = f"line {line + 1} of " if line else ""
        super().__init__(auth, f"the token in {where}the file {path}", "")
        self._path, self._line, self._credentials, self._limits = path, line, credentials, limits
        self._read()

    async def renew(self, refused: str) -> bool:
        # The other program may be a moment late, or half way through writing.
        for look in range(_LOOKS_AT_A_FILE if self.has_worked else 0):
            if self._read() != refused:
                return True
            await asyncio.sleep(self._limits.retry_wait(look + 1))
        return self._read() != refused

    def _read(self) -> str:
        with contextlib.suppress(SourceError, IndexError):
            self.value = read_token_file(self._path)[self._line]
            self._credentials.keep_secret(f"file{self._line}", self.value)
        return self.value


def read_token_file(path: Path) -> list[str]:
    """The tokens, one to a line. No message has the path, which may be a pasted token."""
    try:
        lines = map(str.strip, (read_small_text(path) or "").splitlines())
        tokens = list(dict.fromkeys(line for line in lines if line and not line.startswith("#")))
    except OSError as error:
        problem = f"cannot be read ({error.strerror}); check the path"
    except ValueError:
        problem = "is not text; save it as UTF-8"
    else:
        if tokens and all(map(_looks_like_a_token, tokens)):
            return tokens
        problem = "must hold a token, or one on each line, and nothing else; correct it"
    raise SourceError(f"the file that the option token_file names {problem}", fatal=True)


def _looks_like_a_token(text: str) -> bool:
    return text.isascii() and text.isprintable() and not set(text) & set(' "{')


class OAuthToken(Token):
    """A token from the client credentials grant of RFC 6749. The caller has checked `url`."""

    def __init__(
        self,
        auth: Auth,
        grant: Grant,
        url: str,
        credentials: Credentials,
        transport: Transport,
    ) -> None:
        variables = f"the environment variables {grant.id_variable} and {auth.variable}"
        super().__init__(auth, f"the client in {variables}", "")
        self._grant, self._url = grant, url
        self._credentials, self._transport = credentials, transport
        self._lock = asyncio.Lock()
        self._renew_at = 0.0
        self._ways = [self._in_header, self._in_form]
        """The RFC has servers accept the secret in a header, but many accept only the form."""
        self._refusal: SourceError | None = None

    async def current(self) -> str:
        async with self._lock:
            if self._refusal:
                raise self._refusal
            if time.time() >= self._renew_at:
                await self._obtain()
        return self.value

    async def renew(self, refused: str) -> bool:
        if refused == self.value:
            self._renew_at = 0
        return True

    async def _obtain(self) -> None:
        """Get a token with the request that the caller has paid for, and then pay for the caller's.

        In that order, the token is obtained even if waiting pages hold the whole budget.
        """
        asked = time.time()
        reply = await self._ask()
        if reply.status in (400, 401, 403) and len(self._ways) > 1:
            del self._ways[0]
            charge_extra_request(is_retry=False)
            reply = await self._ask()
        body = reply.body if isinstance(reply.body, dict) else {}
        token = body.get("access_token")
        if not (reply.succeeded and isinstance(token, str) and token and token.isprintable()):
            self._refusal = SourceError(self._explain(reply), fatal=True)
            raise self._refusal
        del self._ways[1:]
        self._credentials.keep_secret(f"{self.auth.variable} token", token)
        self.value, self._renew_at = token, math.inf
        with contextlib.suppress(ValueError):
            if 0 < (life := float(str(body.get("expires_in")))) < math.inf:
                self._renew_at = asked + life - min(life / 10, _EARLIEST_RENEWAL)
        charge_extra_request(is_retry=False)

    async def _ask(self) -> Reply:
        client, secret = map(from_environment, (self._grant.id_variable, self.auth.variable))
        fields, headers = self._ways[0](client, secret)
        fields |= {"grant_type": "client_credentials", **self._grant.fields}
        try:
            reply = await self._transport.send(self._url, headers, {}, form=fields)
        except Transient as failure:
            raise type(failure)(f"at the token URL, {failure}") from None
        except SourceError as error:
            raise SourceError(f"at the token URL, {error}", fatal=True) from None
        if reply.status == 429 or reply.status in TRANSIENT:
            problem = f"the token URL answered {reply.status}"
            raise Transient(problem, wait=retry_after(reply.headers) or 0)
        return reply

    def _in_header(self, client: str, secret: str) -> tuple[dict[str, str], dict[str, str]]:
        pair = f"{quote_plus(client)}:{quote_plus(secret)}"
        return {}, {"authorization": self._credentials.basic(f"{self.auth.variable} basic", pair)}

    def _in_form(self, client: str, secret: str) -> tuple[dict[str, str], dict[str, str]]:
        return {"client_id": client, "client_secret": secret}, {}

    def _explain(self, reply: Reply) -> str:
        if 300 <= reply.status < 400:
            return "the token URL redirects, and a secret never follows; give its final address"
        if reply.status not in (400, 401, 403):
            return f"the token URL answered {reply.status} with no access_token; check its address"
        code = reply.body.get("error") if isinstance(reply.body, dict) else None
        said = f" {self._credentials.redact(code)[:200]!r}" if isinstance(code, str) else ""
        return f"the token URL answered {reply.status}{said}; check token_scope, and {self.name}"
