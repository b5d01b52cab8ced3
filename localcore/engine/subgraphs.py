"""The edges among a group's rows, as true arcs where the source has them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.choice import Job, arrays_if_cheaper
from localcore.engine.session import Session
from localcore.output.graph_files import Subgraph
from localcore.records import CoreNumber
from localcore.search.graph import COMPLETE
from localcore.sources.protocol import Vertex

Pair = tuple[Vertex, Vertex]


class _Lists(Job):
    """Reading whole lists, which takes no pass over the arrays."""

    def passes(self, whole: WholeArrays, count: int) -> int:
        return 0


async def subgraph_of(session: Session, rows: Sequence[CoreNumber]) -> Subgraph:
    """Call straight after the session's only question, which gave these rows."""
    state, graph, direction = session.state, session.state.graph, session.abilities.direction
    vertices = [row.vertex for row in rows]
    if (arrays := state.arrays.whole) and arrays.known_cores is not None:
        whole, pairs = set(vertices), arrays.pairs_among(vertices)
    else:
        numbers, ids = set(graph.number_all(vertices)), graph.ids
        whole = with_whole_lists(session, rows)
        pairs = [(ids[v], ids[u]) for v in numbers for u in graph.adjacent[v] & numbers]
    if direction == "in":
        return Subgraph(rows, whole, [(u, v) for v, u in pairs], True)
    if direction != "either":  # Under `mutual`, each edge is an arc both ways.
        return Subgraph(rows, whole, pairs, True)
    place = {vertex: at for at, vertex in enumerate(vertices)}
    if (arcs := state.arcs()) is not None:
        return Subgraph(rows, whole, [(u, v) for u, v in arcs if u in place and v in place], True)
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
        if arrays := await arrays_if_cheaper(
            second, _Lists(None, None), second.budget, len(members)
        ):
            arcs = arrays.pairs_among(list(members))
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
    if session.abilities.direction == "mutual":
        return (arc for u, v in state.edges() for arc in ((u, v), (v, u)))
    return state.edges() if (arcs := state.arcs()) is None else arcs
