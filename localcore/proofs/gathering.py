"""Gathering the lists behind a vertex's bounds, which may have been proved in an earlier run."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

from localcore.engine.budget import CORE_FETCHES, Budget
from localcore.engine.drive import drive
from localcore.engine.session import Session
from localcore.proofs.building import PeelingScope, ProofSearch, WitnessScope, certify
from localcore.records import CoreNumber
from localcore.search.graph import UNBOUNDED, bounded
from localcore.search.scopes import WholeGraph

T = TypeVar("T", WitnessScope, PeelingScope)


async def certificate(session: Session, row: CoreNumber) -> dict[str, Any] | None:
    """A proof of the row; None if the lists changed meanwhile. Use within `Session.in_use`."""
    state, version = session.state, session.state.version
    root = state.graph.number(session.client.canonical(row.vertex))
    lower, upper = row.lower or 0, UNBOUNDED if row.upper is None else row.upper
    below = await _gather(session, WitnessScope, root, lower or None)
    above = await _gather(session, PeelingScope, root, bounded(upper + 1))
    if version != state.version:
        return None
    found = certify(state, root, (lower, upper), (below, above), session.client.name)
    state.note_answer(())
    if (found["lower"], found["upper"]) != (lower, row.upper):
        logging.getLogger("localcore").warning(
            "the certificate for %r proves less than was found, as some lists are not at hand; "
            "keep the cache on and raise the run's limits",
            row.vertex,
        )
    return found


async def _gather(
    session: Session, kind: Callable[[WholeGraph], T], root: int, threshold: int | None
) -> T:
    """A costly source gets requests only if no stored lists would do."""
    state = session.state
    scope = kind(state.bounds.cores)
    if threshold is None or scope.proves(root, threshold):
        return scope

    async def is_proved_within(budget: Budget) -> bool:
        def start() -> ProofSearch:
            nonlocal scope
            scope = kind(state.bounds.cores)
            return ProofSearch(scope, root, threshold)

        return (await drive(session, start, budget)).search.is_settled

    while session.client.costly:
        if await is_proved_within(Budget(0)):
            return scope
        if not state.load_more():
            break
    await is_proved_within(session.query_budget(None, None, CORE_FETCHES))
    return scope
