"""JSON records: an edge each, or a vertex with its neighbours; with or without a list of nodes."""

import dataclasses
import itertools
import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from localcore.textfiles.delimiters import is_number
from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.own_records import OwnRecords, Record
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.table import read_rows
from localcore_adapters.index.chunks import Chunk, Item, chunked
from localcore_adapters.index.ids import Ids
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.names import named_pairs

_KEYS_FROM, _MOST_KEYS = 1000, 200
_LABEL_KEYS = ("label", "name")
_ID_KEYS = ("id", "name", "target", "to", "value")


def read(
    file: TextFile, records: Iterable[Any], options: ReadOptions, reading: Reading, nodes: Any = ()
) -> Iterator[Batch | Chunk]:
    """Objects are a table whose header is their keys, and arrays are its rows."""
    nodes = [*nodes]
    rest = _edges(file, records, nodes)
    head = list(itertools.islice(rest, _KEYS_FROM))
    keys = [*dict.fromkeys(key for e in head if isinstance(e, dict) for key in e)][:_MOST_KEYS]
    edges: Iterable[Any] = itertools.chain(head, rest)
    if not nodes and (pair := _owner_and_list(file, head, keys, options)):
        found = ((edge.get(pair[0]), edge.get(pair[1]) or []) for edge in edges)
        yield from lists(file, found, reading, [key.removesuffix("s") for key in pair])
        return
    if keys and sum(any(text_of(record.get(key)) for record in head) for key in keys) < 2:
        raise file.error(None, "its records lack two keys that hold ids; export the edges as CSV")
    ends = None
    if nodes and isinstance(records, list):
        edges = [*edges]
        ends, nodes = _joined(edges, keys, nodes, options, reading)
    if ends and not (options.where or options.bipartite):
        file.check_id(None, max(ends, key=len))
        weights, names = None, reading.weight_names
        if names and (keys or names == ("3",) or reading.wants_values()):
            weights = [_attribute(e, names) if keys else text_of([*e, None][2]) for e in edges]
        yield Chunk("arcs", Ids.from_texts(ends), weights)  # Declared ids are exact, as in GraphML.
    else:
        own = OwnRecords(keys) if any(isinstance(e, Record) for e in head) else None
        edges, twins = itertools.tee(edges) if own else (edges, ())
        rows = ([*map(text_of, map(e.get, keys) if isinstance(e, dict) else e)] for e in edges)
        table = itertools.chain([keys] * bool(keys), rows)
        options = dataclasses.replace(options, header=bool(keys))
        items = read_rows(file.name, own.noting(table, twins) if own else table, options, reading)
        items = (item._replace(lines=None) for item in items)  # Those are not the file's lines.
        yield from own.attached(items) if own else items
        reading.header = None
    if not reading.bipartite:
        ids = [file.check_id(None, text) for text in map(text_of, nodes) if text]
        yield Chunk("vertices", Ids.from_texts(ids))


def lists(
    file: TextFile, found: Iterable[tuple[Any, Any]], reading: Reading, keys: Sequence[str] = ()
) -> Iterator[Chunk]:
    """From each vertex with its neighbours: a list, or an object that maps them to weights."""
    names = reading.weight_names

    def items() -> Iterator[Item]:
        for owner, others in found:
            ids = [*map(text_of, (owner, *others))] if isinstance(others, list | dict) else [""]
            if not all(file.check_id(None, text) for text in ids):
                raise file.error(None, "an id is empty or null, or neighbours are no list; fix it")
            yield "vertices", ids[:1]
            values = others.values() if isinstance(others, dict) else others
            for other, value in zip(ids[1:], values, strict=True):
                yield "arcs", (ids[0], other), (weight(value, others), None) if names else None

    def weight(value: Any, others: Any) -> Any:
        is_bare = isinstance(others, dict) and not isinstance(value, dict)
        if is_bare and reading.wants_values():
            return value or "0"  # pandas writes the gaps of a matrix as null.
        return _attribute(value, names)

    return reading.pipeline.lists(chunked(items()), keys)


def _attribute(record: Any, names: Sequence[str]) -> Any:
    """The record's weight, which graphology and Neo4j put in an object of attributes."""
    if not isinstance(record, dict):
        return None
    holders = (record, *map(record.get, ("attributes", "properties", "metadata", "data")))
    found = (it[name] for it in holders if isinstance(it, dict) for name in names if name in it)
    return next(found, None)


def note_labels(reading: Reading, ids: Iterable[str], nodes: Iterable[Any]) -> None:
    """`nodes` are the records of the vertices `ids`."""
    labels = (text_of(_attribute(node, _LABEL_KEYS)) for node in nodes)
    reading.labels |= {v: label for v, label in zip(ids, labels, strict=True) if label}


