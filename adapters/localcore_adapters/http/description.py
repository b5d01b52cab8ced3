"""A service's description, checked and combined with the caller's options."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import localcore
from localcore.errors import UsageError
from localcore.sources.protocol import (
    DIRECTED,
    VOUCHES,
    Direction,
    Options,
    check_options,
    direction_of,
)
from localcore_adapters.http import access, bare, urls, weights
from localcore_adapters.http.auth import header_value, listed
from localcore_adapters.http.credentials import Credentials
from localcore_adapters.http.endpoints import SHARED_KEYS, Endpoint
from localcore_adapters.http.fingerprints import Definition
from localcore_adapters.http.pacing import Limits
from localcore_adapters.http.replies import CASES, IdRules
from localcore_adapters.http.table import Table
from localcore_adapters.http.templates import Site

VERSION = 1

_LISTS = ("neighbors", "outgoing", "incoming")
_OPTIONS = (*access.OPTIONS, *weights.OPTIONS, "id_case", "vouch")
_RESERVED = (
    *("base_url", "direction", "id", "ids", "id_case", "share", "user_agent", "token_env"),
    *(field.name for field in dataclasses.fields(Limits) if field.name != "reserve"),
)
"""Names that no parameter may have. Adding one would break descriptions that use it."""


@dataclass(frozen=True, repr=False)
class Description:
    origin: str
    endpoints: tuple[Endpoint, ...]
    """A vertex's only list, or the outgoing and the incoming one."""
    direction: Direction
    weighing: weights.Weighing | None
    empty_is_missing: bool
    id_rules: IdRules
    credentials: Credentials
    limits: Limits
    user_agent: str
    """Empty where the service insists on one from the user, and none was given."""
    definition: Definition
    viewer: str
    vouches: frozenset[str]
    is_bare: bool
    no_signs: frozenset[str]
    """The keys and headers of a bare URL's replies that the user says show no further pages."""


def describe_url(url: str, options: Options) -> Description:
    others = {name: options[name] for name in options if name not in bare.OPTIONS}
    aliases = {f"neighbors.{name}": f"the option {name}" for name in bare.OPTIONS}
    aliases["neighbors.url"] = "the address"
    values = {"version": VERSION, "neighbors": bare.assumed_list(url, options)}
    return _describe(Table(values, "a bare URL", aliases=aliases), others, is_bare=True)


def read_description(
    values: Mapping[str, Any], document: str, options: Options, identity: object = None
) -> Description:
    """Check the parsed TOML `values`. Messages call them `document`."""
    return _describe(Table(values, document), options, identity)


