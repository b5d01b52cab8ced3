"""A list with weights, in any of the forms that functions and adapters give it."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from localcore.errors import UsageError
from localcore.sources.protocol import Page, SidePage, Vertex
from localcore.weights import as_weight, bad_weight


def with_weights(vertex: Vertex, answer: Page | Iterable[Any], name: bool | str) -> Page:
    """The page with checked weights. `name` is false where arcs have none of their own."""
    page = answer if isinstance(answer, Page) else Page(answer, None)
    if isinstance(page, SidePage) and not name:
        return dataclasses.replace(page, neighbors=list(page.neighbors), weights=None)
    if page.weights is None:
        neighbors, values = split_weights(vertex, page.neighbors, name)
    elif len(neighbors := list(page.neighbors)) != len(values := list(page.weights)):
        raise UsageError(
            f"a page of {vertex!r} has {len(neighbors)} neighbours and {len(values)} weights; "
            "give one weight for each"
        )
    return dataclasses.replace(
        page, neighbors=neighbors, weights=checked(vertex, neighbors, values)
    )


def split_weights(
    vertex: Vertex, entries: Iterable[Any], name: bool | str
) -> tuple[list[Vertex], list[Any]]:
    """From a mapping, or pairs. A weight may stand among an edge's attributes, under `name`."""
    pairs = list(entries.items() if hasattr(entries, "items") else entries)
    for pair in pairs:
        if not (isinstance(pair, tuple | list) and len(pair) == 2):
            raise UsageError(
                f"the list of {vertex!r} has {pair!r:.40} with no weight; "
                "give a dict from each neighbour to its weight, or (neighbour, weight) pairs"
            )
    key = "weight" if name is True else name
    values = [value.get(key) if isinstance(value, Mapping) else value for _, value in pairs]
    return [neighbor for neighbor, _ in pairs], values


def checked(vertex: Vertex, neighbors: Sequence[Vertex], values: Sequence[Any]) -> list[float]:
    weights: list[Any] = list(map(as_weight, values))
    if None in weights:
        at = weights.index(None)
        raise bad_weight(values[at], f"of the edge between {vertex!r} and {neighbors[at]!r}")
    return weights
