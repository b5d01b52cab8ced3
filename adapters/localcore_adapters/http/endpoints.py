"""The requests that a description names, each with the way to read its replies."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from localcore.errors import SourceError
from localcore_adapters.http import forms, urls
from localcore_adapters.http.paging import PLACEHOLDERS, Paging, read_paging
from localcore_adapters.http.renames import RedirectCheck
from localcore_adapters.http.replies import VERDICTS, IdRules, ListShape, Rules
from localcore_adapters.http.table import Table
from localcore_adapters.http.templates import REQUEST_KEYS, Request, Site, Template, lacks
from localcore_adapters.http.weights import Weighing

SHARED_KEYS = (
    *(*REQUEST_KEYS, *ListShape.KEYS, *VERDICTS),
    *("paging", "subject", "redirects", "batch"),
)
"""What the table ``defaults`` may give to every list."""
_BATCH_KEYS = (
    *(*REQUEST_KEYS, "size", "separator", "post", "part", "part_separator", "paging", "error"),
    *("entries", "rows", "vertex", "missing", "private", "cursor", "more", "complete"),
    *(key for key in ListShape.KEYS if key != "total_header"),
)


class Endpoint:
    """One of a vertex's lists: its neighbours, or its outgoing or incoming ones."""

    def __init__(
        self, table: Table, site: Site, id_rules: IdRules, weighing: Weighing | None
    ) -> None:
        self.weighing = weighing
        table.allow("if_empty", *SHARED_KEYS)
        self.request: Request | None = None
        """None where the service has only a batch, which then serves for one vertex too."""
        self.paging = Paging(table.child("paging", {}))
        self.check_redirect: RedirectCheck | None = None
        if "url" in table or "batch" not in table:
            self.request = _request_for_one(table, site, *PLACEHOLDERS)
            self.paging = read_paging(table, self.request.names)
            self.check_redirect = RedirectCheck(table, self.request.url, id_rules)
        self.rules = Rules(table, errors_fail=bool(self.request and self.request.is_query))
        self.shape = ListShape(table, id_rules, weighing.path(table) if weighing else None)
        self.subject = table.expression("subject")
        self.if_empty = EmptyCheck(table.table("if_empty"), site) if "if_empty" in table else None
        self.batch = Batch(table, self, site, id_rules) if "batch" in table else None


class EmptyCheck:
    """A second request that tells a list that is empty from one that is withheld."""

    def __init__(self, table: Table, site: Site) -> None:
        table.allow(*REQUEST_KEYS, "truncated", *VERDICTS)
        self.request = _request_for_one(table, site)
        self.rules = Rules(table, errors_fail=self.request.is_query)
        self.truncated = table.expression("truncated")


def _request_for_one(table: Table, site: Site, *names: str) -> Request:
    request = Request(table, site, ["id", *names])
    if "id" not in request.names:
        raise lacks(table, "id")
    return request