def _describe(
    root: Table, options: Options, identity: object = None, is_bare: bool = False
) -> Description:
    document = root.document
    given = Table(options, document, "the option ")
    _check_version(root)
    root.allow(
        *("version", "base_url", "empty_is_missing", "parameters", "headers", "auth", "ids"),
        *("limits", "hosted", "vouch", "repeats", "defaults", *_LISTS),
    )
    parameters = root.table("parameters")
    root = dataclasses.replace(root, parameters=_read_parameters(parameters, given))
    given = dataclasses.replace(
        given, values={name: options[name] for name in options if name not in parameters.values}
    )
    list_names, direction = _read_lists(root, options)
    check_options(options, [*_OPTIONS, "base_url", "direction", *parameters.values], document)

    credentials = access.read_credentials(root, given)
    weighing = weights.Weighing(root, given, credentials.redact) if given.raw("weight") else None
    base_url = _read_base_url(given if "base_url" in given else root, credentials)
    site = Site(base_url, credentials, weighing.name if weighing else None)
    case = given.choice("id_case", CASES, "keep") if "id_case" in given else None
    id_rules = IdRules(root.table("ids"), case)
    defaults = root.table("defaults")
    defaults.allow(*SHARED_KEYS)
    endpoints = tuple(
        Endpoint(root.table(name, defaults), site, id_rules, weighing) for name in list_names
    )
    if "base_url" in given and not site.used_base:
        raise given.error("base_url", "does not apply to a URL that names its host; drop it")

    hosted = access.hosted_limits(root, site.origin)
    default_agent = f"localcore/{localcore.__version__}"
    user_agent = header_value(given, "user_agent") or credentials.headers.get("user-agent")
    credentials.headers.pop("user-agent", None)
    credentials.keep_to(site.origin)
    if credentials.conceal(viewer := given.text("viewer")) != viewer:
        raise given.error("viewer", "holds a token; give a name, such as the account's")
    # A preset's batches only speed up the lists that have URLs of their own.
    batch_urls = [e.batch.request.url for e in endpoints if identity and e.batch and e.request]
    written = [
        urls.with_query(url, {}, without=[auth.query for auth in credentials.auths if auth.query])
        for url in site.written
        if credentials.strip(url) not in batch_urls
    ]
    vouched = _read_vouched(root, False) | _read_vouched(given, is_bare)
    no_signs = vouched - VOUCHES
    defining = no_signs | (
        {"each neighbour once"} if weighing and weighing.repeats == "once" else set()
    )
    return Description(
        origin=site.origin,
        endpoints=endpoints,
        direction=direction,
        weighing=weighing,
        empty_is_missing=root.flag("empty_is_missing"),
        id_rules=id_rules,
        credentials=credentials,
        limits=access.read_limits(dataclasses.replace(given, defaults=hosted)),
        user_agent=user_agent or ("" if hosted.flag("needs_user_agent") else default_agent),
        definition=Definition(root, identity, written, site.address, id_rules.case, defining),
        viewer=viewer,
        vouches=(vouched & VOUCHES) | _implied_vouches(root, endpoints, id_rules),
        is_bare=is_bare,
        no_signs=no_signs,
    )


def _read_vouched(table: Table, takes_keys: bool) -> frozenset[str]:
    names = frozenset(name.lower() for name in listed(table, "vouch") if name)
    if not (takes_keys or names <= VOUCHES):
        raise table.error(
            "vouch", f"takes {', '.join(sorted(VOUCHES))}, not {min(names - VOUCHES)!r}"
        )
    return names


def _implied_vouches(root: Table, endpoints: tuple[Endpoint, ...], id_rules: IdRules) -> set[str]:
    """The suspicions that the description's own rules settle."""
    settled = {
        "undirected": len(endpoints) == 2,
        "letter-case": id_rules.case != "keep",
        "empty-lists": root.flag("empty_is_missing") or all(e.if_empty for e in endpoints),
        "round-lengths": all(endpoint.paging.max_items for endpoint in endpoints),
    }
    return {name for name in settled if settled[name]}


def _check_version(root: Table) -> None:
    if "version" not in root:
        raise root.error("version", f"is needed; start the file with: version = {VERSION}")
    if (version := root.whole("version", VERSION, least=1)) != VERSION:
        raise root.error("version", f"is {version}, but this release reads {VERSION}; upgrade")


def _read_lists(root: Table, options: Options) -> tuple[list[str], Direction]:
    """The names of the tables of lists, and the direction that they serve."""
    names = [name for name in _LISTS if name in root]
    direction = direction_of(options, takes_all=True)
    if not names or ("neighbors" in names and len(names) > 1):
        raise UsageError(
            f"{root.document}: give either the table [neighbors], or [outgoing], [incoming] or "
            f"both; it has {' and '.join(names) or 'none of them'}"
        )
    served = {"outgoing": "out", "incoming": "in"}.get(names[0])
    if len(names) == 1 and served and direction != served:
        raise UsageError(
            f"{root.document} has only [{names[0]}], which serves direction {served!r} alone; "
            "ask for that, or describe both [outgoing] and [incoming]"
        )
    if names == ["neighbors"] and direction not in ("either", *DIRECTED):
        raise UsageError(
            f"direction {direction!r} does not apply to {root.document}, which has one list per "
            "vertex; drop it, or describe the outgoing and incoming lists in a .toml file"
        )
    return names, direction


def _read_parameters(declared: Table, given: Table) -> dict[str, str]:
    """The text of each placeholder: ``{name}``, or ``{name[0]}`` and so on for a list."""
    filled: dict[str, str] = {}
    for name, default in declared.values.items():
        if name in _RESERVED:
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
