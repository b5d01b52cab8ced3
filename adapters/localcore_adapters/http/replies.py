"""A reply, what it means for a vertex, and the ids in it."""

import functools
import re
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from localcore.errors import SourceError
from localcore_adapters.http.expressions import Expression
from localcore_adapters.http.table import Table
from localcore_adapters.http.weights import Stated

VERDICTS = ("throttled", "transient", "missing", "private", "fatal", "error")
"""What a rule can say of a reply. The first that applies counts."""

_DEFAULT_RULES: dict[str, list[Any]] = {"missing": [404, 410], "private": [403]}
_SUCCESS = range(200, 300)
_SPELLINGS_KEPT = 50_000
_COUNT = re.compile(r"(\d{1,18})(\.0)?")
_NOT_NEIGHBORS = ("errors", "warnings")


@dataclass(slots=True)
class Reply:
    url: str
    """Where it came from, after redirects and without secrets."""
    is_own: bool
    """Whether that is the service's origin."""
    status: int
    headers: Mapping[str, str]
    """Found by their names in any letter case."""
    links: Mapping[str, str]
    """The targets of the Link headers, by relation."""
    body: Any
    """The parsed JSON; the text itself where it is not JSON."""
    is_json: bool
    quota_left: float | None = None

    @property
    def succeeded(self) -> bool:
        return self.status in _SUCCESS


class Misfit(SourceError):
    """A reply has another shape than the description says."""


class BatchTimedOut(SourceError):
    """The service ran out of time on a batch, and may have enough for a smaller one."""


class Rules:
    """What a description says about refusals."""

    def __init__(self, table: Table, *, errors_fail: bool = False) -> None:
        """With `errors_fail`, the default for ``error`` is GraphQL's list of errors."""
        defaults = _DEFAULT_RULES | ({"error": ["errors"]} if errors_fail else {})
        self._rules = [
            (verdict, *_read_rule(table, verdict, value))
            for verdict in VERDICTS
            for value in (
                table.one_or_more(verdict) if verdict in table else defaults.get(verdict, [])
            )
        ]

    def verdict(self, reply: Reply) -> str | None:
        for verdict, statuses, when in self._rules:
            if reply.status in statuses and (when is None or when(reply.body)):
                return verdict
        return None


def _read_rule(table: Table, key: str, value: Any) -> tuple[Container[int], Expression | None]:
    """The statuses that a rule applies to, and the test that the body must pass."""
    if isinstance(value, int):
        value = {"status": value}
    elif isinstance(value, str):
        value = {"when": value}
    elif not value or not isinstance(value, dict):
        raise table.error(key, "must be a status, a JMESPath or {status = ..., when = ...}")
    rule = table.child(key, value)
    rule.allow("status", "when")
    return rule.statuses("status") or _SUCCESS, rule.expression("when")


class IdRules:
    """Gives each vertex one spelling."""

    def __init__(self, table: Table, case: str | None) -> None:
        table.allow("strip_prefix", "replace", "case", "pattern")
        self._prefix = table.text("strip_prefix")
        replace = table.table("replace")
        self._replacements = [(old, replace.text(old)) for old in replace.values if old]
        self.case = case or table.choice("case", CASES, "keep")
        self._keeps_spelling = not (self._prefix or self._replacements) and self.case == "keep"
        # The rows of a batch name the same ids again and again.
        self._normal = functools.lru_cache(_SPELLINGS_KEPT)(self.normal)
        try:
            self._pattern = re.compile(table.text("pattern", ".+"), re.DOTALL)
        except re.error as error:
            raise table.error("pattern", f"is not a valid regular expression: {error}") from None

    def normal(self, text: str) -> str:
        if self._prefix and text[: len(self._prefix)].lower() == self._prefix.lower():
            text = text[len(self._prefix) :]
        for old, new in self._replacements:
            text = text.replace(old, new)
        return CASES[self.case](text)

    def can_exist(self, vertex: str) -> bool:
        return self._pattern.fullmatch(vertex) is not None

    def from_json(self, value: Any, key: str) -> str:
        if type(value) not in (str, int):
            raise Misfit(f"an id is {shape(value)}; set {key} to the JMESPath of an item's id")
        return self.normal(str(value))

    def all_from_json(self, values: list[Any], key: str) -> Iterable[str]:
        """Nulls are left out."""
        if set(map(type, values)) <= {str}:
            return values if self._keeps_spelling else map(self._normal, values)
        return (self.from_json(value, key) for value in values if value is not None)


