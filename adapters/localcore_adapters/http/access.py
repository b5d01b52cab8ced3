"""How a service is approached: credentials and limits, from a description and the options."""

import dataclasses

from yarl import URL

from localcore.sources.secrets import is_secret, may_be_secret
from localcore_adapters.http import auth
from localcore_adapters.http.credentials import Credentials
from localcore_adapters.http.pacing import RESET_FORMATS, Limits
from localcore_adapters.http.table import Table

_LIMITS = tuple(field.name for field in dataclasses.fields(Limits))
OPTIONS = (*_LIMITS, "share", "user_agent", "viewer", *auth.OPTIONS)


def read_credentials(root: Table, given: Table) -> Credentials:
    base_url = (given if "base_url" in given else root).text("base_url").strip()
    credentials = Credentials(auth.read_auths(root, given), base_url)
    credentials.read_headers(root.table("headers"))
    for name, value in root.parameters.items():
        if may_be_secret(name):
            (credentials.take if is_secret(name) else credentials.keep_secret)(name, value)
    return credentials


def hosted_limits(root: Table, origin: str) -> Table:
    """``limits``, under ``hosted`` where the origin is one of the service's public hosts."""
    limits = root.table("limits")
    limits.allow(*_LIMITS)
    hosted = root.table("hosted", limits)
    hosted.allow("domains", "needs_user_agent", *_LIMITS)
    host = f".{URL(origin).raw_host}"
    is_hosted = any(host.endswith(f".{domain}") for domain in hosted.get("domains", list, []))
    return hosted if is_hosted else limits


def read_limits(table: Table) -> Limits:
    share = table.positive("share", 1)
    if share > 1:
        raise table.error("share", "must be a fraction above 0 and at most 1")
    concurrency = table.whole("concurrency", 0, least=1)
    return Limits(
        rate=table.positive("rate", 0) * share,
        concurrency=concurrency and max(1, int(concurrency * share)),
        timeout=table.positive("timeout", Limits.timeout),
        retries=table.whole("retries", Limits.retries),
        backoff=table.positive("backoff", Limits.backoff),
        throttle_wait=table.positive("throttle_wait", Limits.throttle_wait),
        max_wait=table.positive("max_wait", Limits.max_wait),
        max_outage=table.non_negative("max_outage", Limits.max_outage),
        max_reply_mb=table.positive("max_reply_mb", Limits.max_reply_mb),
        reserve=table.non_negative("reserve", 0) if "reserve" in table else None,
        reset_format=table.choice("reset_format", RESET_FORMATS, Limits.reset_format),
        reset_header=table.text("reset_header").lower(),
        remaining_header=table.text("remaining_header").lower(),
    )
