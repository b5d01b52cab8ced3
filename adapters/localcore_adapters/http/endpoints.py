"""The URLs that a description names, each with the way to read its replies."""

import dataclasses
from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

from localcore_adapters.http import urls
from localcore_adapters.http.credentials import Credentials
from localcore_adapters.http.paging import read_paging
from localcore_adapters.http.renames import RedirectCheck
from localcore_adapters.http.replies import VERDICTS, IdRules, ListShape, Misfit, Rules, shape
from localcore_adapters.http.table import PLACEHOLDER, Table

SHARED_KEYS = (*ListShape.KEYS, *VERDICTS, "paging", "subject", "redirects")
"""What the table ``defaults`` may give to every list."""


class Site:
    """Turns a description's ``url`` keys into templates, all on one origin."""

    def __init__(self, base_url: str, credentials: Credentials) -> None:
        self._base_url = base_url
        self._credentials = credentials
        self.origin = ""
        self.templates: list[str] = []
        self.used_base = False

    def template(self, table: Table, placeholder: str | None) -> str:
        """The URL, with `placeholder` still in it and without any secret."""
        table.need("url")
        written = table.text("url").strip().partition("#")[0]
        written = written.replace("%7Bid%7D", "{id}")  # As a browser's address bar copies it.
        names = PLACEHOLDER.findall(written)
        if placeholder and placeholder not in names:
            raise table.error("url", f"lacks {{{placeholder}}}; put it where the vertex goes")
        for name in names:
            if name != placeholder and name not in table.parameters:
                raise table.error("url", f"has the unknown placeholder {{{name}}}; fill it in")
        text = PLACEHOLDER.sub(
            lambda m: m[0] if m[1] == placeholder else quote(table.parameters[m[1]], safe=""),
            written,
        )
        if text.startswith("/"):
            if not self._base_url:
                raise table.error("url", "needs the service's address; set the option base_url")
            text, self.used_base = urls.join_base(self._base_url, text), True
        try:
            origin, rest = urls.split_origin(self._credentials.take_from(text))
        except ValueError:
            raise table.error(
                "url", "must start with http(s):// and a fixed host and port, or with /"
            ) from None
        if self.origin not in ("", origin):
            raise table.error("url", f"must be on {self.origin}, like the other URLs")
        self.origin = origin
        self.templates.append(origin + urls.escape_unsafe(rest))
        return self.templates[-1]


class Endpoint:
    """One of a vertex's lists: its neighbours, or its outgoing or incoming ones."""

    def __init__(self, table: Table, site: Site, id_rules: IdRules, *, is_first: bool) -> None:
        table.allow("url", "if_empty", *SHARED_KEYS, *(["batch"] if is_first else []))
        self.url = site.template(table, "id")
        self.rules = Rules(table)
        self.shape = ListShape(table, id_rules)
        self.paging = read_paging(table)
        self.subject = table.expression("subject")
        self.check_redirect = RedirectCheck(table, self.url, id_rules)
        self.if_empty = EmptyCheck(table.table("if_empty"), site) if "if_empty" in table else None
        self.batch = Batch(table, site, id_rules) if "batch" in table else None


class EmptyCheck:
    """A second request that tells a list that is empty from one that is withheld."""

    def __init__(self, table: Table, site: Site) -> None:
        table.allow("url", "truncated", *VERDICTS)
        self.url = site.template(table, "id")
        self.rules = Rules(table)
        self.truncated = table.expression("truncated")


class Batch:
    """One request for the lists of several vertices."""

    def __init__(self, endpoint: Table, site: Site, id_rules: IdRules) -> None:
        table = endpoint.table("batch")
        table.allow(
            *("url", "size", "separator", "post", "entries", "vertex", "missing", "private"),
            *(key for key in ListShape.KEYS if key != "total_header"),
        )
        table.need("size")
        self.size = table.whole("size", 1, least=1)
        self._post = table.text("post")
        self.url = site.template(table, None if self._post else "ids")
        self._separator = table.text("separator", ",")
        self._entries, self._entries_key = table.expression("entries"), table.name("entries")
        self._vertex, self._vertex_key = table.expression("vertex"), table.name("vertex")
        self._id_rules = id_rules
        self.missing, self.private = table.expression("missing"), table.expression("private")
        self.shape = ListShape(table, id_rules)
        # A refusal of the whole request says nothing about any one vertex in it.
        service_rules = {**endpoint.values, "missing": [], "private": []}
        self.rules = Rules(dataclasses.replace(endpoint, values=service_rules))

    def can_carry(self, vertex: str) -> bool:
        """Whether the id would arrive as itself among others."""
        fits = len(vertex) <= urls.MAX_ID_LENGTH and vertex.isprintable()
        return fits and bool(self._post or (self._separator not in vertex and vertex.strip(".")))

    def request(self, vertices: Sequence[str]) -> tuple[str, Any]:
        """The URL, and the JSON to post if any."""
        if self._post:
            return self.url, {self._post: list(vertices)}
        joined = urls.escape_unsafe(self._separator).join(map(urls.encode_id, vertices))
        return self.url.replace("{ids}", joined), None

    def entries(self, body: Any) -> dict[str, Any]:
        """Each vertex's part of a reply."""
        found = self._entries(body) if self._entries else body
        if self._vertex and isinstance(found, list):
            pairs = [(self._vertex(entry), entry) for entry in found if entry is not None]
        elif not self._vertex and isinstance(found, dict):
            pairs = [(key, entry) for key, entry in found.items() if entry is not None]
        else:
            raise Misfit(
                f"{self._entries_key} gives {shape(found)}; it needs an object keyed by id, "
                f"or a list together with {self._vertex_key}"
            )
        return {self._id_rules.from_json(key, self._vertex_key): entry for key, entry in pairs}
