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
        return super().price(whole, count) if self.seeks_core_number else math.inf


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

    from localcore.kernels.csr import distinct, places_in, spans
    from localcore.kernels.evidence import peeling, witness

    use.decompose()
    arrays, cores = use.whole, use.whole.cores()
    offsets, targets = np.asarray(arrays.offsets), np.asarray(arrays.targets)
    root = int(arrays.ids.positions([use.session.client.canonical(vertex)])[0])
    if root < 0:
        raise _missing(vertex)
    weights, everyone = arrays.exact_weights, np.arange(arrays.size)
    members, picks = witness((offsets, targets), weights, cores, root)
    excess = arrays.strengths(everyone) - cores[root]
    removed = peeling((offsets, targets), weights, excess, root, arrays.dependents)
    places = distinct(picks, places_in(*spans(offsets, removed)))
    stated, entries = distinct(members, removed), targets[places]
    owners, flat = stated.tolist(), entries.tolist()
    ends = places.searchsorted(offsets[stated + 1]).tolist()
    cuts = list(map(slice, [0, *ends], ends))
    unread = np.where(np.isin(stated, removed), 0, np.array(None)).tolist()
    lists = dict(zip(owners, zip(map(flat.__getitem__, cuts), unread, strict=True), strict=True))
    amounts = None
    if weights:
        pairs = list(zip(flat, weights.as_units(weights.take(places)), strict=True))
        amounts = {v: dict(pairs[cut]) for v, cut in zip(owners, cuts, strict=True)}
    named, (k,) = distinct(stated, entries.astype(np.int64)), arrays.as_known(cores[[root]])
    ids = dict(zip(named.tolist(), arrays.ids.vertices(named), strict=True))
    order = members.tolist(), removed.tolist()
    return Evidence(ids, root, k, k, *order, lists, [time.time()], amounts)
