"""Exactly one HTTP exchange, with aiohttp's errors put in words that hold no secret."""

import functools
import ipaddress
import json
import os
import re
import urllib.request
from collections.abc import Mapping
from typing import Any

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


class TimedOut(Transient):
    """The request took the service too long."""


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
        self,
        url: str,
        headers: Mapping[str, str],
        query: Mapping[str, str],
        payload: Any = None,
        form: Mapping[str, str] | None = None,
    ) -> Reply:
        """GET `url`, or POST a `payload` to it. No other origin is sent any credentials.

        A `form` is for the token URL, which may be on any origin that has been checked.
        """
        origin = urls.origin_of(url)
        if not (is_own := origin == self._description.origin) and form is None:
            credentials = self._description.credentials
            if credentials.conceal(text := json.dumps(payload, ensure_ascii=False)) != text:
                raise SourceError(f"it pointed to {origin}, which is sent no request with a secret")
            url, headers, query = credentials.for_other_host(url), {}, {}
        # On loopback a form's secrets may be in the clear, so there they pass no proxy.
        proxy = None if form and is_loopback(origin) else self._proxy_for(origin)
        # aiohttp's errors hold the URL and the headers, so ours is raised outside the `except`.
        failure: Exception
        try:
            async with self._session.request(
                "GET" if payload is None and form is None else "POST",
                URL(urls.with_query(url, query) if query else url, encoded=True),
                headers=headers,
                json=payload,
                data=form,
                proxy=proxy,
                allow_redirects=False,
            ) as response:
                body, is_json = _parse(await self._read(response), response)
                links = _links(response) if "link" in response.headers else {}
                return Reply(url, is_own, response.status, response.headers, links, body, is_json)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            failure = self._translate(error, origin, proxy)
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
                return TimedOut(f"no reply within {self._description.limits.timeout:g} s")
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
    """Keep aiohttp from sending a request again after these errors: no budget would count it."""
    try:
        return await send(request)
    except aiohttp.ClientConnectorError:
        raise
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError):
        pass
    raise Transient("the connection was dropped")


def _proxy_from_environment(origin: str) -> str | None:
    # aiohttp's own trust_env would also send passwords from ~/.netrc.
    scheme, host = (url := URL(origin)).scheme, url.raw_authority
    proxies = urllib.request.getproxies()
    setting = scheme if proxies.get(scheme) else "all"
    if not (proxy := proxies.get(setting)) or urllib.request.proxy_bypass(host):
        return None
    kind, has_kind, _ = proxy.lower().partition("://")
    if has_kind and kind not in ("http", "https"):
        raise SourceError(
            f"{setting}_proxy names a {kind} proxy, and only HTTP proxies can be used; "
            f"put one in {scheme}_proxy, or list {url.raw_host} in no_proxy",
            fatal=True,
        )
    return proxy if has_kind else f"http://{proxy}"


def is_loopback(origin: str) -> bool:
    host = URL(origin).raw_host or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _links(response: aiohttp.ClientResponse) -> dict[str, str]:
    """Each relation's first target, as it was sent.

    aiohttp quotes a target anew, which breaks a signed URL. It takes ``rel="next last"`` for one
    relation, and ``REL`` for none.
    """
    try:
        links = list(response.links.values())
        targets = re.findall("<([^<>]*)>", ",".join(response.headers.getall("link")))
        as_sent = {str(response.url.join(URL(target))): target for target in targets}
    except ValueError:
        raise SourceError("a Link header holds something that is not a URL") from None
    return {
        relation: as_sent.get(url := str(link["url"]), url)
        for link in reversed(links)
        for name, value in link.items()
        if name.lower() == "rel"
        for relation in str(value).lower().split()
    }


def _parse(data: bytearray, response: aiohttp.ClientResponse) -> tuple[Any, bool]:
    """The JSON, or else the start of the text; and which it is."""
    try:
        try:
            return json.loads(data), True
        except UnicodeDecodeError:
            return json.loads(data.decode(response.charset or "utf-8")), True
    except (ValueError, LookupError, RecursionError):
        return data[:_TEXT_KEPT].decode(errors="replace"), False
