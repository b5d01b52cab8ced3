"""Gathering the lists behind a vertex's bounds, which may have been proved in an earlier run."""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from localcore.engine.arrays.use import ArrayUse
from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.choice import Question, answer
from localcore.engine.drive import drive
from localcore.engine.fetch.budget import Budget
from localcore.engine.searches.rows import core
from localcore.engine.session import Session
from localcore.errors import MissingVertex
from localcore.proofs.building import PeelingScope, ProofSearch, WitnessScope, evidence_of
from localcore.proofs.files import Evidence, as_document
from localcore.records import CoreNumber
from localcore.search.core import CoreSearch
from localcore.search.graph import bounded
from localcore.sources.protocol import Vertex

T = TypeVar("T", WitnessScope, PeelingScope)


async def certificate(session: Session, vertex: Vertex) -> dict[str, Any]:
    """A proof of the vertex's bounds so far."""
    await session.begin_call()
    whole = session.state.arrays.whole
    # A local source's exact answers may not have been kept, but can be had again.
    is_exact = (whole is not None and whole.known_cores is not None) or not (
        session.abilities.costly or session.run.has_left_core_open
    )
    (evidence,) = await answer(session, _ProofQuestion(None, None, is_exact), deque([vertex]))
    options = dict(session.settings.options or {})
    options["weight"] = options.get("weight") or session.abilities.weight
    if session.abilities.is_directed or session.abilities.direction == "all":
        options["direction"] = session.abilities.direction
    return as_document(evidence, session.client.name, options)


@dataclass(frozen=True)
class _ProofQuestion(Question[Vertex, Evidence]):
    seeks_core_number: bool
    """Whether to find the core number first. If not, the bounds known so far are proved."""

    async def search(self, session: Session, subject: Vertex, budget: Budget) -> Evidence:
        evidence = None
        while evidence is None:  # It repeats only if a list has changed meanwhile.
            own = budget if self.seeks_core_number else Budget(0, within=budget)
            row = await core(session, subject, None, own)
            if row.status == "budget" and not row.lower and row.upper is None:
                row = await core(session, subject, None, self.budget(session))
            if row.status == "missing":
                raise _missing(subject)
            evidence = await _from_lists(session, row, budget)
        session.state.note_answer(())
        shown = session.state.graph.as_shown
        if (shown(evidence.lower), shown(evidence.upper)) != (row.lower or 0, row.upper):
            logging.getLogger("localcore").warning(
                "the certificate for %r proves less than was found, as some lists are not at "
                "hand; keep the cache on and raise the run's limits",
                subject,
            )
        return evidence

    def from_arrays(self, use: ArrayUse, subjects: Sequence[Vertex]) -> list[Evidence]:
        return [_from_arrays(use, vertex) for vertex in subjects]

    def passes(self, whole: WholeArrays, count: int) -> int:
        return 1 + super().passes(whole, count)

    def price(self, whole: WholeArrays, count: int) -> float:
        """The kernels that pick a witness count edges, so with weights the search does it."""
        can_serve = self.seeks_core_number and whole.weights is None
        return super().price(whole, count) if can_serve else math.inf


def _missing(vertex: Vertex) -> MissingVertex:
    return MissingVertex(f"there is no vertex {vertex!r} to certify; check its id")


async def _from_lists(session: Session, row: CoreNumber, budget: Budget) -> Evidence | None:
    state, version = session.state, session.state.version
    root = session.number(row.vertex)
    lower, upper = CoreSearch(state.bounds.cores, root).bounds  # The row may round them.
    # A local source's lists are stated in full. For a costly one, a known degree saves a list.
    degrees = state.bounds.degrees if session.abilities.costly else {}
    below = await _gather(
        session, lambda: WitnessScope(state.bounds.cores), root, lower or None, budget
    )
    above = await _gather(
        session,
        lambda: PeelingScope(state.bounds.cores, degrees),
        root,
        bounded(upper + 1),
        budget,
    )
    if version != state.version:
        return None
    return evidence_of(state.known, root, (lower, upper), (below, above))


async def _gather(
    session: Session,
    new_scope: Callable[[], T],
    root: int,
    threshold: int | None,
    budget: Budget,
) -> T:
    """A scope that has decided `threshold` for `root`, by stored lists before any request."""
    scope = new_scope()
    if threshold is None or scope.proves(root, threshold):
        return scope

    def start() -> ProofSearch:
        nonlocal scope
        scope = new_scope()
        return ProofSearch(scope, root, threshold)

    while session.abilities.costly:
        if (await drive(session, start, Budget(0))).search.is_settled:
            return scope
        if not session.state.load_more():
            break
    await drive(session, start, budget)
    return scope


def _from_arrays(use: ArrayUse, vertex: Vertex) -> Evidence:
    import numpy as np

    from localcore.kernels.csr import distinct, gather
    from localcore.kernels.evidence import peeling, witness

    use.decompose()
    arrays, cores = use.whole, use.whole.cores()
    offsets, targets = np.asarray(arrays.offsets), np.asarray(arrays.targets)
    root = int(arrays.ids.positions([use.session.client.canonical(vertex)])[0])
    if root < 0:
        raise _missing(vertex)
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
