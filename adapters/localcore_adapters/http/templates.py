"""A request with placeholders: its URL and body, checked once and filled for each page.

A placeholder is filled in a URL, where it is percent-encoded; as a whole value; or within text, in
a form that escapes it. Filling takes one pass, so a value is never searched for placeholders.
"""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any
from urllib.parse import quote

from localcore.errors import SourceError
from localcore_adapters.http import forms, urls
from localcore_adapters.http.credentials import Credentials
from localcore_adapters.http.table import Table

REQUEST_KEYS = ("url", "query", "method", "body", "weight_parameter")
_PLACEHOLDER = re.compile(rf"\{{(\w+(?:\[\d+\])?)(?::({'|'.join(forms.FORMS)}))?\}}")
_OWN_TEXT = ("parts", "alias")
"""Placeholders whose text comes from the description, and so needs no escaping."""
_QUOTE = re.compile(r'(?<!\\)"')
_DEEPEST_BODY = 50


class Site:
    """Turns a description's ``url`` keys into templates, all on one origin."""

    def __init__(self, base_url: str, credentials: Credentials, weight: str | None) -> None:
        self._base_url, self._weight = base_url, weight
        self._credentials = credentials
        self.origin = ""
        self.address = ""
        """A URL on that origin, with its host as the user spelt it."""
        self.written: list[str] = []
        """Each template, with any secret still in it."""
        self.used_base = False

    def template(self, table: Table, names: Collection[str]) -> str:
        """The URL, with the placeholders in `names` still in it and without any secret."""

        def fill_parameter(match: re.Match[str]) -> str:
            if match[1] in table.parameters:
                return quote(_parameter(table, match), safe="")
            if match[1] not in names:
                raise table.error("url", f"has the unknown placeholder {match[0]}; fill it in")
            return match[0]

        table.need("url")
        written = table.text("url").strip().partition("#")[0]
        written = written.replace("%7Bid%7D", "{id}")  # As a browser's address bar copies it.
        pairs = _query_pairs(table, {*names, *table.parameters})
        if self._weight and (parameter := table.text("weight_parameter")):
            pairs.append(f"{urls.encode(parameter)}={urls.encode(self._weight)}")
        if pairs:
            written += ("&" if "?" in written else "?") + "&".join(pairs)
        text = _PLACEHOLDER.sub(fill_parameter, written)
        self.address = self._credentials.base_url if text[:1] in "/?" else text
        if text[:1] in "/?":
            if not self._base_url:
                raise table.error("url", "needs the service's address; set the option base_url")
            is_path, self.used_base = text.startswith("/"), True
            text = urls.join_base(self._base_url, text) if is_path else self._base_url + text
        try:
            origin, rest = urls.split_origin(self._credentials.take_from(text))
        except ValueError:
            raise table.error(
                "url", "must start with http(s):// and a fixed host and port, or with /"
            ) from None
        if self.origin not in ("", origin):
            raise table.error("url", f"must be on {self.origin}, like the other URLs")
        self.origin = origin
        self.written.append(origin + urls.escape_unsafe(urls.split_origin(text)[1]))
        return origin + urls.escape_unsafe(rest)


class Template:
    """A value from a description, of any depth, in which the placeholders `names` are filled."""

    def __init__(self, table: Table, key: str, names: Collection[str]) -> None:
        self.value = table.raw(key)
        self._parameters = table.parameters
        self._separator = table.raw("separator")
        self._part_separator = table.text("part_separator", " ")
        self.used: set[tuple[str, str | None]] = set()
        """Each placeholder in it, with its form."""
        for text in _texts(table, key, self.value):
            for match in _placeholders(table, key, text, {*names, *table.parameters}):
                if match[1] in table.parameters:
                    _parameter(table, match)
                else:
                    self.used.add((match[1], match[2]))

    def fill(self, values: Mapping[str, Any]) -> Any:
        return self._fill(self.value, {**values, **self._parameters})

    def _fill(self, value: Any, values: Mapping[str, Any]) -> Any:
        def within_text(match: re.Match[str]) -> str:
            is_filled = match[1] in values and _is_filled(match)
            return self.as_text(match, values[match[1]]) if is_filled else match[0]

        if isinstance(value, dict):
            return {key: self._fill(each, values) for key, each in value.items()}
        if isinstance(value, list):
            return [self._fill(each, values) for each in value]
        if not isinstance(value, str):
            return value
        whole = _PLACEHOLDER.fullmatch(value)
        if whole and whole[1] in values and whole[2] is None:
            return values[whole[1]]
        if whole and whole[1] in values and whole[2] == "int":
            text = self.as_text(whole, values[whole[1]], ",")
            return json.loads(f"[{text}]" if whole[1] == "ids" else text)
        return _PLACEHOLDER.sub(within_text, value)

    def as_text(self, match: re.Match[str], value: Any, separator: str | None = None) -> str:
        name, form = match.groups()
        if name == "parts":
            return self._part_separator.join(map(str, value))
        if name == "ids":
            separator = separator or self._separator or (" " if form == "iri" else ",")
            return separator.join(forms.write(form, each) for each in value)
        return forms.write(form, value) if form else "" if value is None else str(value)


