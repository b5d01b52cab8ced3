"""Certificates as JSON. A file may come from anyone, so nothing about its shape is assumed."""

import json
import logging
import os
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import UTC, datetime
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from localcore.errors import LocalcoreError
from localcore.output.files import replacing
from localcore.proofs.checker import Certificate, InvalidCertificate, StatedList
from localcore.sources.ids import from_json, to_json
from localcore.sources.protocol import DIRECTED, Options
from localcore.weights import HEAVIEST, ONE, PLACES, from_units

FORMAT = "localcore-certificate"
UNDIRECTED_VERSION, DIRECTED_VERSION, WEIGHTED_VERSION = 1, 2, 3
"""Each kind has a version, so that an older checker refuses what it would count wrongly."""
RECORDED_OPTIONS = ("direction", "where", "bipartite", "weight")
MAX_BYTES = 256 * 2**20
"""A certificate of this size holds about 20 million list entries."""

_ADVICE = "make one with: localcore core SOURCE VERTEX --certificate FILE"


class Evidence(NamedTuple):
    """What a certificate states, with vertices as numbers."""

    ids: Mapping[int, Hashable] | Sequence[Hashable]
    root: int
    lower: int
    upper: int | None
    witness: Sequence[int]
    peeling: Sequence[int]
    lists: Mapping[int, tuple[Sequence[int], int | None]]
    """For each vertex, some of its neighbours and a limit on how many more it has."""
    times: Sequence[float]
    """When the lists were read."""
    weights: Sequence[Mapping[int, int]] | Mapping[int, Mapping[int, int]] | None = None
    """``weights[v][u]`` is an edge's weight. With weights, all amounts here are in units."""


def as_document(evidence: Evidence, source: str | None, options: Options) -> dict[str, Any]:
    """The certificate as JSON data. Of the source's `options`, it keeps `RECORDED_OPTIONS`."""
    ids, times = evidence.ids, evidence.times
    name: Callable[[int], Any] = cache(lambda v: to_json(ids[v]))
    if isinstance(ids, Mapping) and set(map(type, ids.values())) == {str}:
        name = ids.__getitem__
    version = DIRECTED_VERSION if options.get("direction") in DIRECTED else UNDIRECTED_VERSION
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": version,
        "source": source,
        **{name: options[name] for name in RECORDED_OPTIONS if options.get(name)},
        "read": {"from": _as_text(min(times)), "to": _as_text(max(times))} if times else None,
        "vertex": name(evidence.root),
        "lower": evidence.lower,
        "upper": evidence.upper,
        "witness": list(map(name, evidence.witness)),
        "peeling": list(map(name, evidence.peeling)),
        "lists": [
            {"vertex": name(v), "neighbors": list(map(name, neighbors)), "unread": unread}
            for v, (neighbors, unread) in evidence.lists.items()
        ],
    }
    if (weights := evidence.weights) is not None:
        upper = evidence.upper and from_units(evidence.upper)
        document |= {
            "version": WEIGHTED_VERSION,
            "lower": from_units(evidence.lower),
            "upper": upper,
        }
        for entry, (v, (around, unread)) in zip(
            document["lists"], evidence.lists.items(), strict=True
        ):
            entry["weights"] = [from_units(weights[v][u]) for u in around]
            entry["unread"] = unread and _in_full(unread)
    return document


def _in_full(units: int) -> str:
    """`units` as decimal text, because a sum may have more digits than a float holds."""
    return f"{units // ONE}.{units % ONE:0{PLACES}}".rstrip("0").rstrip(".")


