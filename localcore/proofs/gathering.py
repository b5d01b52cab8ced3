"""Gathering the lists behind a vertex's bounds, which may have been proved in an earlier run."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar

from localcore.engine.answering import Answerer
from localcore.engine.array_path import ArrayPath, SearchTooCostly
from localcore.engine.budget import CORE_FETCHES, Budget
from localcore.engine.drive import BeforeReading, drive
from localcore.engine.questions import CoreQuestion
from localcore.engine.session import Session
from localcore.errors import MissingVertex
from localcore.proofs.building import PeelingScope, ProofSearch, WitnessScope, evidence_of
from localcore.proofs.files import Evidence, as_document
from localcore.records import CoreNumber
from localcore.search.graph import UNBOUNDED, bounded
from localcore.sources.protocol import Vertex

T = TypeVar("T", WitnessScope, PeelingScope)


async def certificate(session: Session, answerer: Answerer, vertex: Vertex) -> dict[str, Any]:
    """A proof of the vertex's bounds so far."""
    async with session.in_use() as state:
        evidence = None
        while evidence is None:  # Again only if a list has changed meanwhile.
            row = await _bounds_so_far(session, answerer, vertex)
            arrays = answerer.arrays() if row.exact else None
            try:
                evidence = await _from_lists(session, row, arrays)
            except SearchTooCostly:
                assert arrays is not None
                evidence = await _from_arrays(session, arrays, vertex)
        state.note_answer(())
    if (evidence.lower, evidence.upper) != (row.lower or 0, row.upper):
        logging.getLogger("localcore").warning(
            "the certificate for %r proves less than was found, as some lists are not at hand; "
            "keep the cache on and raise the run's limits",
            vertex,
        )
    options = dict(session.settings.options or {})
    if session.client.is_directed:
        options["direction"] = session.client.direction
    return as_document(evidence, session.client.name, options)


async def _bounds_so_far(session: Session, answerer: Answerer, vertex: Vertex) -> CoreNumber:
    # A local source's exact answers may not have been kept, but can be had again.
    is_repeatable = not session.client.costly and answerer.has_been_exact
    row = await answerer.core(CoreQuestion(None if is_repeatable else 0, None), vertex)
    if row.status == "budget" and not row.lower and row.upper is None:
        row = await answerer.core(CoreQuestion(None, None), vertex)
    if row.status == "missing":
        raise MissingVertex(f"there is no vertex {vertex!r} to certify; check its id")
    return row


async def _from_lists(
    session: Session, row: CoreNumber, arrays: ArrayPath | None
) -> Evidence | None:
    state, version = session.state, session.state.version
    (root,) = session.numbers([row.vertex])
    lower, upper = row.lower or 0, UNBOUNDED if row.upper is None else row.upper
    # A local source's lists are stated in full; a degree stands in for one that would cost.
    degrees = state.bounds.degrees if session.client.costly else {}
    check_cost = arrays.cost_check(session.budget, 2, afresh=True) if arrays else None
    below = await _gather(
        session, lambda: WitnessScope(state.bounds.cores), root, lower or None, check_cost
    )
    above = await _gather(
        session,
        lambda: PeelingScope(state.bounds.cores, degrees),
        root,
        bounded(upper + 1),
        check_cost,
    )
    if version != state.version:
        return None
    return evidence_of(state, root, (lower, upper), (below, above))


async def _gather(
    session: Session,
    new_scope: Callable[[], T],
    root: int,
    threshold: int | None,
    before_reading: BeforeReading | None,
) -> T:
    """A costly source gets requests only if no stored lists would do."""
    scope = new_scope()
    if threshold is None or scope.proves(root, threshold):
        return scope

    def start() -> ProofSearch:
        nonlocal scope
        scope = new_scope()
        return ProofSearch(scope, root, threshold)

    while session.client.costly:
        if (await drive(session, start, Budget(0))).search.is_settled:
            return scope
        if not session.state.load_more():
            break
    budget = session.query_budget(None, None, CORE_FETCHES)
    await drive(session, start, budget, before_reading=before_reading)
    return scope


async def _from_arrays(session: Session, path: ArrayPath, vertex: Vertex) -> Evidence:
    import numpy as np

    from localcore.kernels.csr import distinct, gather
    from localcore.kernels.evidence import peeling, witness

    arrays = await path.decomposed(session.budget)
    cores = arrays.cores()
    offsets, targets = np.asarray(arrays.offsets), np.asarray(arrays.targets)
    root = int(arrays.ids.positions([session.client.canonical(vertex)])[0])
    k = int(cores[root])
    members, picks = witness(offsets, targets, cores, root)
    removed = peeling(offsets, targets, k, root, arrays.dependents)
    entries, lengths = gather(offsets, targets, removed)
    lists: dict[int, tuple[list[int], int | None]] = {
        v: (row, None) for v, row in zip(members.tolist(), picks.tolist(), strict=True)
    }
    flat, ends = entries.tolist(), lengths.cumsum().tolist()
    for v, start, end in zip(removed.tolist(), [0, *ends], ends, strict=False):
        lists[v] = flat[start:end], 0
    named = distinct(np.concatenate([members, removed, entries]))
    ids = dict(zip(named.tolist(), arrays.ids.vertices(named), strict=True))
    return Evidence(ids, root, k, k, members.tolist(), removed.tolist(), lists, [time.time()])
