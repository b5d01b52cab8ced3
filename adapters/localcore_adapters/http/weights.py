"""The option `weight` for a service: where an item has its weight, and what a repeat means."""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from localcore.errors import UsageError
from localcore.sources.pages import PagedList
from localcore.sources.protocol import Page, Repeats
from localcore.sources.weighted_lists import checked
from localcore.weights import as_weight
from localcore_adapters.http.expressions import Expression
from localcore_adapters.http.table import Table

Stated: TypeAlias = Sequence[tuple[str, Any]]
"""The id and the unchecked weight of each item in one reply."""

OPTIONS = ("weight", "repeats")
_PATH = re.compile(r"[A-Za-z_\[][\w.\[\]]*", re.ASCII)
_BETWEEN_PAGES: dict[str, Repeats] = {"fail": "fail", "add": "add", "once": "restate"}


class Weighing:
    """`name` is a field of an item, or a path to one. "weight" stands for a list's key `weight`."""

    def __init__(self, root: Table, given: Table, redact: Callable[[str], str]) -> None:
        self.name = "weight" if given.raw("weight") is True else given.text("weight")
        self.repeats = (given if "repeats" in given else root).choice(
            "repeats", _BETWEEN_PAGES, "fail"
        )
        path = self.name if _PATH.fullmatch(self.name) else json.dumps(self.name)
        self._option = Table({"weight": path}, given.document, given.prefix)
        self._redact = redact

    def path(self, *tables: Table) -> Expression | None:
        own = (table for table in tables if "weight" in table and self.name == "weight")
        return next(own, self._option).expression("weight")

    def between_pages(self, is_first: bool) -> Repeats:
        """Batches may have given a part of the list before its first page."""
        return "restate" if is_first else _BETWEEN_PAGES[self.repeats]

    def totals(self, vertex: str, ids: Sequence[str], replies: Sequence[Stated]) -> list[float]:
        """The weight of each of `ids`. A loop may have any, and gets 0."""
        pages, repeats = PagedList(), self.between_pages(is_first=False)
        for number, stated in enumerate(replies):
            others = [other for other, _ in stated if other != vertex]
            values = self._checked(vertex, others, [w for other, w in stated if other != vertex])
            pages.add(Page(others, str(number), weights=values, repeats=repeats))
        found = pages.weights or {}
        return [found.get(other, 0) for other in ids]

    def _checked(self, vertex: str, others: list[str], values: list[Any]) -> list[float]:
        if values and all(value is None for value in values):
            raise UsageError(
                f"no item in the list of {vertex!r} has a weight at {self.name!r}; name the field "
                "that holds it with --weight, or drop --weight"
            )
        # The refusal quotes the value, which may hold a secret.
        shown = [
            self._redact(str(w)) if isinstance(w, str | dict | list) and as_weight(w) is None else w
            for w in values
        ]
        return checked(vertex, others, shown)
