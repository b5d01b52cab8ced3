"""A service's description, checked and combined with the caller's options."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import localcore
from localcore.errors import UsageError
from localcore.sources.protocol import Options, check_options, direction_of
from localcore_adapters.http import urls
from localcore_adapters.http.credentials import Credentials, header_value
from localcore_adapters.http.endpoints import SHARED_KEYS, Endpoint, Site
from localcore_adapters.http.pacing import RESET_FORMATS, Limits
from localcore_adapters.http.replies import CASES, IdRules
from localcore_adapters.http.table import Table

VERSION = 1

_LISTS = ("neighbors", "outgoing", "incoming")
_LIMITS = tuple(field.name for field in dataclasses.fields(Limits))
_OPTIONS = (*_LIMITS, "share", "user_agent", "token_env", "id_case")
_URL_OPTIONS = ("items", "id", "redirects")
_TOTAL = "total || total_count || totalCount || count"
_POLITENESS_RULES = ("throttled", "transient")


@dataclass(frozen=True, repr=False)
class Description:
    origin: str
    endpoints: tuple[Endpoint, ...]
    """One of undirected neighbours, or the outgoing and the incoming one."""
    mutual: bool
    empty_is_missing: bool
    id_rules: IdRules
    credentials: Credentials
    limits: Limits
    user_agent: str
    """Empty where the service insists on one from the user, and none was given."""
    fingerprint: str


def describe_url(url: str, options: Options) -> Description:
    """What is assumed of a bare URL. Each guess can only loosen a bound."""
    paths = {name: options[name] for name in _URL_OPTIONS if name in options}
    neighbors = {
        "url": url,
        "total": f"{_TOTAL} || (meta || pagination || paging || page_info | {_TOTAL})",
        "total_header": "X-Total-Count",
        "truncated": "truncated",
        "private": [403, "private == `true` && !(values(@)[?type(@) == 'array'][])"],
        "error": "error || errors || ok == `false` || success == `false` || status == 'error'",
        **paths,
    }
    others = {name: value for name, value in options.items() if name not in paths}
    aliases = {f"neighbors.{name}": f"the option {name}" for name in _URL_OPTIONS}
    aliases["neighbors.url"] = "the address"
    values = {"version": VERSION, "neighbors": neighbors}
    return _describe(Table(values, "a bare URL", aliases=aliases), others)


def read_description(values: Mapping[str, Any], document: str, options: Options) -> Description:
    """Check the parsed TOML `values`. Messages call them `document`."""
    return _describe(Table(values, document), options)


def _describe(root: Table, options: Options) -> Description:
    document = root.document
    given = Table(options, document, "the option ")
    _check_version(root)
    root.allow(
        *("version", "base_url", "empty_is_missing", "parameters", "headers", "auth", "ids"),
        *("limits", "hosted", "defaults", *_LISTS),
    )
    parameters = root.table("parameters")
    root = dataclasses.replace(root, parameters=_read_parameters(parameters, given))
    list_names = _list_names(root, options)
    check_options(options, [*_OPTIONS, "base_url", "direction", *parameters.values], document)

    credentials = _read_credentials(root, given)
    site = Site(_read_base_url(given if "base_url" in given else root, credentials), credentials)
    case = given.choice("id_case", CASES, "keep") if "id_case" in given else None
    id_rules = IdRules(root.table("ids"), case)
    defaults = root.table("defaults")
    defaults.allow(*SHARED_KEYS)
    endpoints = tuple(
        Endpoint(root.table(name, defaults), site, id_rules, is_first=name == list_names[0])
        for name in list_names
    )
    if "base_url" in given and not site.used_base:
        raise given.error("base_url", "does not apply to a URL that names its host; drop it")

    hosted = _hosted_limits(root, site.origin)
    default_agent = f"localcore/{localcore.__version__}"
    user_agent = header_value(given, "user_agent") or credentials.headers.get("user-agent")
    credentials.headers.pop("user-agent", None)
    mutual = direction_of(options) == "mutual"
    return Description(
        origin=site.origin,
        endpoints=endpoints,
        mutual=mutual,
        empty_is_missing=root.flag("empty_is_missing"),
        id_rules=id_rules,
        credentials=credentials,
        limits=_read_limits(dataclasses.replace(given, defaults=hosted)),
        user_agent=user_agent or ("" if hosted.flag("needs_user_agent") else default_agent),
        fingerprint=_fingerprint(root, site.templates, credentials.identity, id_rules.case, mutual),
    )


def _check_version(root: Table) -> None:
    if "version" not in root:
        raise root.error("version", f"is needed; start the file with: version = {VERSION}")
    if (version := root.whole("version", VERSION, least=1)) != VERSION:
        raise root.error("version", f"is {version}, but this release reads {VERSION}; upgrade")


def _list_names(root: Table, options: Options) -> list[str]:
    names = [name for name in _LISTS if name in root]
    if names not in (["neighbors"], ["outgoing", "incoming"]):
        raise UsageError(
            f"{root.document}: give either the table [neighbors], or both [outgoing] and "
            f"[incoming]; it has {' and '.join(names) or 'none of them'}"
        )
    if names == ["neighbors"] and "direction" in options:
        raise UsageError(
            f"direction does not apply to {root.document}, which has one list per vertex; "
            "drop it, or describe the outgoing and incoming lists in a .toml file"
        )
    return names


def _read_parameters(declared: Table, given: Table) -> dict[str, str]:
    """The text of each placeholder: ``{name}``, or ``{name[0]}`` and so on for a list."""
    filled: dict[str, str] = {}
    for name, default in declared.values.items():
        if name in (*_OPTIONS, "base_url", "direction", "id", "ids"):
            raise declared.error(name, "is a reserved name; choose another")
        table = given if name in given else declared
        value = table.raw(name)
        if isinstance(default, list):
            parts = value.split(",") if isinstance(value, str) else value
            if not isinstance(parts, list | tuple) or len(parts) != len(default):
                raise table.error(name, f"must be {len(default)} names with commas between")
            filled |= {f"{name}[{i}]": str(part).strip() for i, part in enumerate(parts)}
        elif isinstance(value, str | int) and value != "":
            filled[name] = str(value)
        else:
            raise given.error(name, "needs a value; set it")
    return filled


def _read_base_url(table: Table, credentials: Credentials) -> str:
    if not (url := table.text("base_url").strip()):
        return ""
    try:
        origin, path = urls.split_origin(credentials.take_from(url))
    except ValueError:
        raise table.error("base_url", "must start with http:// or https:// and a host") from None
    if "?" in path:
        raise table.error("base_url", "cannot have a query; end it before the ?")
    return origin + path


def _read_credentials(root: Table, given: Table) -> Credentials:
    credentials = Credentials()
    credentials.read_headers(root.table("headers"))
    auths = [root.child("auth", auth) for auth in root.one_or_more("auth")]
    if "token_env" in given:
        chosen = {"env": given.text("token_env"), "optional": False}
        first = auths[0] if auths else None
        auths[:1] = [Table(chosen, root.document, "the option token_", defaults=first)]
    for auth in auths:
        credentials.read_auth(auth)
    return credentials


def _hosted_limits(root: Table, origin: str) -> Table:
    """``limits``, under ``hosted`` where the origin is one of the service's public hosts."""
    limits = root.table("limits")
    limits.allow(*_LIMITS)
    hosted = root.table("hosted", limits)
    hosted.allow("domains", "needs_user_agent", *_LIMITS)
    host = f".{urlsplit(origin).hostname}"
    is_hosted = any(host.endswith(f".{domain}") for domain in hosted.get("domains", list, []))
    return hosted if is_hosted else limits


def _read_limits(table: Table) -> Limits:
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
        reset_format=table.choice("reset_format", RESET_FORMATS, Limits.reset_format),
        reset_header=table.text("reset_header").lower(),
        remaining_header=table.text("remaining_header").lower(),
    )


def _fingerprint(root: Table, *resolved: object) -> str:
    """A digest of what defines the graph. URLs count as resolved, without their secrets."""

    def defining(value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {k: defining(v) for k, v in value.items() if k not in ("url", *_POLITENESS_RULES)}

    written = [defining(root.raw(key)) for key in ("empty_is_missing", "ids", "defaults", *_LISTS)]
    text = json.dumps([VERSION, written, root.parameters, resolved], sort_keys=True, default=str)
    return f"http:{hashlib.sha256(text.encode()).hexdigest()}"