def _upper_first(text: str) -> str:
    first = text[:1].title()  # Not upper(): Georgian has capitals, but none to start a word.
    return first + text[1:] if len(first) == 1 else text  # ß has no one-letter capital.


CASES: dict[str, Callable[[str], str]] = {
    "keep": str,
    "lower": str.lower,
    "upper": str.upper,
    "upper_first": _upper_first,
}


class Entries(NamedTuple):
    """The ids on one page."""

    ids: list[str]
    """Distinct."""
    items: int
    """How many items the page had, repeats and those without an id included."""
    truncated: bool
    total: int | None
    weights: tuple[Stated, ...] = ()
    """The weights in each reply that the page comes from, if weights are asked for."""


NOTHING = Entries([], 0, truncated=False, total=None)
WITHHELD = Entries([], 0, truncated=True, total=None)


class ListShape:
    """Where in a JSON value a list's ids are."""

    KEYS = ("items", "id", "weight", "skip_null_ids", "total", "total_header", "truncated")

    def __init__(self, table: Table, id_rules: IdRules, weight: Expression | None) -> None:
        self._id_rules, self._weight = id_rules, weight
        self._items, self._items_key = table.expression("items"), table.name("items")
        self._id, self._id_key = table.expression("id"), table.name("id")
        self._skip_null_ids = table.flag("skip_null_ids")
        self._total = table.expression("total")
        self._total_header = table.text("total_header").lower()
        self._truncated = table.expression("truncated")

    def read(self, body: Any, headers: Mapping[str, str]) -> Entries:
        truncated = self.is_truncated(body)
        items = self._items(body) if self._items else _obvious_list(body)
        if items is None and truncated:
            items = []
        if self._weight and isinstance(items, dict):  # From each id to its weight, or its fields.
            values = (self._weight(it) if isinstance(it, dict) else it for it in items.values())
            stated = self._stated(items, values)
            total = self.total(body, headers)
            return Entries(list(dict(stated)), len(items), truncated, total, (stated,))
        if not isinstance(items, list):
            raise Misfit(
                f"the reply is {shape(body)}; set {self._items_key} to the JMESPath of its list"
            )
        return self.of_items(items, truncated, self.total(body, headers))

    def of_items(self, items: list[Any], truncated: bool, total: int | None = None) -> Entries:
        values = list(map(self._id, items)) if self._id else items
        ids = dict.fromkeys(self._id_rules.all_from_json(values, self._id_key))
        if len(ids) < len(values) and None in values and not self._skip_null_ids:
            if not ids:
                raise Misfit(
                    f"no item has an id, and the first is {shape(items[0])}; "
                    f"correct {self._id_key}, or set skip_null_ids"
                )
            truncated = True
        weights = (self._stated(values, map(self._weight, items)),) if self._weight else ()
        return Entries(list(ids), len(items), truncated, total, weights)

    def _stated(self, ids: Iterable[Any], weights: Iterable[Any]) -> Stated:
        return [
            (self._id_rules.from_json(value, self._id_key), weight)
            for value, weight in zip(ids, weights, strict=True)
            if value is not None
        ]

    def is_truncated(self, body: Any) -> bool:
        return bool(self._truncated and self._truncated(body))

    def total(self, body: Any, headers: Mapping[str, str]) -> int | None:
        total = self._total(body) if self._total else None
        if total is None and self._total_header in headers:
            total = headers[self._total_header].rpartition("/")[2]
        elif total is None:
            if "content-range" not in headers or headers["content-range"].startswith("bytes"):
                return None
            total = headers["content-range"].rpartition("/")[2]
        digits = _COUNT.fullmatch(str(total).strip())
        return int(digits[1]) if digits else None


def _obvious_list(body: Any) -> Any:
    if not isinstance(body, dict):
        return body
    for name in ("neighbors", "neighbours"):
        if name in body:
            return body[name]
    lists = [v for key, v in body.items() if isinstance(v, list) and key not in _NOT_NEIGHBORS]
    return lists[0] if len(lists) == 1 else None


def shape(value: Any) -> str:
    """What a JSON value is like, for a message."""
    if isinstance(value, dict):
        return f"an object with the keys {list(value)[:12]}"
    names = {list: "a list", str: "text", bool: "true or false", float: "a fraction"}
    return "null" if value is None else names.get(type(value), "a number")
