"""JMESPath expressions. Their plain parts become closures, at a tenth of the interpreter's cost."""

from collections.abc import Callable
from typing import Any

from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.visitor import TreeInterpreter

from localcore.errors import SourceError

Lookup = Callable[[Any], Any]
_interpreter = TreeInterpreter()


class Expression:
    """A parsed JMESPath, and the key that it came from."""

    def __init__(self, key: str, tree: Any) -> None:
        self.key, self._lookup = key, _compile(tree)
        # Most rules look for keys that a reply lacks, and then their result is always the same.
        self._keys: set[str] | None = None
        if tree["type"] == "or_expression" and (keys := _keys_read(tree)):
            self._otherwise, self._keys = self(None), keys

    def __call__(self, value: Any) -> Any:
        if self._keys and (type(value) is not dict or self._keys.isdisjoint(value)):
            return self._otherwise
        try:
            return self._lookup(value)
        except (JMESPathTypeError, TypeError):
            return None  # Such as contains() on a field that this reply lacks.
        except JMESPathError as error:
            raise SourceError(f"{self.key} cannot be used: {error}; fix it", fatal=True) from None


def _keys_read(node: Any) -> set[str] | None:
    """Keys without which an object gives what null gives. None if that is not known."""
    match node:
        case {"type": "field", "value": name}:
            return {name}
        case {"type": "subexpression" | "pipe", "children": [first, *_]} | {
            "type": "comparator",
            "children": [first, {"type": "literal"}],
        }:
            return _keys_read(first)
        case {"type": "or_expression", "children": [left, right]}:
            keys, others = _keys_read(left), _keys_read(right)
            return keys and others and keys | others
    return None


def _compile(node: Any) -> Lookup:
    match node:
        case {"type": "field", "value": name}:
            return lambda value: value.get(name) if isinstance(value, dict) else None
        case {"type": "subexpression" | "pipe", "children": steps}:
            return _in_turn(list(map(_compile, steps)))
        case {"type": "or_expression" | "and_expression" as kind, "children": [left, right]}:
            return _either(_compile(left), _compile(right), on_false=kind == "or_expression")
        case {
            "type": "comparator",
            "value": "eq",
            "children": [left, {"type": "literal", "value": str() | bool() as literal}],
        }:
            return _equals(_compile(left), literal)
    return lambda value: _interpreter.visit(node, value)


def _in_turn(steps: list[Lookup]) -> Lookup:
    def lookup(value: Any) -> Any:
        for step in steps:
            value = step(value)
        return value

    return lookup


def _either(left: Lookup, right: Lookup, on_false: bool) -> Lookup:
    def lookup(value: Any) -> Any:
        found = left(value)
        is_false = not found and type(found) not in (int, float)  # In JMESPath, 0 is true.
        return right(value) if is_false == on_false else found

    return lookup


def _equals(lookup: Lookup, literal: str | bool) -> Lookup:
    return lambda value: type(found := lookup(value)) is type(literal) and found == literal
