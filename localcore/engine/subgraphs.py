"""The edges among a group's rows, as true arcs where the source has them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from localcore.engine.session import Session
from localcore.output.graph_files import Subgraph
from localcore.records import CoreNumber
from localcore.search.graph import COMPLETE
from localcore.sources.protocol import GraphArrays, Vertex

Pair = tuple[Vertex, Vertex]


async def subgraph_of(session: Session, rows: Sequence[CoreNumber]) -> Subgraph:
    """Call straight after the session's only question, which gave these rows."""
    client, state, graph = session.client, session.state, session.state.graph
    vertices = [row.vertex for row in rows]
    if rows and client.has_arrays and not state.lists:  # The arrays gave the answer.
        whole, pairs = set(vertices), _among(await client.all_arrays(), vertices)
    else:
        numbers, ids = set(graph.number_all(vertices)), graph.ids
        whole = with_whole_lists(session, rows)
        pairs = [(ids[v], ids[u]) for v in numbers for u in graph.adjacent[v] & numbers]
    if client.direction == "in":
        return Subgraph(rows, whole, [(u, v) for v, u in pairs], True)
    if client.direction != "either":  # Under `mutual`, each edge is an arc both ways.
        return Subgraph(rows, whole, pairs, True)
    if (arcs := state.arcs(vertices)) is not None:
        return Subgraph(rows, whole, list(arcs), True)
    place = {vertex: at for at, vertex in enumerate(vertices)}
    return Subgraph(rows, whole, [(v, u) for v, u in pairs if place[v] < place[u]], False)


def with_whole_lists(session: Session, rows: Sequence[CoreNumber]) -> set[Vertex]:
    graph = session.state.graph
    return {row.vertex for row in rows if graph.state[graph.number(row.vertex)] == COMPLETE}


async def with_arcs(session: Session, subgraph: Subgraph) -> Subgraph:
    """A local source's lists under `either` have lost their directions, so read it under `out`."""
    settings = replace(
        session.settings.with_direction("out"), total_fetches=None, total_seconds=None
    )
    members = dict.fromkeys(row.vertex for row in subgraph.rows)
    async with Session(settings) as second:
        if session.client.has_cheap_arrays:  # Of a server, this is a scan: it is asked once.
            arcs = _among(await second.client.all_arrays(), list(members))
        else:
            arcs = [
                (tail, head)
                for tail in members
                for head in dict.fromkeys(await second.client.neighbors(tail))
                if head in members and head != tail
            ]
    return subgraph._replace(edges=arcs, is_directed=True)


def stored_edges(session: Session) -> Iterator[Pair]:
    """The edges of a whole crawl, as `subgraph_of` would give them, without loading it."""
    state = session.state
    if session.client.direction == "mutual":
        return (arc for u, v in state.edges() for arc in ((u, v), (v, u)))
    return state.edges() if (arcs := state.arcs()) is None else arcs


def _among(arrays: GraphArrays, vertices: Sequence[Vertex]) -> list[Pair]:
    """Each vertex with each of its supporters."""
    import numpy as np

    from localcore.kernels.subgraphs import induced

    positions = np.sort(arrays.ids.positions(vertices))
    offsets, targets = induced(arrays.offsets, arrays.targets, positions)
    ids, owners = arrays.ids.vertices(positions), np.arange(len(positions)).repeat(np.diff(offsets))
    return [(ids[v], ids[u]) for v, u in zip(owners.tolist(), targets.tolist(), strict=True)]
