"""JSON documents: finding the edges in node-link, Cytoscape, pandas and other shapes."""

import dataclasses
import itertools
import json
from collections.abc import Container, Iterator
from typing import Any, NamedTuple

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import records
from localcore_adapters.files.readers.choices import choose_part
from localcore_adapters.files.readers.own_records import Record
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.tokens import too_deep
from localcore_adapters.index.chunks import Chunk, Kind
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.names import named_pairs

MAX_DOCUMENT_CHARACTERS = 256 << 20

_NODES = ("nodes", "vertices")
_EDGES = ("links", "edges", "relationships", "edge_index")
_DEEPEST, _MOST_CANDIDATES = 6, 10_000


class _Candidate(NamedTuple):
    """Records of edges, or a mapping to neighbours; and the object that holds them."""

    path: tuple[str, ...]
    edges: list[Any] | dict[Any, Any]
    holder: dict[str, Any]

    def score(self) -> int:
        is_named = bool(self.path) and self.path[-1] in _EDGES
        if isinstance(self.edges, dict) or not self.edges:
            return 5 * bool(self.edges) + 4 * is_named
        first = self.edges[0]
        has_ends = isinstance(first, dict) and named_pairs([*first])
        return 10 * bool(is_named or has_ends or records.wrapper_of(first))


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Batch | Chunk]:
    if reading.format == "json":
        document = _parse(file, None, "".join(_pieces(file)))
    else:
        parse = _parse_record if reading.pipeline.copies_rows else _parse
        lines = (parse(file, line, text) for line, text in file.lines() if text.strip())
        first = [*itertools.islice(lines, 1)]
        if not any(map(_is_graph, first)) and options.table is None:
            return records.read(file, itertools.chain(first, lines), options, reading)
        document = [*first, *lines]
    candidates = itertools.islice(_candidates((), document, {}), _MOST_CANDIDATES)
    found = {".".join(each.path) or "all": each for each in candidates}
    if not found and isinstance(document, dict) and _have_lists(nodes := _nodes_of(document)):
        return records.read(file, nodes, options, reading)
    if not found:
        raise file.error(None, "this JSON has no list of 'links' or 'edges'; export them as CSV")
    scores = {name: each.score() for name, each in found.items()}
    _, edges, holder = found[choose_part(file, "list", scores, options, reading)]
    options = dataclasses.replace(options, table=None)
    nodes = _nodes_of(holder)
    if isinstance(nodes, dict):  # As in the JSON Graph Format.
        records.note_labels(reading, nodes, nodes.values())
    chunks: Iterator[Batch | Chunk]
    kinds: dict[Kind, Kind] = {"arcs": "edges"} if holder.get("directed") is False else {}
    if lists := edges.items() if isinstance(edges, dict) else _by_place(edges, nodes, holder):
        chunks = records.lists(file, lists, reading)
        if isinstance(nodes, list):
            records.note_labels(reading, map(records.text_of, nodes), nodes)
        if options.weight and kinds:  # An edge is in both its ends' lists, and is no repeat.
            kinds, reading.is_mirrored = {}, True
    else:
        chunks = records.read(file, edges, options, reading, nodes)
    reading.says_directed = holder.get("directed") is True
    return (chunk._replace(kind=kinds.get(chunk.kind, chunk.kind)) for chunk in chunks)


def _pieces(file: TextFile) -> Iterator[str]:
    size = 0
    for text in file.stream():
        if (size := size + len(text)) > MAX_DOCUMENT_CHARACTERS:
            raise file.error(
                None,
                f"a JSON document is read up to {MAX_DOCUMENT_CHARACTERS >> 20} MiB, the limit; "
                "write an edge on each line, as jq -c '.links[]' does",
            )
        yield text


def _parse(file: TextFile, line: int | None, text: str) -> Any:
    """Parse JSON. Numbers stay text, so that long ids keep their digits."""
    try:
        return json.loads(text, parse_int=str, parse_float=_float, parse_constant=str)
    except json.JSONDecodeError as error:
        advice = "give --input-format jsonl" if error.msg == "Extra data" else "fix it"
        raise file.error(
            line or error.lineno, f"this is not valid JSON ({error.msg}); {advice}"
        ) from None
    except RecursionError:
        raise too_deep(file, line) from None


def _parse_record(file: TextFile, line: int | None, text: str) -> Any:
    parsed = _parse(file, line, text)
    return Record(parsed, text) if isinstance(parsed, dict) else parsed


def _float(text: str) -> str:
    """In JSON, 1.0 is 1. A longer float may have lost digits, so it keeps its point."""
    return text.removesuffix(".0") if len(text) < 18 else text


def _candidates(path: tuple[str, ...], value: Any, holder: dict[str, Any]) -> Iterator[_Candidate]:
    key = "".join(path[-1:])
    inner: Any = ()
    if isinstance(value, list):
        if value and _is_graph(value[0]):
            inner = ((str(number), graph) for number, graph in enumerate(value, 1))
        elif key == "edge_index" and len(value) == 2 and all(isinstance(v, list) for v in value):
            yield _Candidate(path, [*map(list, zip(*value, strict=False))], holder)
        elif key in _EDGES or (value and isinstance(value[0], list | dict) and key != "children"):
            yield _Candidate(path, value, holder)
    elif isinstance(value, dict) and value:
        if (rows := _as_records(value, key in _EDGES)) is not None:
            yield _Candidate(path, rows, holder)
        elif lists := _as_lists(value, is_whole_file=not path):
            yield _Candidate(path, lists, holder)
        else:
            inner = ((name, part) for name, part in value.items() if name not in _NODES)
    for name, part in inner if len(path) < _DEEPEST else ():
        yield from _candidates((*path, name), part, value if isinstance(value, dict) else {})


