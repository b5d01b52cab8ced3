"""The names that people give to the columns of an edge list."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

_OPPOSITES = [
    ({"source", "src", "from"}, {"target", "tgt", "trg", "dst", "dest", "destination", "to"}),
    ({"origin", "orig"}, {"dest", "destination", "target"}),
    ({"sender"}, {"receiver", "recipient"}),
    ({"follower"}, {"followee", "followed", "following"}),
    ({"citing"}, {"cited"}),
    ({"parent"}, {"child"}),
    ({"head"}, {"tail"}),
    ({"ego"}, {"alter"}),
    ({"caller"}, {"callee"}),
    ({"subject"}, {"object"}),
    ({"bait"}, {"prey"}),
    ({"start"}, {"end"}),
]
_NUMBERINGS = [("1", "2"), ("a", "b"), ("0", "1"), ("i", "j"), ("u", "v"), ("x", "y")]
_THINGS = {
    *("account", "actor", "airport", "alias", "article", "author", "character", "city", "col"),
    *("column", "company", "customer", "disease", "doc", "domain", "drug", "employee", "endpoint"),
    *("entity", "friend", "gene", "group", "hero", "id", "interactor", "item", "label", "manager"),
    *("member", "movie", "name", "neighbor", "neighbour", "node", "nodeid", "page", "paper"),
    *("participant", "partner", "person", "player", "product", "protein", "species", "station"),
    *("student", "symbol", "tf", "user", "userid", "username", "vertex", "word"),
}
_COLUMN_WORDS = _THINGS.union(*itertools.chain(*_OPPOSITES))
_ATTRIBUTES = {
    *("cost", "count", "date", "directed", "distance", "interaction", "length", "predicate"),
    *("rating", "relation", "relationship", "score", "sign", "time", "timestamp", "type", "value"),
    *("organism", "weight", "weights", "year"),
}


def words(cell: str) -> list[str]:
    """Both FromNodeId and from_node_id give from, node, id."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", cell[:200])]


def opposite_columns(cells: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs named like source and target, the plainest first."""
    names = [words(cell) for cell in cells[:200]]
    found = []
    for rank, (tails, heads) in enumerate(_OPPOSITES):
        tail_names = [(i, _without(name, tails)) for i, name in enumerate(names) if tails & {*name}]
        head_names = [(i, _without(name, heads)) for i, name in enumerate(names) if heads & {*name}]
        for (tail, rest), (head, other) in itertools.product(tail_names, head_names):
            is_plain = {*rest, *other} <= _THINGS
            is_numbered = any(map(str.isdigit, rest))
            is_attribute = not _ATTRIBUTES.isdisjoint(rest)
            if tail != head and (rest == other or is_plain) and not (is_numbered or is_attribute):
                found.append(((not is_plain, rank, len(rest)), (tail, head)))
    return [pair for _, pair in sorted(found)]


def numbered_columns(cells: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs named like node1 and node2, or Interactor A and Interactor B, from the left."""
    places: dict[tuple[str, ...], int] = {}
    for place, cell in enumerate(cells[:200]):
        places.setdefault(tuple(words(cell)), place)
    found = [
        ("entrez" not in name, place, places[twin])  # BioGRID's usual choice comes first.
        for name, place in places.items()
        for one, two in _NUMBERINGS
        if one in name
        and _THINGS.intersection(name)
        and _ATTRIBUTES.isdisjoint(name)
        and (twin := tuple(two if word == one else word for word in name)) in places
    ]
    return [(first, second) for _, first, second in sorted(found)]


def names_endpoints(cells: Sequence[str]) -> bool:
    return bool(opposite_columns(cells) or numbered_columns(cells))


def is_column_word(cell: str) -> bool:
    """Whether `cell` is made of the words that headers use, such as "user_id"."""
    parts = words(cell)
    return bool(parts) and all(word.removesuffix("s") in _COLUMN_WORDS for word in parts)


def names_attribute(cell: str) -> bool:
    return bool(words(cell)) and words(cell)[-1] in _ATTRIBUTES and not any(map(str.isdigit, cell))


def names_row_number(cell: str) -> bool:
    return words(cell) in (
        *(["index"], ["row"], ["no"], ["edge"], ["edge", "id"], ["row", "id"], ["unnamed", "0"]),
        *(["unnamed", "0", "1"], ["level", "0"]),
    ) or cell in ("", "#")


def _without(name: list[str], dropped: set[str]) -> list[str]:
    return [word for word in name if word not in dropped]
