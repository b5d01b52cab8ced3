"""A group of vertices as GEXF or GraphML, written as a stream.

Cytoscape names a node by its id, and Gephi by its `label`. Both need the attributes declared
first and the nodes before the edges. Gephi drops a node whose id is empty.
"""

import itertools
import logging
import os
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr

from localcore.output.files import replacing
from localcore.output.labelled import name_heading, unique
from localcore.records import UNREAD_COLUMN, CoreMember, CoreNumber

_TYPES = {
    "degree": "int",
    "lower": "int",
    "upper": "int",
    "exact": "boolean",
    "whole": "boolean",
    "status": "string",
}
_MEMBER_TYPES = {"core": "int", "component": "int", "layer": "int"}
_AMOUNTS = {"degree", "lower", "upper", "core"}
_KEPT = {"\r": "&#13;"}
"""A parser would read a bare carriage return as a line feed."""
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Node = CoreNumber | CoreMember
_Nodes = Iterable[tuple[str, str, Mapping[str, str]]]
"""The id, the label and the attributes of each."""
_Edges = Iterable[tuple[str, str, float | None]]


class Subgraph(NamedTuple):
    """Vertices with their bounds, and the known edges among them."""

    rows: Sequence[Any]
    """All `CoreNumber`s or all `CoreMember`s."""
    whole: Set[Hashable]
    """The vertices whose lists are known to the end."""
    edges: Sequence[tuple[Hashable, Hashable]]
    is_directed: bool
    weights: Sequence[float] | None = None
    """One for each of the `edges`."""


def write_graph(
    subgraph: Subgraph,
    labels: Mapping[str, Sequence[Any]],
    path: str | os.PathLike[str],
    format: str,
    **constants: str,
) -> None:
    """`labels` has columns with a cell for each row, and `format` is a key of `WRITERS`.

    The column of names becomes each node's `label`, and the others become attributes.
    `constants` are further attributes of every vertex.
    """
    rows = subgraph.rows
    names = _names([row.vertex for row in rows])
    quoted = {vertex: _quoted(name) for vertex, name in names.items()}
    own = _MEMBER_TYPES if rows and isinstance(rows[0], CoreMember) else _TYPES
    if subgraph.weights is not None:
        own = own | dict.fromkeys(own.keys() & _AMOUNTS, "double")
    others = dict(labels)
    shown = others.pop(name_heading(list(labels)) or "", [None] * len(rows))
    keys = unique(
        map(_xml_text, others), taken=[*own, "id", "label", "weight", "whole", UNREAD_COLUMN]
    )
    types = own | dict.fromkeys([*constants, *keys], "string")

    def node(row: Node, label: object, *cells: object) -> tuple[str, str, dict[str, str]]:
        given = zip(keys, cells, strict=True)
        texts = {key: _xml_text(cell) for key, cell in given if cell is not None}
        name = names[row.vertex]
        return name, _xml_text(label or name), _values(row, own, subgraph.whole) | constants | texts

    nodes = map(node, rows, shown, *others.values())
    weighed = itertools.zip_longest(subgraph.edges, subgraph.weights or ())
    edges = ((quoted[u], quoted[v], weight) for (u, v), weight in weighed)
    lines = WRITERS[format](
        types,
        nodes,
        edges,
        "directed" if subgraph.is_directed else "undirected",
    )
    with replacing(path) as file:
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        file.writelines(f"{line}\n".encode() for line in lines)


def _values(row: Node, keys: Iterable[str], whole: Set[Hashable]) -> dict[str, str]:
    """An unknown number is left out, which both programs show as an empty cell."""
    values = {key: row.vertex in whole if key == "whole" else getattr(row, key) for key in keys}
    return {key: str(value).lower() for key, value in values.items() if value is not None}


def _quoted(text: str) -> str:
    """As an attribute's value. Most values are numbers, for which `quoteattr` is slow."""
    return f'"{text}"' if text.isalnum() else quoteattr(text)


def _xml_text(value: object) -> str:
    """With an escape such as ``\\x00`` for each character that XML cannot hold."""
    return _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(value))


def _names(vertices: Sequence[Hashable]) -> dict[Hashable, str]:
    """Each id as text that XML can hold, and that no other vertex has."""
    owners = {str(vertex): vertex for vertex in reversed(vertices)}
    names: dict[Hashable, str] = {}
    for vertex in vertices:
        name = _xml_text(vertex) or "(empty)"
        stem, numbers = name, itertools.count(2)
        while owners.setdefault(name, vertex) != vertex:
            name = f"{stem} ({next(numbers)})"
        names[vertex] = name
    if renamed := [vertex for vertex in vertices if names[vertex] != str(vertex)]:
        logging.getLogger("localcore").warning(
            "ids that XML cannot hold were respelt (%s), such as %.60r to %.60s; "
            "JSONL keeps every id as it is",
            f"{len(renamed):,}",
            renamed[0],
            names[renamed[0]],
        )
    return names


def _key_ids(keys: Iterable[str]) -> dict[str, str]:
    """An id for each attribute. A label's heading may have characters that an id must not."""
    return {
        key: key if key.isascii() and key.isidentifier() else f"column-{at}"
        for at, key in enumerate(keys)
    }


def _graphml(types: Mapping[str, str], nodes: _Nodes, edges: _Edges, kind: str) -> Iterator[str]:
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    ids = _key_ids(types := {"label": "string", **types})
    for key, type_ in types.items():
        yield f'<key id="{ids[key]}" for="node" attr.name={_quoted(key)} attr.type="{type_}"/>'
    if "double" in types.values():
        yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
    yield f'<graph id="localcore" edgedefault="{kind}">'
    for name, label, values in nodes:
        texts = (
            (ids[key], escape(text, _KEPT)) for key, text in {"label": label, **values}.items()
        )
        data = "".join(f'<data key="{key}">{text}</data>' for key, text in texts)
        yield f"<node id={_quoted(name)}>{data}</node>"
    for u, v, weight in edges:
        rest = "/>" if weight is None else f'><data key="weight">{weight}</data></edge>'
        yield f"<edge source={u} target={v}{rest}"
    yield "</graph>\n</graphml>"


def _gexf(types: Mapping[str, str], nodes: _Nodes, edges: _Edges, kind: str) -> Iterator[str]:
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph mode="static" defaultedgetype="{kind}">\n<attributes class="node">'
    ids = _key_ids(types)
    for key, type_ in types.items():
        type_ = type_.replace("int", "integer")
        yield f'<attribute id="{ids[key]}" title={_quoted(key)} type="{type_}"/>'
    yield "</attributes>\n<nodes>"
    for name, label, values in nodes:
        data = "".join(
            f'<attvalue for="{ids[key]}" value={_quoted(text)}/>' for key, text in values.items()
        )
        start = f"<node id={_quoted(name)} label={_quoted(label)}>"
        yield f"{start}<attvalues>{data}</attvalues></node>"
    yield "</nodes>\n<edges>"
    for at, (u, v, weight) in enumerate(edges):
        rest = "" if weight is None else f' weight="{weight}"'
        yield f'<edge id="{at}" source={u} target={v}{rest}/>'
    yield "</edges>\n</graph>\n</gexf>"


WRITERS = {"gexf": _gexf, "graphml": _graphml}