def _edges(file: TextFile, records: Iterable[Any], nodes: list[Any]) -> Iterator[Any]:
    """The records of edges. Vertices, which Cytoscape and Neo4j mix in, are added to `nodes`."""
    kind = wrapper = None
    for record in records:
        wrapper = wrapper if kind else wrapper_of(record)
        if not isinstance(record, kind := kind or (dict if isinstance(record, dict) else list)):
            raise file.error(None, "expected only objects or only arrays as edges; fix them")
        if isinstance(record, dict) and ("data" in record or "type" in record):
            is_cytoscapes = isinstance(record.get("data"), dict) and "id" not in record
            record = _flat(record)
            is_node = is_cytoscapes or record.get("type") == "node"
            if is_node and "id" in record and "source" not in record:
                nodes.append(record)
                continue
        yield _flat(record, wrapper) if wrapper else record


def wrapper_of(record: Any) -> str | None:
    """The key that holds the edge itself, as in GraphQL's ``{"node": {"from": 1, "to": 2}}``."""
    if not isinstance(record, dict) or named_pairs([*record]):
        return None
    return next((k for k, v in record.items() if isinstance(v, dict) and named_pairs([*v])), None)


def _owner_and_list(
    file: TextFile, head: list[Any], keys: list[str], options: ReadOptions
) -> tuple[str, str] | None:
    """The keys of the vertex and of its neighbours, if each record has a list of those."""
    listed = [key for key in keys if any(isinstance(record.get(key), list) for record in head)]
    named = [(keys[a], keys[b]) for a, b in named_pairs(keys)[:1]]
    if pair := options.columns or next(iter(named), None):
        return pair if pair[1] in listed and pair[0] in {*keys} - {*listed} else None
    ids = {key: {text_of(record.get(key)) for record in head} for key in keys if key not in listed}
    pairs = [(owner, key) for key in listed for owner in ids]
    cells = {
        key: [v for r in head if isinstance(r.get(key), list) for v in r[key]] for key in listed
    }
    texts = {key: {*map(text_of, cells[key])} - {""} for key in listed}
    closed = [(a, b) for a, b in pairs if len(ids[a]) == len(head) and ids[a] & texts[b]]
    if len(closed) == 1:
        return closed[0]
    if closed or (pairs and len(ids) < 2):
        flags = (f"--columns {shlex.quote(','.join(pair))}" for pair in (closed or pairs)[:6])
        raise file.error(None, f"its records hold lists; for neighbours, give {' or '.join(flags)}")
    return None


def _joined(
    edges: list[Any], keys: list[str], nodes: list[Any], options: ReadOptions, reading: Reading
) -> tuple[list[str] | None, list[Any]]:
    """The ends, if two keys name nodes; and the nodes' ids, which in d3 are their places."""
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    named = options.columns or [keys[at] for pair in named_pairs(keys)[:1] for at in pair]
    if keys:
        columns = {key: _texts([edge.get(key) for edge in edges]) for key in named or keys}
    else:
        is_pairs = not named and all(len(edge) in (2, 3) for edge in edges)
        thirds = {text_of(cell) for edge in edges[:_KEYS_FROM] for cell in edge[2:]}
        is_pairs &= all(is_number(text) for node in nodes if (text := text_of(node)) in thirds)
        columns = {str(at): _texts([edge[at] for edge in edges]) for at in range(2 * is_pairs)}
    values = {key: {*column} - {""} for key, column in columns.items()}
    for by in [*dict.fromkeys(["id", *itertools.islice(nodes[0], 20)]), None]:
        ids = _texts([node.get(by) for node in nodes]) if by else [*map(str, range(len(nodes)))]
        known = {*ids}
        ends = [key for key, found in values.items() if found and found <= known]
        if len(ends) == 2 and (by or len(columns) == 2):
            reading.notes += ["vertices go by their place among the nodes, from 0"] * (not by)
            reading.columns = ", ".join(ends) if keys else None
            note_labels(reading, ids, nodes)
            return [
                *itertools.chain.from_iterable(zip(*map(columns.__getitem__, ends), strict=True))
            ], ids
    return None, [node.get("id") for node in nodes]


def _flat(record: dict[str, Any], wrapper: str = "data") -> dict[str, Any]:
    """With the values under `wrapper` in its place. Cytoscape's is ``data``."""
    if not isinstance(inner := record.get(wrapper), dict):
        return record
    flat = {key: value for key, value in (inner | record).items() if value is not inner}
    return Record(flat, record.text) if isinstance(record, Record) else flat


def _texts(values: list[Any]) -> list[str]:
    return values if {*map(type, values)} == {str} else [*map(text_of, values)]


def text_of(value: Any) -> str:
    """An object stands for its id. An array is spelt as Python spells a tuple."""
    if isinstance(value, dict):
        keys = _ID_KEYS if len(value) > 1 else value.keys()
        value = next((value[key] for key in keys if key in value), None)
    if isinstance(value, list):
        return f"({', '.join(value)})"[:1000] if {*map(type, value)} == {str} else ""
    return "" if value is None or isinstance(value, dict) else str(value)
