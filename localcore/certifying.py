"""Gathering the lists behind a vertex's bounds, which may have been proved in an earlier run."""

from typing import Any

from localcore import ids
from localcore.budget import Budget
from localcore.cores.certificate import certify
from localcore.cores.knowledge import Knowledge
from localcore.cores.known import COMPLETE, UNREAD, bounded
from localcore.cores.search import CoreSearch
from localcore.session import Session
from localcore.source import Vertex


async def certificate(
    session: Session, vertex: Vertex, lower: int, upper: int | None
) -> dict[str, Any]:
    """Prove the bounds again from lists alone. A costly source gets no request."""
    proof = Knowledge()
    graph = proof.graph
    root = graph.number(vertex)
    for threshold in [lower] if upper is None else [upper + 1, lower]:
        search = CoreSearch(proof.derived.cores, root, at_least=threshold)
        while wanted := search.wanted():
            await _copy_lists(session, proof, wanted)
    # A witness can rest on lists that no search would pick, such as those naming a private vertex.
    while CoreSearch(proof.derived.cores, root).bounds()[0] < lower and (
        unread := [v for v, state in enumerate(graph.state) if state == UNREAD]
    ):
        await _copy_lists(session, proof, unread)
    return certify(proof.derived.cores, root, ids.to_json)


async def _copy_lists(session: Session, proof: Knowledge, vertices: list[int]) -> None:
    held = session.lists.graph
    numbers = [held.number(proof.graph.ids[v]) for v in vertices]
    budget = Budget(0, None) if session.costly else Budget(None, None)
    while unread := [v for v in numbers if held.state[v] < COMPLETE]:
        if not await session.fetcher.read(unread, budget):
            break
    for v, number in zip(vertices, numbers, strict=True):
        proof.graph.add(
            v,
            [held.ids[u] for u in held.adjacent[number]],
            complete=held.state[number] == COMPLETE,
            at_most=bounded(held.max_degree[number]),
        )
        proof.graph.close(v)
