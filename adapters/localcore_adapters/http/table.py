"""Typed reading of a description's TOML tables, so that every mistake is named with its key."""

from __future__ import annotations

import difflib
import json
import math
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import jmespath
from jmespath.exceptions import JMESPathError

from localcore.errors import UsageError
from localcore_adapters.http.expressions import Expression

T = TypeVar("T")

PLACEHOLDER = re.compile(r"\{(\w+(?:\[\d+\])?)\}")
_LONGEST_PATH, _DEEPEST_PATH = 10_000, 100
_KINDS = {str: "text in quotes", bool: "true or false", dict: "a table", list: "a list"}


@dataclass(frozen=True)
class Table:
    """One table of a description."""

    values: Mapping[str, Any]
    document: str
    prefix: str = ""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """What each placeholder other than ``{id}`` stands for."""
    defaults: Table | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)
    """What messages call the keys that the user did not write in a file."""

    def name(self, key: str) -> str:
        """The key's full name, where it is written."""
        if key not in self.values and self.defaults and key in self.defaults:
            return self.defaults.name(key)
        return self.aliases.get(self.prefix + key, self.prefix + key)

    def error(self, key: str, problem: str) -> UsageError:
        return UsageError(f"{self.document}: {self.name(key)} {problem}")

    def __contains__(self, key: str) -> bool:
        return self.raw(key) is not None

    def raw(self, key: str) -> Any:
        return self.values.get(key, self.defaults.raw(key) if self.defaults else None)

    def allow(self, *keys: str) -> None:
        """Refuse any other key."""
        for key in self.values:
            if key not in keys:
                close = difflib.get_close_matches(key, keys, 1)
                hint = f"did you mean {close[0]}?" if close else f"use one of {', '.join(keys)}"
                raise self.error(key, f"is not a known key; {hint}")

    def need(self, *keys: str) -> None:
        for key in keys:
            if key not in self:
                raise self.error(key, "is needed; add it")

    def get(self, key: str, kind: type[T], default: T) -> T:
        value = self.raw(key)
        if value is None:
            return default
        if not isinstance(value, kind):
            raise self.error(key, f"must be {_KINDS[kind]}")
        return value

    def text(self, key: str, default: str = "") -> str:
        return self.get(key, str, default)

    def flag(self, key: str) -> bool:
        return self.get(key, bool, False)

    def choice(self, key: str, choices: Collection[str], default: str) -> str:
        if (value := self.text(key, default)) not in choices:
            raise self.error(key, f"must be one of {', '.join(choices)}, not {value!r}")
        return value

    def positive(self, key: str, default: float) -> float:
        """A number above zero."""
        if key not in self:
            return default
        return self._number(key, lambda number: number > 0, "a number above 0")

    def non_negative(self, key: str, default: float) -> float:
        if key not in self:
            return default
        return self._number(key, lambda number: number >= 0, "a number, 0 or more")

    def whole(self, key: str, default: int, least: int = 0) -> int:
        if key not in self:
            return default
        rule = f"a whole number, {least} or more"
        return int(self._number(key, lambda n: n >= least and n.is_integer(), rule))

    def _number(self, key: str, holds: Callable[[float], bool], rule: str) -> float:
        try:
            number = float(str(self.raw(key)))  # Options from a command line arrive as text.
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and holds(number)):
            raise self.error(key, f"must be {rule}, not {self.raw(key)!r}")
        return number

    def one_or_more(self, key: str) -> list[Any]:
        value = self.raw(key)
        return [] if value is None else value if isinstance(value, list) else [value]

    def statuses(self, key: str) -> frozenset[int]:
        values = self.one_or_more(key)
        if not all(isinstance(value, int) and 200 <= value <= 599 for value in values):
            raise self.error(key, "must be an HTTP status, such as 404, or a list of them")
        return frozenset(values)

    def expression(self, key: str) -> Expression | None:
        def as_field(match: re.Match[str]) -> str:
            known = match[1] in self.parameters
            return json.dumps(self.parameters[match[1]]) if known else match[0]

        if key not in self:
            return None
        text = PLACEHOLDER.sub(as_field, self.text(key))
        if len(text) > _LONGEST_PATH:
            raise self.error(key, f"is past the limit of {_LONGEST_PATH:,} characters; shorten it")
        try:
            if _is_shallow(tree := jmespath.compile(text).parsed):
                return Expression(self.name(key), tree)
        except JMESPathError:
            raise self.error(key, f"is not a valid JMESPath: {text[:200]!r}") from None
        except RecursionError:
            pass
        raise self.error(key, f"is past the limit of {_DEEPEST_PATH} levels; simplify it")

    def table(self, key: str, defaults: Table | None = None) -> Table:
        """The table under `key`, which is empty if there is none."""
        return self.child(key, self.get(key, dict, {}), defaults)

    def child(self, key: str, values: Any, defaults: Table | None = None) -> Table:
        if not isinstance(values, dict):
            raise self.error(key, "must be a table")
        prefix = f"{self.name(key)}."
        return Table(values, self.document, prefix, self.parameters, defaults, self.aliases)


def _is_shallow(tree: Any) -> bool:
    """A path is evaluated by recursion, so one that parses may still be too deep to use."""
    level = [tree]
    for _ in range(_DEEPEST_PATH):
        level = [child for node in level if isinstance(node, dict) for child in node["children"]]
    return not level