class Batch:
    """One request for several vertices' lists of one side."""

    def __init__(self, outer: Table, endpoint: Endpoint, site: Site, id_rules: IdRules) -> None:
        table = _batch_table(outer)
        self.endpoint, self.id_rules = endpoint, id_rules
        self.size = table.whole("size", 1, least=1)
        self._read_request(table, site)
        self.paging = read_paging(table, self.request.names) if "paging" in table else None
        """The paging of replies that all its lists share."""
        self.rows, self.vertex = table.expression("rows"), table.expression("vertex")
        self.entries, self.entries_key = table.expression("entries"), table.name("entries")
        self.vertex_key = table.name("vertex")
        self.missing, self.private = table.expression("missing"), table.expression("private")
        self.cursor, self.more = table.expression("cursor"), table.expression("more")
        self.complete = table.expression("complete")
        weight = endpoint.weighing.path(table, outer) if endpoint.weighing else None
        self.shape = ListShape(table, id_rules, weight)
        self.checks_errors = self.request.is_query and "post" not in table and "error" not in table
        # A refusal of the whole request says nothing about any one vertex in it.
        rules = {**outer.values, "missing": [], "private": []}
        if "error" in table:
            rules["error"] = table.raw("error")
        self.rules = Rules(dataclasses.replace(outer, values=rules))
        self._form_of_reply = [table.raw(key) for key in ("paging", "entries", "rows")]
        self._check(table, outer)

    def _read_request(self, table: Table, site: Site) -> None:
        self.part = Template(table, "part", ["id", "ids", "cursor", "alias"])
        in_part = {name for name, _ in self.part.used}
        self.request = Request(table, site, ["ids", *PLACEHOLDERS, *["parts"] * ("part" in table)])
        if "part" in table and "parts" not in self.request.names:
            raise table.error("part", "is not used; put {parts} in the request")
        if not {"id", "ids"} & (self.request.names | in_part):
            raise lacks(table, "id" if "part" in table else "ids")
        self.has_part_per_list = bool(in_part - {"ids"})
        self.has_aliases = "alias" in in_part
        self.takes_cursors = "cursor" in in_part
        """Whether each of its lists can start at a later page."""
        used = self.request.used | self.part.used
        self._id_forms = {form for name, form in used if name in ("id", "ids") and form}

    def _check(self, table: Table, outer: Table) -> None:
        if self.rows:
            table.need("vertex", "id")
            for key in ("entries", "items", "missing", "private", "cursor", "more"):
                if key in table:
                    raise table.error(key, "is for entries, and cannot stand beside rows; drop one")
        if self.paging and self.paging.counts and not self.rows:
            raise table.error("paging", "counts rows in this style; use rows, or a cursor")
        if self.paging and (self.cursor or self.takes_cursors):
            raise table.error("paging", "cannot stand beside a cursor for each entry; drop one")
        unfilled = self.request.names & {*PLACEHOLDERS} - ({"cursor"} if self.cursor else set())
        if unfilled and not self.paging:
            raise table.error("paging", f"is needed to fill {{{min(unfilled)}}}; add it")
        if self.endpoint.request is None:
            if self.cursor and not self.takes_cursors and "cursor" not in self.request.names:
                raise table.error("cursor", "has nowhere to go; put {cursor} in the request")
        elif self.cursor and ("paging" not in outer or self.endpoint.paging.is_declared_none):
            raise table.error("cursor", f"needs {outer.name('paging')}, to go on from it; add that")

    def shares_request_with(self, other: "Batch") -> bool:
        return self.request.is_like(other.request) and self._form_of_reply == other._form_of_reply

    def can_carry(self, vertex: str) -> bool:
        """Whether the id would arrive as itself among others."""
        try:
            for form in self._id_forms:
                forms.write(form, vertex)
        except SourceError:
            return False
        if len(vertex) > urls.MAX_ID_LENGTH or not vertex.isprintable():
            return False
        is_joined = "{ids}" in self.request.url
        return not is_joined or (self.request.separator not in vertex and bool(vertex.strip(".")))

    def fill(
        self, vertices: Sequence[str], parts: Sequence[Any], cursor: Any, token: str | None
    ) -> tuple[str, Any]:
        """The URL and the JSON to post. `token` is of a shared page, `cursor` of a lone list."""
        values = {"ids": list(vertices), "parts": list(parts), "cursor": cursor}
        if self.paging:
            return self.paging.fill(self.request, values, token)
        return self.request.fill(values)


def _batch_table(outer: Table) -> Table:
    shared = outer.defaults.table("batch") if outer.defaults else None
    table = outer.table("batch", shared)
    for each in filter(None, (shared, table)):
        each.allow(*_BATCH_KEYS)
    table.need("size")
    if key := table.text("post"):
        return dataclasses.replace(table, values={"body": {key: "{ids}"}, **table.values})
    return table
