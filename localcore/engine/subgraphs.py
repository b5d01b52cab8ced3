"""The edges among a group's rows, as true arcs where the source has them."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.choice import Job, arrays_if_cheaper, whole_graph
from localcore.engine.session import Session
from localcore.errors import UntrustedSource, UsageError
from localcore.output.graph_files import Node, Subgraph
from localcore.output.graphs import Edges
from localcore.search.graph import COMPLETE
from localcore.sources.protocol import Vertex


class _Lists(Job):
    """Reading whole lists, which takes no pass over the arrays."""

    def passes(self, whole: WholeArrays, count: int) -> int:
        return 0


async def true_subgraph(
    session: Session, rows: Sequence[Node], unmerges: bool = False, seeks_arcs: bool = False
) -> Subgraph:
    """`subgraph_of`, with a local source's arcs as it has them.

    With weights, only if `unmerges` is true; each arc then has its own weight, not the merged one.
    With `seeks_arcs`, a source that does not say whether it is directed also gives its arcs, unless
    they are symmetric.
    """
    subgraph, log = await subgraph_of(session, rows), logging.getLogger("localcore")
    if session.abilities.is_weighted and not unmerges:
        return subgraph
    is_local = not session.abilities.costly or session.state.arrays.whole is not None
    has_arcs = await _has_arcs(session) if rows and is_local and not subgraph.is_directed else False
    if has_arcs or (has_arcs is None and seeks_arcs):
        with ExitStack() as stack, suppress(UsageError):
            stack.callback(setattr, log, "disabled", log.disabled)
            log.disabled = True  # The first reading has said how the source is understood.
            arcs = await _with_arcs(session, subgraph)
            return arcs if has_arcs or not _is_symmetric(arcs) else subgraph
    if subgraph.edges and not subgraph.is_directed and session.abilities.is_two_sided:
        log.warning(
            "only the cache keeps the arcs' directions, so these edges are undirected; "
            "to keep them, drop --no-cache"
        )
    return subgraph


def edges_among(session: Session, vertices: Sequence[Vertex]) -> Edges:
    """Call straight after the question that found these vertices. It sends no request."""
    state, direction = session.state, session.abilities.direction
    if (whole := state.arrays.whole) is None or whole.known_cores is None:
        pairs = _known_pairs(session, vertices)
        return Edges.of(vertices, pairs, state.weights_of(pairs), direction)
    import numpy as np

    from localcore.kernels.subgraphs import induced

    positions = whole.ids.positions(vertices)
    order = positions.argsort()
    kept: list[Any] = [positions[:0]]
    lists = induced(
        whole.offsets, whole.targets, positions[order], None if whole.weights is None else kept
    )
    weights = None if whole.weights is None else whole.weights[np.concatenate(kept)]
    return Edges([vertices[at] for at in order.tolist()], *lists, weights, direction)


def _known_pairs(session: Session, vertices: Sequence[Vertex]) -> list[tuple[Vertex, Vertex]]:
    """Each of these vertices with each of its known supporters among them."""
    graph = session.state.graph
    numbers, ids = set(graph.number_all(vertices)), graph.ids
    return [(ids[v], ids[u]) for v in numbers for u in graph.adjacent[v] & numbers]


async def _has_arcs(session: Session) -> bool | None:
    """Whether the graph object, the file or the user calls the edges directed, if any says."""
    if callable(is_directed := getattr(session.settings.source, "is_directed", None)):
        return bool(is_directed())
    summary = {}
    with suppress(UsageError):  # Only a file has a summary.
        summary = await session.client.summary()
    if summary.get("says_undirected"):
        return False
    is_said = summary.get("says_directed") or "direction" in (session.settings.options or {})
    return True if is_said else None


def _is_symmetric(arcs: Subgraph) -> bool:
    weights = dict(zip(arcs.edges, arcs.weights or repeat(1), strict=False))
    return all(weights.get((head, tail)) == weight for (tail, head), weight in weights.items())


async def subgraph_of(session: Session, rows: Sequence[Node]) -> Subgraph:
    """Call straight after the session's only question, which gave these rows."""
    state, graph, direction = session.state, session.state.graph, session.abilities.direction
    vertices = [row.vertex for row in rows]
    if (arrays := state.arrays.whole) and arrays.known_cores is not None:
        whole, pairs = set(vertices), arrays.pairs_among(vertices)
    else:
        whole = {graph.ids[v] for v in graph.number_all(vertices) if graph.state[v] == COMPLETE}
        pairs = _known_pairs(session, vertices)
    if direction == "in":
        return Subgraph(rows, whole, [(u, v) for v, u in pairs], True, state.weights_of(pairs))
    # Under `mutual`, each edge is an arc both ways. A merged weight belongs to neither arc.
    if direction == "out" or (direction == "mutual" and not graph.is_weighted):
        return Subgraph(rows, whole, pairs, True, state.weights_of(pairs))
    place = {vertex: at for at, vertex in enumerate(vertices)}
    if not graph.is_weighted and (arcs := state.arcs()) is not None:
        return Subgraph(rows, whole, [(u, v) for u, v in arcs if u in place and v in place], True)
    pairs = [(v, u) for v, u in pairs if place[v] < place[u]]
    return Subgraph(rows, whole, pairs, False, state.weights_of(pairs))


async def _with_arcs(session: Session, subgraph: Subgraph) -> Subgraph:
    """A local source's lists under `either` have lost their directions, so read it under `out`."""
    settings = replace(
        session.settings.with_direction("out"), total_fetches=None, total_seconds=None, labels=False
    )
    members = dict.fromkeys(row.vertex for row in subgraph.rows)
    async with Session(settings) as second:
        if second.abilities.is_weighted:
            arcs = (await whole_graph(second)).pairs_among(list(members))
        elif arrays := await arrays_if_cheaper(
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
        if session.abilities.direction == "mutual":
            present = set(arcs)
            arcs = [(tail, head) for tail, head in arcs if (head, tail) in present]
        return subgraph._replace(
            edges=arcs, is_directed=True, weights=second.state.weights_of(arcs)
        )


def whole_lists(session: Session) -> set[int] | None:
    """The vertices whose lists are believed to be whole. None if the source is not believed."""
    state = session.state
    try:
        if state.trust:
            state.trust.review(())
    except UntrustedSource as error:
        logging.getLogger("localcore").warning("every list counts as incomplete: %s", error)
        return None
    return {v for v, how_far in enumerate(state.graph.state) if how_far == COMPLETE}


def crawled_edges(session: Session) -> tuple[list[int], list[int]]:
    """After `load_crawl`: the tails and heads of the edges that `subgraph_of` would give."""
    state, graph, direction = session.state, session.state.graph, session.abilities.direction
    if state.crawl is None:
        return [], []
    if direction == "either" and not graph.is_weighted and (arcs := state.arcs()) is not None:
        ends = graph.number_all(chain.from_iterable(arcs))
        return ends[::2], ends[1::2]
    owners, listed, done = list[int](), list[int](), set[int]()
    for v in graph.number_all(state.crawl.stored.vertices()):
        listed += (around := graph.adjacent[v] - done)
        owners += repeat(v, len(around))
        if not graph.is_directed:
            done.add(v)
    if direction == "mutual" and not graph.is_weighted:
        return owners + listed, listed + owners
    return (listed, owners) if direction == "in" else (owners, listed)
