"""JSON: node-link and Cytoscape documents, lists of neighbours, and records, whole or by lines."""

import itertools
import json
from collections.abc import Iterable, Iterator
from typing import Any

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.table import read_rows
from localcore_adapters.files.readers.tokens import too_deep
from localcore_adapters.index.chunks import Chunk, Item, chunked
from localcore_adapters.index.ids import Ids

MAX_DOCUMENT_CHARACTERS = 256 << 20

_WRAPPERS = ("graph", "graphs", "elements", "data", "network")
_EDGES = ("links", "edges", "relationships", "edge_index")
_KEYS_FROM = 1000  # Records.


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    if reading.format == "jsonl":
        records = (_parse(file, line, text) for line, text in file.lines() if text.strip())
        return _records(file, records, options, reading)
    pieces, size = [], 0
    for text in file.stream():
        pieces.append(text)
        if (size := size + len(text)) > MAX_DOCUMENT_CHARACTERS:
            raise file.error(
                None,
                f"a JSON document is read up to {MAX_DOCUMENT_CHARACTERS >> 20} MiB, the limit; "
                "write an edge on each line, as jq -c '.links[]' does",
            )
    graph = _unwrapped(_parse(file, None, "".join(pieces)))
    if isinstance(graph, list):
        return _records(file, graph, options, reading)
    if isinstance(graph, dict):
        for key in _EDGES:
            if isinstance(edges := graph.get(key), list | dict) and (
                "nodes" in graph or not _is_lists(graph)
            ):
                edges = [*edges.values()] if isinstance(edges, dict) else edges
                return _node_link(file, graph, edges, options, reading)
        if isinstance(graph.get("adjacency"), list) and isinstance(graph.get("nodes"), list):
            return chunked(_lists(file, zip(graph["nodes"], graph["adjacency"], strict=False)))
        if _is_lists(graph):
            return chunked(_lists(file, graph.items()))
        if _is_columns(graph):
            rows = zip(*(column.values() for column in graph.values()), strict=True)
            return _records(
                file, (dict(zip(graph, r, strict=True)) for r in rows), options, reading
            )
    raise file.error(None, "this JSON has no list of 'links' or 'edges'; export the edges as CSV")


def _parse(file: TextFile, line: int | None, text: str) -> Any:
    try:
        return json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        advice = "give --input-format jsonl" if error.msg == "Extra data" else "fix it"
        raise file.error(
            line or error.lineno, f"this is not valid JSON ({error.msg}); {advice}"
        ) from None
    except RecursionError:
        raise too_deep(file, line) from None


def _unwrapped(value: Any) -> Any:
    """The part that holds the graph, such as Cytoscape's ``elements``."""
    while isinstance(value, dict) and value.keys().isdisjoint((*_EDGES, "nodes")):
        key = next((key for key in _WRAPPERS if isinstance(value.get(key), list | dict)), None)
        if key is None or _is_lists(value):
            break
        value = value[key]
        if key == "graphs" and isinstance(value, list) and len(value) == 1:
            value = value[0]
    return value


def _is_lists(graph: dict[str, Any]) -> bool:
    """Whether it maps each vertex to its neighbours, as a list of ids or as keys."""
    return all(
        all(isinstance(v, str) for v in found)
        if isinstance(found, list)
        else isinstance(found, dict) and not (found and found.keys().isdisjoint(graph))
        for found in graph.values()
    )


def _is_columns(table: dict[str, Any]) -> bool:
    """Whether it is a frame as pandas writes one by default: each column maps row to cell."""
    labels = {(*column,) if isinstance(column, dict) else () for column in table.values()}
    return len(table) > 1 and len(labels) == 1 and () not in labels


def _lists(file: TextFile, lists: Iterable[tuple[Any, Any]]) -> Iterator[Item]:
    for owner, others in lists:
        ids = [*map(_text, (owner, *others))] if isinstance(others, list | dict) else [""]
        if not all(file.check_id(None, text) for text in ids):
            raise file.error(None, "an id is empty or null, or neighbours are no list; fix it")
        yield "vertices", ids[:1]
        yield from (("arcs", (ids[0], other)) for other in ids[1:])


def _node_link(
    file: TextFile, graph: dict[str, Any], edges: list[Any], options: ReadOptions, reading: Reading
) -> Iterator[Chunk]:
    """Edges name their ends by some key of the nodes or, as d3 has it, by their places from 0."""
    reading.says_directed = graph.get("directed") is True
    ends: set[str] = set()
    for kind, ids in _records(file, edges, options, reading):
        ends.update(ids.texts())
        yield Chunk("edges" if kind == "arcs" and graph.get("directed") is False else kind, ids)
    nodes = graph.get("nodes")
    if reading.bipartite or not isinstance(nodes, list | dict):
        return
    records = [_flat(node) if isinstance(node, dict) else {"id": _text(node)} for node in nodes]
    keys = dict.fromkeys(["id", *itertools.islice(records[0] if records else (), 20)])
    choices = [[record.get(key, "") for record in records] for key in keys]
    choices.append(list(map(str, range(len(records)))))
    vertices = next((ids for ids in choices if ends <= {*ids} and any(ids)), choices[0])
    if vertices is choices[-1]:
        reading.notes.append("vertices go by their place among the nodes, from 0")
    yield Chunk("vertices", Ids.from_texts([file.check_id(None, v) for v in vertices if v]))


def _records(
    file: TextFile, records: Iterable[Any], options: ReadOptions, reading: Reading
) -> Iterator[Chunk]:
    """Objects as a table whose header is their keys, or arrays as its rows."""
    vertices: list[str] = []

    def edges() -> Iterator[dict[str, str] | list[str]]:
        for record in records:
            if isinstance(record, list):
                yield list(map(_text, record))
            elif not isinstance(record, dict):
                raise file.error(None, "expected an object or an array for each edge; fix it")
            elif _is_vertex(record, flat := _flat(record)):
                vertices.append(file.check_id(None, flat["id"]))
            else:
                yield flat

    rest = edges()
    head = list(itertools.islice(rest, _KEYS_FROM))
    keys = [*dict.fromkeys(key for edge in head if isinstance(edge, dict) for key in edge)][:200]
    rows = (
        [edge.get(key, "") for key in keys] if isinstance(edge, dict) else edge
        for edge in itertools.chain([keys] * bool(keys), head, rest)
    )
    yield from read_rows(file.name, rows, options._replace(header=bool(keys)), reading)
    reading.header = None
    yield Chunk("vertices", Ids.from_texts([*filter(None, vertices)]))


def _is_vertex(record: dict[str, Any], flat: dict[str, str]) -> bool:
    """Cytoscape and Neo4j may write vertices and edges in one list."""
    is_cytoscapes = isinstance(record.get("data"), dict) and "id" not in record
    return "id" in flat and "source" not in flat and (is_cytoscapes or flat.get("type") == "node")


def _flat(record: dict[str, Any]) -> dict[str, str]:
    """A record's values as text, with those that Cytoscape keeps under ``data``."""
    inner = record["data"] if isinstance(record.get("data"), dict) else {}
    return {key: _text(value) for key, value in (inner | record).items() if value is not inner}


def _text(value: Any) -> str:
    """An object stands for its id. An array is spelt as Python spells a tuple."""
    if isinstance(value, dict):
        value = next((value[key] for key in ("id", "name") if key in value), None)
    if isinstance(value, list):
        return f"({', '.join(part for part in value if isinstance(part, str))})"[:1000]
    return "" if value is None or isinstance(value, dict) else str(value)
