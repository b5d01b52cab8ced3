"""Exactly one HTTP exchange, with aiohttp's errors put in words that hold no secret."""

import functools
import ipaddress
import json
import os
import urllib.request
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

import aiohttp
from yarl import URL

from localcore.errors import SourceError
from localcore_adapters.http import urls
from localcore_adapters.http.description import Description
from localcore_adapters.http.replies import Reply

TRANSIENT = frozenset({202, 408, 425, *range(500, 600)}) - {501, 505}
_CONNECT_SECONDS = 10
_LONGEST_HEADER = 65_536
_TEXT_KEPT = 65_536
# Parsed, a value takes some 60 bytes and a list or object up to 200, however short its text.
_BYTES_PER_VALUE, _BYTES_PER_CONTAINER = 8, 32


class Transient(Exception):
    """A failure that may pass. All requests hold back for `wait` seconds."""

    def __init__(self, problem: str, wait: float = 0) -> None:
        super().__init__(problem)
        self.wait = wait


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

    @functools.cached_property
    def _session(self) -> aiohttp.ClientSession:
        description = self._description
        return aiohttp.ClientSession(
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

    async def send(
        self, url: str, payload: Any, headers: Mapping[str, str], query: Mapping[str, str]
    ) -> Reply:
        """GET `url`, or POST a `payload` to it. No other origin is sent `headers` or `query`."""
        origin = urls.origin_of(url)
        if origin != self._description.origin:
            headers = query = {}
        method, proxy = "GET" if payload is None else "POST", self._proxy_for(origin)
        return await self._exchange(method, url, query, proxy, json=payload, headers=headers)

    async def send_form(
        self, url: str, fields: Mapping[str, str], headers: Mapping[str, str]
    ) -> Reply:
        """POST secrets. On loopback they may be in the clear, so there they pass no proxy."""
        origin = urls.origin_of(url)
        proxy = None if is_loopback(origin) else self._proxy_for(origin)
        return await self._exchange("POST", url, {}, proxy, data=fields, headers=headers)

    async def _exchange(
        self, method: str, url: str, query: Mapping[str, str], proxy: str | None, **parts: Any
    ) -> Reply:
        # aiohttp's errors hold the URL and the headers, so none is raised from or within.
        failure: Exception
        try:
            target = URL(urls.with_query(url, query), encoded=True)
            async with self._session.request(
                method, target, proxy=proxy, allow_redirects=False, **parts
            ) as response:
                return _reply(url, response, await self._read(response))
        except (aiohttp.ClientError, OSError, ValueError) as error:
            failure = self._translate(error, urls.origin_of(url), proxy)
        raise failure

    async def _read(self, response: aiohttp.ClientResponse) -> bytearray:
        limit = self._description.limits.max_reply_mb
        data, values, containers = bytearray(), 0, 0
        while not response.content.at_eof():
            data += (chunk := await response.content.readany())
            values += chunk.count(b",")
            containers += chunk.count(b"[") + chunk.count(b"{")
            size = max(len(data), values * _BYTES_PER_VALUE, containers * _BYTES_PER_CONTAINER)
            if size > limit * 1e6:
                problem = "is past" if size == len(data) else "has too many values for"
                raise SourceError(
                    f"a reply {problem} the limit of {limit:g} MB; "
                    "ask for smaller pages, or raise the option max_reply_mb"
                )
        return data

    def _translate(self, error: Exception, origin: str, proxy: str | None) -> Exception:
        proxied = " through the proxy" if proxy else ""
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
    setting = scheme if proxies.get(scheme) else "all"
    if not (proxy := proxies.get(setting)) or urllib.request.proxy_bypass(host):
        return None
    kind, has_kind, _ = proxy.lower().partition("://")
    if has_kind and kind not in ("http", "https"):
        raise SourceError(
            f"{setting}_proxy names a {kind} proxy, and only HTTP proxies can be used; "
            f"put one in {scheme}_proxy, or list {urlsplit(origin).hostname} in no_proxy",
            fatal=True,
        )
    return proxy if has_kind else f"http://{proxy}"


def is_loopback(origin: str) -> bool:
    host = urlsplit(origin).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _reply(url: str, response: aiohttp.ClientResponse, data: bytearray) -> Reply:
    headers = {name.lower(): value for name, value in response.headers.items()}
    headers["link"] = ", ".join(response.headers.getall("Link", ()))
    try:
        return Reply(url, response.status, headers, _parse(data, response), is_json=True)
    except (ValueError, LookupError, RecursionError):
        text = data[:_TEXT_KEPT].decode(errors="replace")
        return Reply(url, response.status, headers, text, is_json=False)


def _parse(data: bytearray, response: aiohttp.ClientResponse) -> Any:
    try:
        return json.loads(data)
    except UnicodeDecodeError:
        return json.loads(data.decode(response.charset or "utf-8"))
