"""Gathering the lists behind a vertex's bounds, which may have been proved in an earlier run."""

import logging
from typing import Any

from localcore.engine.budget import Budget
from localcore.engine.session import Session
from localcore.proofs.building import certify
from localcore.search.bounds import Knowledge
from localcore.search.core import CoreSearch
from localcore.search.graph import CLOSED, COMPLETE, UNREAD, bounded
from localcore.sources import ids
from localcore.sources.protocol import Vertex

_log = logging.getLogger("localcore")


async def certificate(
    session: Session, vertex: Vertex, lower: int, upper: int | None
) -> dict[str, Any]:
    """Prove the bounds again from lists alone. A costly source gets no request."""
    found = await _attempt(session, vertex, lower, upper)
    if found["lower"] < lower:
        # A witness can rest on stored lists that no search would pick: those naming closed ones.
        held = session.lists.graph
        session.lists.load_naming([v for v, state in enumerate(held.state) if state == CLOSED])
        found = await _attempt(session, vertex, lower, upper)
    if found["lower"] < lower or (upper is not None and found["upper"] not in range(upper + 1)):
        _log.warning(
            "the certificate for %r proves less than was found, as some lists are not at hand; "
            "keep the cache on and raise the run's limits",
            vertex,
        )
    return found


async def _attempt(
    session: Session, vertex: Vertex, lower: int, upper: int | None
) -> dict[str, Any]:
    proof = Knowledge()
    graph = proof.graph
    root = graph.number(vertex)
    await _copy_lists(session, proof, [root])
    for threshold in [lower] if upper is None else [upper + 1, lower]:
        search = CoreSearch(proof.derived.cores, root, at_least=threshold)
        while wanted := search.wanted():
            await _copy_lists(session, proof, wanted)
    while CoreSearch(proof.derived.cores, root).bounds()[0] < lower and (
        unread := [v for v, state in enumerate(graph.state) if state == UNREAD]
    ):
        await _copy_lists(session, proof, unread)
    return certify(proof.derived.cores, root, ids.to_json)


async def _copy_lists(session: Session, proof: Knowledge, vertices: list[int]) -> None:
    held = session.lists.graph
    numbers = [held.number(proof.graph.ids[v]) for v in vertices]
    budget = Budget(0, None) if session.costly else session.budget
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