def _as_text(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def write_certificate(document: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Save a certificate with a field or a list to a line, so that it can be read and diffed."""
    fields = [f'"{key}": {json.dumps(value)}' for key, value in document.items() if key != "lists"]
    # One `dumps` is far quicker than one for each list. The text that is replaced cannot occur
    # inside a string, whose quotes are escaped.
    lists = json.dumps(document["lists"])[1:-1].replace('}, {"vertex"', '},\n    {"vertex"')
    fields.append(f'"lists": [\n    {lists}\n  ]' if lists else '"lists": []')
    data = ("{\n  " + ",\n  ".join(fields) + "\n}\n").encode()
    with replacing(path) as file:
        file.write(data)
    if len(data) > MAX_BYTES:
        logging.getLogger("localcore").warning(
            "%s is past the size that `localcore verify` reads; "
            "load it with json and pass the result to localcore.verify",
            os.fspath(path),
        )


def read_certificate(path: str | os.PathLike[str]) -> Any:
    """The JSON document in a file, for `parse_certificate`."""
    name = os.fspath(path)
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
            data = b"" if too_large else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise LocalcoreError(f"cannot read {name}: {error.strerror}; check the path") from error
    if too_large or len(data) > MAX_BYTES:
        raise LocalcoreError(
            f"{name} is past the limit of {MAX_BYTES >> 20} MiB for a certificate; "
            "if you trust it, load it with json and pass the result to localcore.verify"
        )
    try:
        return json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"broken JSON at line {error.lineno}" if data.strip() else "it is empty"
    except UnicodeDecodeError:
        cause = "it is not UTF-8 text"
    except (RecursionError, ValueError):
        cause = "its JSON is nested too deeply, or has an endless number"
    raise LocalcoreError(f"{name} is not a certificate ({cause}); {_ADVICE}")


def parse_certificate(
    document: object, canonical: Callable[[Any], Hashable] = lambda vertex: vertex
) -> Certificate:
    """Check a document's shape. `canonical` respells ids, so that no vertex has two names."""
    if not isinstance(document, Mapping) or document.get("format") != FORMAT:
        raise LocalcoreError(f'this is not a certificate (no "format": "{FORMAT}"); {_ADVICE}')
    if (version := _count(document, "version")) not in range(1, WEIGHTED_VERSION + 1):
        raise LocalcoreError(
            f"this certificate has version {version}, which is too new; upgrade localcore"
        )
    is_directed, is_weighted = document.get("direction") in DIRECTED, version == WEIGHTED_VERSION
    if not is_weighted and is_directed != (version == DIRECTED_VERSION):
        raise InvalidCertificate(
            '"direction" is "out" or "in" in version 2, and never in version 1'
        )
    if is_weighted != (bool(document.get("weight")) or document.get("direction") == "all"):
        raise InvalidCertificate('version 3, and no other, has a "weight" or the "direction" "all"')

    def bound(key: str) -> float:
        return _shown(_amount(_field(document, key), key)) if is_weighted else _count(document, key)

    def vertex(value: object) -> Hashable:
        try:
            restored = from_json(value)
        except (ValueError, OverflowError, RecursionError) as error:
            raise InvalidCertificate(f"{value!r:.60} is not a vertex id") from error
        return canonical(restored)

    def vertices(holder: Mapping[str, Any], key: str) -> list[Hashable]:
        return [vertex(value) for value in _array(holder, key)]

    lists: dict[Hashable, StatedList] = {}
    for entry in _array(document, "lists"):
        owner, neighbors = vertex(_field(entry, "vertex")), vertices(entry, "neighbors")
        if owner in lists:
            raise InvalidCertificate(f"{owner!r} has two lists")
        if is_weighted:
            lists[owner] = _weighted_list(entry, neighbors)
        else:
            lists[owner] = StatedList(frozenset(neighbors), _limit(entry, "unread"))
        if len(lists[owner].neighbors) < len(neighbors):
            raise InvalidCertificate(f"the list of {owner!r} has a neighbour twice")
    return Certificate(
        vertex=vertex(_field(document, "vertex")),
        lower=bound("lower"),
        upper=None if _field(document, "upper") is None else bound("upper"),
        witness=vertices(document, "witness"),
        peeling=vertices(document, "peeling"),
        lists=lists,
        is_directed=is_directed,
        is_weighted=is_weighted,
    )


def _weighted_list(entry: Mapping[str, Any], neighbors: list[Hashable]) -> StatedList:
    weights = [_amount(value, "weights") for value in _array(entry, "weights")]
    if len(weights) != len(neighbors):
        raise InvalidCertificate('"weights" must have one for each of "neighbors"')
    unread = None if (limit := _field(entry, "unread")) is None else _amount(limit, "unread")
    return StatedList(frozenset(neighbors), unread, dict(zip(neighbors, weights, strict=True)))


def _amount(value: object, key: str) -> Fraction:
    """Read an exact amount: a number as its shortest decimal, and text as the decimal it spells."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and 0 <= value < HEAVIEST**2:  # type: ignore[operator]
        return Fraction(str(value))
    if isinstance(value, str) and re.fullmatch(r"[0-9]{1,60}(\.[0-9]{1,60})?", value):
        return Fraction(value)
    raise InvalidCertificate(f'"{key}" must hold numbers from 0, not {value!r:.60}')


def _shown(amount: Fraction) -> float:
    return from_units(amount.numerator, amount.denominator)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # A reader of the file might see the first "lower" while the checker sees the last.
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise InvalidCertificate("an object in it has the same key twice")
    return fields


def _field(holder: object, key: str) -> Any:
    if not isinstance(holder, Mapping) or key not in holder:
        raise InvalidCertificate(f'"{key}" is missing')
    return holder[key]


def _array(holder: object, key: str) -> list[Any]:
    value = _field(holder, key)
    if not isinstance(value, list):
        raise InvalidCertificate(f'"{key}" must be an array, not {value!r:.60}')
    return value


def _count(holder: object, key: str) -> int:
    value = _field(holder, key)
    if isinstance(value, float) and value.is_integer():  # To JSON, 3.0 is 3.
        value = int(value)
    if type(value) is not int or value < 0:
        raise InvalidCertificate(f'"{key}" must be a whole number from 0, not {value!r:.60}')
    return value


def _limit(holder: object, key: str) -> int | None:
    return None if _field(holder, key) is None else _count(holder, key)
