"""What the names of columns say. Only English words are known; other names say nothing."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence

_OPPOSITES = [
    [set(side.split()) for side in pair.split("/")]
    for pair in (
        "source src from/target tgt trg dst dest destination to",
        "origin orig/dest destination target",
        *("sender/receiver recipient", "follower/followee followed following", "citing/cited"),
        *("parent/child", "head/tail", "ego/alter", "caller/callee", "subject/object"),
        *("bait/prey", "start/end"),
    )
]
_NUMBERINGS = [("1", "2"), ("a", "b"), ("0", "1"), ("i", "j"), ("u", "v"), ("x", "y")]
_PLAIN_PAIRS = {
    *itertools.chain(*(itertools.product(*opposites) for opposites in _OPPOSITES)),
    *_NUMBERINGS,
    ("user", "friend"),
} - {("start", "end"), ("x", "y")}  # By themselves these are more often times and places.
_FILLER = re.compile(r"^(?:node|vertex|id)|(?:node|vertex)?(?:id)?$")
_PEERS = {"friend", "manager", "neighbor", "neighbour", "partner"}
_OWNERS = {"employee", "member", "node", "person", "user", "vertex"}
_THINGS = _PEERS | {
    *("account", "actor", "airport", "alias", "article", "author", "character", "city", "col"),
    *("column", "company", "customer", "disease", "doc", "domain", "drug", "employee", "endpoint"),
    *("entity", "gene", "group", "hero", "id", "interactor", "item", "label", "member", "movie"),
    *("name", "node", "nodeid", "page", "paper", "participant", "person", "player", "product"),
    *("protein", "species", "station", "student", "symbol", "tf", "user", "userid", "username"),
    *("vertex", "word"),
}
_ROLES = _PEERS.union(*itertools.chain(*_OPPOSITES))
_KNOWN = _THINGS | _ROLES
WEIGHTS = {"count", "score", "sign", "value", "weight", "weights"}
_ATTRIBUTES = WEIGHTS | {
    *("cost", "date", "directed", "distance", "interaction", "length", "organism", "predicate"),
    *("rating", "relation", "relationship", "time", "timestamp", "type", "year"),
}
_ROW_NUMBER = re.compile(r"|index|row( id)?|no|edge( id)?|unnamed 0( 1)?|level 0")


def words(name: str) -> list[str]:
    """Both FromNodeId and from_node_id give from, node, id."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name[:200])]


def named_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs like source and target, the plainest first; then those like node1 and node2."""
    spelt = {place: w for place, name in enumerate(names[:200]) if (w := words(name))}
    spelt = {
        place: [word[:-1] if word[:-1] in _ROLES and word[-1] == "s" else word for word in name]
        for place, name in spelt.items()
        if _ATTRIBUTES.isdisjoint(name)
    }
    if all(_KNOWN.isdisjoint(name) for name in spelt.values()):
        return []
    found = []
    for rank, opposites in enumerate(_OPPOSITES):
        tails, heads = (
            [
                (at, [w for w in name if w not in side])
                for at, name in spelt.items()
                if side & {*name}
            ]
            for side in opposites
        )
        for (tail, rest), (head, other) in itertools.product(tails, heads):
            is_plain = {*rest, *other} <= _THINGS
            if tail != head and (rest == other or is_plain) and not any(map(str.isdigit, rest)):
                is_label = not {"name", "label"}.isdisjoint(rest)  # Two vertices may share one.
                found.append((not is_plain, rank, rest != other, is_label, len(rest), tail, head))
    places = {tuple(name): place for place, name in reversed(spelt.items())}
    for (name, place), (one, two) in itertools.product(places.items(), _NUMBERINGS):
        twin = tuple(two if word == one else word for word in name) if one in name else ()
        has_third = tuple("3" if word == "1" else word for word in name) in places.keys() - {name}
        if twin in places and _THINGS.intersection(name) and not has_third:
            # Of BioGRID's pairs, Entrez ids are the usual choice.
            found.append(
                (True, len(_OPPOSITES), False, False, "entrez" not in name, place, places[twin])
            )
    return [(first, second) for *_, first, second in sorted(found)] or _key_and_peer(places)


def plain_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs whose names can only mean ends: src and dst, but not valid_from and valid_to."""
    stems = [_FILLER.sub("", re.sub(r"[\W_]", "", name.lower())) for name in names]
    places = itertools.permutations(range(len(stems)), 2)
    return [(a, b) for a, b in places if (stems[a], stems[b]) in _PLAIN_PAIRS]


def _key_and_peer(places: Mapping[tuple[str, ...], int]) -> list[tuple[int, int]]:
    """A pair such as id and manager_id, by which each row of a table may point to another."""
    owners, peers = (
        [place for word in sorted(kind) if (place := places.get((word, "id"))) is not None]
        for kind in (_OWNERS, _PEERS | {"parent"})
    )
    if not owners and ("id",) in places and sum("id" in name for name in places) == 2:
        owners = [places["id",]]
    return [(min(*owners, *peers), max(*owners, *peers))] if len(owners) == len(peers) == 1 else []


def are_alike(first: str, second: str) -> bool:
    """Whether two names, in any language, differ in just one letter or digit, as k1 and k2 do."""
    is_even = len(first) == len(second) > 1
    return is_even and sum(map(str.__ne__, first, second)) == 1


def names_a_vertex(name: str) -> bool:
    """Whether `name` is made of the words that headers use for ids, such as "user_id"."""
    return {word.removesuffix("s") for word in words(name) or [""]} <= _KNOWN


def names_a_key(name: str) -> bool:
    return " ".join(words(name)) in ("id", "name", "node", "node id", "vertex", "vertex id")


def may_name_ids(name: str) -> bool:
    is_numbered = re.search(r"(?i)(id|key|code|no|nr|number|\d)s?$", name)
    return bool(is_numbered) or len(name) < 2 or names_a_vertex(name)


def names_an_attribute(name: str) -> bool:
    return not _ATTRIBUTES.isdisjoint(words(name)[-1:]) and not any(map(str.isdigit, name))


def names_row_numbers(name: str) -> bool:
    return name.isascii() and _ROW_NUMBER.fullmatch(" ".join(words(name))) is not None


def id_spaces(first: str, second: str) -> set[str]:
    """The id spaces that Neo4j's import headers declare, as in ``:START_ID(Person)``."""
    return set(re.findall(r":(?:START|END)_ID\((.{1,200}?)\)", f"{first}\n{second}"))


def say_two_kinds(first: str, second: str) -> bool | None:
    """True of userId and movieId, false of payer_id and payee_id, None if they say nothing."""
    if spaces := id_spaces(first, second):
        return len(spaces) == 2
    bare = [
        re.sub(r"(?i)^id[\W_]+|[\W_]*(id|key|code)s?$", "", name[:200]) for name in (first, second)
    ]
    one, other = ({*words(name)} for name in bare)
    is_one_kind = one & other or _ROLES & (one | other) or bare[0][:3] == bare[1][:3]
    if is_one_kind or min(len(first), len(second)) < 2:
        return False
    if 1 in map(len, bare):
        return None
    return {first, second}.isdisjoint(bare) or all(map(names_a_vertex, bare)) or None
