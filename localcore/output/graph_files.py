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
from localcore.records import CoreMember, CoreNumber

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
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Node = CoreNumber | CoreMember
_Nodes = Iterable[tuple[str, Mapping[str, str]]]
_Edges = Iterable[tuple[str, str, float | None]]


class Subgraph(NamedTuple):
    """Vertices with their bounds, and the known edges among them."""

    rows: Sequence[Any]
    """All of one kind of `Node`."""
    whole: Set[Hashable]
    """The vertices whose lists are known to the end."""
    edges: Sequence[tuple[Hashable, Hashable]]
    is_directed: bool
    weights: Sequence[float] | None = None
    """Of the `edges`."""


def write_graph(
    subgraph: Subgraph, path: str | os.PathLike[str], format: str, **constants: str
) -> None:
    """`format` is a key of `WRITERS`, and `constants` are further attributes of every vertex.

    The file is replaced only by a whole one.
    """
    names = _names([row.vertex for row in subgraph.rows])
    quoted = {vertex: quoteattr(name) for vertex, name in names.items()}
    types = _MEMBER_TYPES if subgraph.rows and isinstance(subgraph.rows[0], CoreMember) else _TYPES
    if subgraph.weights is not None:
        types = types | dict.fromkeys(types.keys() & _AMOUNTS, "double")
    nodes = (
        (names[row.vertex], _values(row, types, subgraph.whole) | constants)
        for row in subgraph.rows
    )
    weighed = itertools.zip_longest(subgraph.edges, subgraph.weights or ())
    edges = ((quoted[u], quoted[v], weight) for (u, v), weight in weighed)
    lines = WRITERS[format](
        types | dict.fromkeys(constants, "string"),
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


def _names(vertices: Sequence[Hashable]) -> dict[Hashable, str]:
    """Each id as text that XML can hold, and that no other vertex has."""
    owners = {str(vertex): vertex for vertex in reversed(vertices)}
    names: dict[Hashable, str] = {}
    for vertex in vertices:
        name = _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], str(vertex)) or "(empty)"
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


def _graphml(types: Mapping[str, str], nodes: _Nodes, edges: _Edges, kind: str) -> Iterator[str]:
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for key, type_ in {"label": "string", **types}.items():
        yield f'<key id="{key}" for="node" attr.name="{key}" attr.type="{type_}"/>'
    if "double" in types.values():
        yield '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>'
    yield f'<graph id="localcore" edgedefault="{kind}">'
    for name, values in nodes:
        fields = {"label": escape(name, {"\r": "&#13;"}), **values}
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in fields.items())
        yield f"<node id={quoteattr(name)}>{data}</node>"
    for u, v, weight in edges:
        rest = "/>" if weight is None else f'><data key="weight">{weight}</data></edge>'
        yield f"<edge source={u} target={v}{rest}"
    yield "</graph>\n</graphml>"


def _gexf(types: Mapping[str, str], nodes: _Nodes, edges: _Edges, kind: str) -> Iterator[str]:
    yield '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield f'<graph mode="static" defaultedgetype="{kind}">\n<attributes class="node">'
    for key, type_ in types.items():
        yield f'<attribute id="{key}" title="{key}" type="{type_.replace("int", "integer")}"/>'
    yield "</attributes>\n<nodes>"
    for name, values in nodes:
        data = "".join(f'<attvalue for="{key}" value="{value}"/>' for key, value in values.items())
        quoted = quoteattr(name)
        yield f"<node id={quoted} label={quoted}><attvalues>{data}</attvalues></node>"
    yield "</nodes>\n<edges>"
    for at, (u, v, weight) in enumerate(edges):
        rest = "" if weight is None else f' weight="{weight}"'
        yield f'<edge id="{at}" source={u} target={v}{rest}/>'
    yield "</edges>\n</graph>\n</gexf>"


WRITERS = {"gexf": _gexf, "graphml": _graphml}