class Request:
    """What the keys ``url``, ``query``, ``method`` and ``body`` of a table say."""

    def __init__(self, table: Table, site: Site, names: Collection[str]) -> None:
        self.url = site.template(table, names)
        self.separator = table.text("separator", ",")
        self._body = Template(table, "body", names)
        is_array = self._body.value in ("{ids}", "{parts}") and self._body.used
        if not (is_array or isinstance(self._body.value, dict | list | None)):
            raise table.error("body", 'must be a table, such as { who = "{id}" }')
        method = table.text("method", "POST" if "body" in table else "GET").upper()
        if method not in ("GET", "POST"):
            raise table.error("method", f"must be GET or POST, not {method!r}")
        if method == "GET" and "body" in table:
            raise table.error("body", 'is not sent with GET; use method = "POST", or query')
        self._is_post = method == "POST"
        self.is_query = "body" in table or "query" in table
        self.used = {(m[1], m[2]) for m in _PLACEHOLDER.finditer(self.url)} | self._body.used
        self.names = {name for name, _ in self.used}

    def is_like(self, other: "Request") -> bool:
        return (self.url, self._body.value) == (other.url, other._body.value)

    def fill(self, values: Mapping[str, Any]) -> tuple[str, Any]:
        """The URL, and the JSON to post if any."""

        def in_url(match: re.Match[str]) -> str:
            if match[0] == "{id}":
                return urls.encode_id(values["id"])
            if match[0] == "{ids}":
                return urls.escape_unsafe(self.separator).join(map(urls.encode_id, values["ids"]))
            return urls.encode(self._body.as_text(match, values[match[1]]))

        url = _PLACEHOLDER.sub(in_url, self.url)
        urls.check_segments(url, values.get("id"))
        return url, (self._body.fill(values) or {}) if self._is_post else None


def lacks(table: Table, name: str) -> Exception:
    """The error for a request without the placeholder that names its vertices."""
    key = next((key for key in ("part", "body", "query") if key in table), "url")
    where = f"as a whole value, or within text in a form such as {{{name}:string}}"
    return table.error(
        key, f"lacks {{{name}}}; put it {'where the vertex goes' if key == 'url' else where}"
    )


def _is_filled(match: re.Match[str]) -> bool:
    """Within text, a bare ``{id}`` is left alone: it is also ordinary GraphQL."""
    return bool(match[2]) or match[1] in _OWN_TEXT or match[0] == match.string


def _placeholders(
    table: Table, key: str, text: str, names: Collection[str]
) -> Iterator[re.Match[str]]:
    end = quotes = 0
    for match in _PLACEHOLDER.finditer(text):
        quotes, end = quotes + len(_QUOTE.findall(text, end, match.start())), match.end()
        if match[2] and match[1] not in names:
            raise table.error(key, f"has the unknown placeholder {match[0]}; fill it in")
        is_quoted = quotes % 2 or text[: match.start()].endswith("'")
        if match[2] == "string" and is_quoted:
            raise table.error(key, f"has {match[0]} within quotes; drop them, as it brings its own")
        if match[1] in names and _is_filled(match):
            yield match


def _parameter(table: Table, match: re.Match[str]) -> str:
    value = table.parameters[match[1]]
    try:
        return forms.write(match[2], value) if match[2] else value
    except SourceError as error:
        raise Table({}, table.document, "the option ").error(
            match[1], f"is wrong: {error}"
        ) from None


def _texts(table: Table, key: str, value: Any, depth: int = 0) -> Iterator[str]:
    if depth > _DEEPEST_BODY:
        raise table.error(key, f"is past the limit of {_DEEPEST_BODY} levels; flatten it")
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _texts(table, key, each, depth + 1)
    elif isinstance(value, str):
        yield value
    else:
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise table.error(key, f"holds {value}, which JSON lacks; put it in quotes") from None


def _query_pairs(table: Table, names: Collection[str]) -> list[str]:
    """The table ``query`` as parts of a URL template."""
    query, pairs = table.table("query"), []
    for name, value in query.values.items():
        if not isinstance(value, str | int):
            raise query.error(name, "must be text or a whole number")
        text, encoded, end = value if isinstance(value, str) else json.dumps(value), "", 0
        for match in _placeholders(query, name, text, names):
            encoded, end = encoded + urls.encode(text[end : match.start()]) + match[0], match.end()
        pairs.append(f"{urls.encode(name)}={encoded}{urls.encode(text[end:])}")
    return pairs