def _is_graph(value: Any) -> bool:
    """Whether it holds a whole graph's edges, and is not the record of one vertex or edge."""
    if not isinstance(value, dict):
        return False
    lists = [value[key] for key in _EDGES if isinstance(value.get(key), list)]
    firsts = [edges[0] for edges in lists if edges]
    return bool(lists and value.keys() & _NODES) or any(
        isinstance(first, list) or (isinstance(first, dict) and named_pairs([*first]))
        for first in firsts
    )


def _as_records(table: dict[str, Any], is_edges: bool) -> list[Any] | None:
    """The rows of a frame in one of pandas' forms, or edges that are keyed by their own ids."""
    values = [*table.values()]
    if isinstance(names := table.get("columns"), list) and isinstance(table.get("data"), list):
        rows = (row for row in table["data"] if isinstance(row, list))
        return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    if all(isinstance(value, dict) for value in values):
        is_closed = not values[0].keys().isdisjoint(table)
        if not is_closed and (is_edges or named_pairs([*values[0]])) and not _maps_to_keys(table):
            return values
        if not is_closed and _have_lists(values, table):
            return [{"id": key} | record for key, record in table.items()]
        if is_closed or any(value.keys() != values[0].keys() for value in values):
            return None
        values = [[value[row] for row in values[0]] for value in values]
    elif not all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        return None
    if len(table) < 2 or not all(values) or any(isinstance(v[0], list | dict) for v in values):
        return None
    # A few long lists of one length are columns; many short ones are neighbours.
    is_columns = named_pairs([*table]) or len(values[0]) > 2 * len(table)
    if not is_columns or any(cell in table for value in values for cell in value[:1]):
        return None
    return [dict(zip(table, row, strict=True)) for row in zip(*values, strict=True)]


def _as_lists(graph: dict[str, Any], is_whole_file: bool) -> dict[str, Any] | None:
    """Each vertex with its neighbours: as keys, ids, objects, or pairs of an id and a weight."""
    if all(isinstance(found, dict) for found in graph.values()):
        return graph if _maps_to_keys(graph) else None
    has_nodes = any(graph.get(key) is not None for key in _NODES) and len(graph) < 4
    if has_nodes or not all(isinstance(found, list) for found in graph.values()):
        return None
    entries = [*itertools.chain.from_iterable(graph.values())]
    if entries and all(isinstance(entry, list) and len(entry) == 2 for entry in entries):
        graph = {u: [{"id": v, "weight": w} for v, w in pairs] for u, pairs in graph.items()}
    ids = (records.text_of(entry) for found in graph.values() for entry in found)
    is_plain = is_whole_file and all(isinstance(entry, str) for entry in entries)
    return graph if is_plain or any(text in graph for text in ids) else None


def _maps_to_keys(graph: dict[str, Any]) -> bool:
    """Whether most of its values have keys that are its own keys too."""
    values = graph.values()
    closed = sum(not found.keys().isdisjoint(graph) for found in values)
    is_wrapper = len(graph) < 2 or any(map(_is_graph, values))
    return 2 * closed >= sum(map(bool, values)) > 0 and not is_wrapper


def _have_lists(nodes: Any, ids: Container[str] | None = None) -> bool:
    """Whether they are objects, some with a list of ids, which may have to be among `ids`."""
    if not (nodes and all(isinstance(node, dict) for node in nodes)):
        return False
    entries = (
        v for node in nodes for cell in node.values() if isinstance(cell, list) for v in cell
    )
    return any(ids is None or records.text_of(entry) in ids for entry in entries)


def _nodes_of(holder: dict[str, Any]) -> Any:
    return next((holder[k] for k in _NODES if isinstance(holder.get(k), list | dict)), [])


def _by_place(rows: list[Any], nodes: Any, holder: dict[str, Any]) -> list[tuple[Any, Any]]:
    """Each vertex with its neighbours, if there is a row for each vertex; or else nothing."""
    if not all(isinstance(row, list) for row in rows) or len(nodes) not in (0, len(rows)):
        return []
    ids = [*map(records.text_of, nodes)] or [*map(str, range(len(rows)))]
    lengths, kinds = {*map(len, rows)}, {type(cell) for row in rows for cell in row}
    if nodes and rows is holder.get("adjacency") and kinds <= {dict}:  # As networkx writes it.
        return [*zip(ids, rows, strict=True)]
    if nodes and lengths == {len(rows)} and len(rows) > 3:  # A matrix, labelled by the nodes.
        return [(u, dict(zip(ids, row, strict=True))) for u, row in zip(ids, rows, strict=True)]
    if len(lengths) < 2 or kinds != {str}:
        return []
    arcs = {(u, v) for u, row in zip(ids, rows, strict=True) for v in row}
    return [*zip(ids, rows, strict=True)] if all((v, u) in arcs for u, v in arcs) else []
