"""Exactly one HTTP exchange, with aiohttp's errors put in words that hold no secret."""

import functools
import json
import os
import urllib.request
from collections.abc import Mapping
from typing import Any

import aiohttp
from yarl import URL

from localcore.errors import SourceError
from localcore_adapters.http import urls
from localcore_adapters.http.description import Description
from localcore_adapters.http.replies import Reply

_CONNECT_SECONDS = 10
_LONGEST_HEADER = 65_536
_TEXT_KEPT = 65_536


class Transient(Exception):
    """A failure that may pass."""


class Throttled(Transient):
    """The service asks for fewer requests."""


class Unintelligible(Transient):
    """From a service that has never answered, this more likely means a wrong address."""


class Unreachable(Unintelligible):
    """No connection could be made, which is never the fault of one list."""


class Transport:
    """The connections to one service. Create it on the loop that will use it."""

    def __init__(self, description: Description) -> None:
        self._description = description
        self._proxy_for = functools.cache(_proxy_from_environment)
        self._session = aiohttp.ClientSession(
            # Requests queue before they get here, so that no timeout runs while they wait.
            connector=aiohttp.TCPConnector(limit=0),
            timeout=aiohttp.ClientTimeout(
                total=description.limits.timeout, sock_connect=_CONNECT_SECONDS
            ),
            headers={"User-Agent": description.user_agent, "Accept": "application/json"},
            cookie_jar=aiohttp.DummyCookieJar(),
            middlewares=(_never_resend,),
            max_line_size=_LONGEST_HEADER,
            max_field_size=_LONGEST_HEADER,
        )

    async def aclose(self) -> None:
        await self._session.close()

    async def send(self, url: str, payload: Any, headers: Mapping[str, str]) -> Reply:
        """GET `url`, or POST a `payload` to it. No other origin is sent the credentials."""
        credentials = self._description.credentials
        origin = urls.origin_of(url)
        trusted = origin == self._description.origin
        target = urls.with_query(url, credentials.query) if trusted else url
        # aiohttp's errors hold the URL and the headers, so none is raised from or within.
        failure: Exception
        try:
            async with self._session.request(
                "GET" if payload is None else "POST",
                URL(target, encoded=True),
                json=payload,
                headers={**credentials.headers, **headers} if trusted else None,
                proxy=self._proxy_for(origin),
                allow_redirects=False,
            ) as response:
                return _reply(url, response, await self._read(response))
        except (aiohttp.ClientError, OSError, ValueError) as error:
            failure = self._translate(error, origin)
        raise failure

    async def _read(self, response: aiohttp.ClientResponse) -> bytearray:
        limit = self._description.limits.max_reply_mb
        data = bytearray()
        async for chunk in response.content.iter_any():
            data += chunk
            if len(data) > limit * 1e6:
                raise SourceError(
                    f"a reply is past the limit of {limit:g} MB; "
                    "ask for smaller pages, or raise the option max_reply_mb"
                )
        return data

    def _translate(self, error: Exception, origin: str) -> Exception:
        proxied = " through the proxy" if self._proxy_for(origin) else ""
        is_ours = origin == self._description.origin
        match error:
            case aiohttp.ClientSSLError():
                # A service that is restarting can fail a handshake too.
                return (Unreachable if is_ours else SourceError)(
                    f"no trusted TLS connection to {origin}{proxied} "
                    "(a private authority's certificate goes in SSL_CERT_FILE)"
                )
            case aiohttp.ClientHttpProxyError():
                return Unreachable(f"the proxy answered {error.status}")
            case aiohttp.ClientConnectorDNSError():
                return Unreachable(f"the host name was not found{proxied}")
            case aiohttp.ClientConnectorError():
                reason = os.strerror(error.errno) if error.errno else "failed"
                return Unreachable(f"no connection{proxied} ({reason})")
            case aiohttp.ConnectionTimeoutError():
                return Unreachable(f"no connection{proxied} within {_CONNECT_SECONDS} s")
            case TimeoutError():
                return Transient(f"no reply within {self._description.limits.timeout:g} s")
            case aiohttp.ClientResponseError():
                return Unintelligible("the reply is not valid HTTP")
            case ValueError():
                return SourceError(
                    f"no request to {origin} could be made{proxied}; check the address",
                    fatal=is_ours,
                )
        return Transient("the reply was cut short")


async def _never_resend(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """aiohttp answers these errors by sending the request again, which no budget would count."""
    try:
        return await send(request)
    except aiohttp.ClientConnectorError:
        raise
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError):
        pass
    raise Transient("the connection was dropped")


def _proxy_from_environment(origin: str) -> str | None:
    # aiohttp's own trust_env would also send passwords from ~/.netrc.
    scheme, _, host = origin.partition("://")
    proxies = urllib.request.getproxies()
    proxy = proxies.get(scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(host):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _reply(url: str, response: aiohttp.ClientResponse, data: bytearray) -> Reply:
    headers = {name.lower(): value for name, value in response.headers.items()}
    headers["link"] = ", ".join(response.headers.getall("Link", ()))
    try:
        return Reply(url, response.status, headers, _parse(data, response.charset), is_json=True)
    except (ValueError, LookupError, RecursionError):
        text = data[:_TEXT_KEPT].decode(errors="replace")
        return Reply(url, response.status, headers, text, is_json=False)


def _parse(data: bytearray, charset: str | None) -> Any:
    try:
        return json.loads(data)
    except UnicodeDecodeError:
        return json.loads(data.decode(charset or "utf-8"))
