"""`localcore.verify`: check a certificate, and with a source, the lists that it states."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from localcore.engine.arguments import whole_number
from localcore.engine.blocking import run_blocking
from localcore.engine.drive import drive
from localcore.engine.session import Session
from localcore.engine.settings import Settings
from localcore.engine.state.graph_state import GraphState
from localcore.errors import LocalcoreError, SourceError, UsageError
from localcore.output.progress import Advance, progress
from localcore.proofs.checker import Certificate, InvalidCertificate, StatedList, check
from localcore.proofs.files import RECORDED_OPTIONS, parse_certificate, read_certificate
from localcore.records import Stats
from localcore.search.graph import COMPLETE
from localcore.search.protocol import Costs, Need, Search
from localcore.sources.protocol import DIRECTED, Options, Vertex
from localcore.weights import ONE, Number


@dataclass(frozen=True, slots=True)
class Verified:
    """What a valid certificate proves: ``lower <= the core number of vertex <= upper``.

    Unless `source_checked`, that holds only if its `lists` stated lists are true. `fetches` counts
    the requests that checking them took.
    """

    vertex: Vertex
    lower: Number
    upper: Number | None
    exact: bool
    lists: int
    source_checked: bool
    fetches: int


def verify(
    certificate: Mapping[str, Any] | str | os.PathLike[str],
    source: object = None,
    *,
    options: Options | None = None,
    concurrency: int = 16,
    cache_dir: str | os.PathLike[str] | None = None,
) -> Verified:
    """Check that a certificate's lists imply its bounds. Blocks, and works in a notebook too.

    Parameters
    ----------
    certificate
        What `Estimator.certificate` returned, or the path of its JSON.
    source
        Any SOURCE. The stated lists are then compared with it, read afresh and never from the memo.
    options, concurrency, cache_dir
        As for `Estimator`.

    Raises
    ------
    LocalcoreError
        Naming the first flaw; a `SourceError` if the source could not be read.
    """
    return verify_with_cost(certificate, source, options, concurrency, cache_dir)[0]


def verify_with_cost(
    certificate: Mapping[str, Any] | str | os.PathLike[str],
    source: object,
    options: Options | None,
    concurrency: int,
    cache_dir: str | os.PathLike[str] | None = None,
) -> tuple[Verified, Stats]:
    whole_number("concurrency", concurrency, least=1)
    if source is None and options:
        raise UsageError(f"the option {next(iter(options))!r} needs a source; add it, or drop that")
    document: Any = certificate
    if isinstance(certificate, str | os.PathLike):
        document = read_certificate(certificate)
    stated = parse_certificate(document)
    check(stated)
    stats = Stats()
    if source is not None:
        settings = Settings(source, options, False, concurrency=concurrency, cache_dir=cache_dir)
        stats = run_blocking(_compare(document, settings))
    exact, checked = stated.lower == stated.upper, source is not None
    found = stated.vertex, stated.lower, stated.upper, exact, len(stated.lists), checked
    return Verified(*found, stats.requests), stats


async def _compare(document: Mapping[str, Any], settings: Settings) -> Stats:
    async with Session(settings) as session, session.in_use() as state:
        kind = {"direction": session.abilities.direction, "weight": session.abilities.weight}
        _check_options(document, {**(settings.options or {}), **kind})
        # 7 and "7" are two vertices to the checker, but may be one to the source.
        stated = parse_certificate(document, session.client.canonical)
        check(stated)
        with progress("Checking lists", 2 * len(stated.lists)) as advance:
            names = document.get("weight"), kind["weight"]
            comparison = _Comparison(state, stated, advance, names)
            await drive(session, lambda: comparison, session.budget)
        return session.stats


def _check_options(document: Mapping[str, Any], given: Options) -> None:
    """The user must repeat the options: a certificate may come from anyone, so none is applied."""
    for name in RECORDED_OPTIONS:
        stated, is_given = document.get(name), bool(given.get(name))
        if name == "direction":
            differs = stated != given[name] and not {str(stated), given[name]}.isdisjoint(
                (*DIRECTED, "all")
            )
        elif name == "weight" and is_given and not stated:
            raise UsageError("the certificate was made without weights; drop --weight")
        else:
            differs = bool(stated) and not is_given
        if differs:
            raise _other_option(name, f"{stated or 'either'!r:.200}")


def _other_option(name: str, stated: str) -> UsageError:
    return UsageError(
        f"the certificate was made with {name} {stated}; "
        f"if you trust that, read the source with the same --{name}"
    )


class _Comparison(Search):
    """Compares stated lists with a source's, reading each page only if it is needed.

    A check is a generator of the vertices whose next page it needs. It raises at a flaw.
    `weight_names` are the certificate's name for its weight, and the user's.
    """

    def __init__(
        self,
        state: GraphState,
        certificate: Certificate,
        advance: Advance,
        weight_names: tuple[object, object],
    ) -> None:
        self._weight_names = weight_names
        self._state, self._graph, self._advance = state, state.graph, advance
        self._one = ONE if certificate.is_weighted else 1
        lists = {state.graph.number(x): stated for x, stated in certificate.lists.items()}
        # Lists with a limit go first: reading them confirms most edges of the others.
        self._stages = [
            [check(v, stated) for v, stated in lists.items()]
            for check in (self._check_limit, self._check_edges)
        ]

    def wanted(self, costs: Costs) -> Need:
        for checks in self._stages:
            needs = {each: v for each in checks if (v := next(each, None)) is not None}
            self._advance(len(checks) - len(needs))
            checks[:] = needs
            if needs:
                return Need(list(dict.fromkeys(needs.values())))
        return Need([])

    def _check_limit(self, v: int, stated: StatedList) -> Iterator[int]:
        if stated.unread is None:
            return
        graph, vertex, weights = self._graph, self._graph.ids[v], self._weights(stated)
        unread = stated.unread * self._one
        most = sum(weights.values()) + unread

        def is_within_limit() -> bool:
            at_most = self._state.lists[v].at_most if v in self._state.lists else None
            return bool(stated.unread) and at_most is not None and at_most <= most

        while self._is_open(v) and not is_within_limit():
            if graph.strength[v] - graph.weigh(v, graph.lacking(v)) > most:
                break
            yield v
        seen = {graph.ids[u]: graph.stated(v, u) for u in graph.listed(v)}
        extra = {u: w - weights.get(u, 0) for u, w in seen.items() if w > weights.get(u, 0)}
        if sum(extra.values()) > unread:
            more = "weight" if graph.is_weighted else "neighbours"
            raise self._mismatch(
                f"the source gives {vertex!r} more {more} than its stated list allows, "
                f"such as {_first(extra)}"
            )
        if not is_within_limit():
            self._require_whole(v)
            if not stated.unread and (lacking := stated.neighbors - seen.keys()):
                raise InvalidCertificate(f"the source's list of {vertex!r} lacks {_first(lacking)}")

    def _check_edges(self, v: int, stated: StatedList) -> Iterator[int]:
        """Either end may be a hub, so spend pages on this list and on the others in turn."""
        graph, own_lead, weights = self._graph, 0, self._weights(stated)
        for u in graph.number_all(sorted(stated.neighbors, key=repr)):
            while u not in graph.adjacent[v] or graph.weigh(v, [u]) < weights[graph.ids[u]]:
                other = v if graph.is_directed else u  # An arc shows in one list alone.
                if not (self._is_open(v) or self._is_open(other)):
                    self._require_whole(v)
                    self._require_whole(other)
                    edge = "edge of the stated weight" if graph.is_weighted else "edge"
                    raise self._mismatch(
                        f"the source has no {edge} between {graph.ids[v]!r} and {graph.ids[u]!r}"
                    )
                take_own = not self._is_open(other) or (own_lead <= 0 and self._is_open(v))
                own_lead += 1 if take_own else -1
                yield v if take_own else other

    def _mismatch(self, flaw: str) -> LocalcoreError:
        """Blame a weight of another name. It was allowed, as a copy of the data may use it."""
        stated, given = self._weight_names
        if isinstance(stated, str) and stated != given:
            return _other_option("weight", f"{stated!r:.200}, and fails with {given!r:.200}")
        return InvalidCertificate(flaw)

    def _weights(self, stated: StatedList) -> Mapping[Vertex, int | Fraction]:
        """The weight of each stated neighbour, as an amount of the known graph."""
        if stated.weights is None:
            return dict.fromkeys(stated.neighbors, 1)
        return {vertex: weight * ONE for vertex, weight in stated.weights.items()}

    def _is_open(self, v: int) -> bool:
        return self._graph.state[v] < COMPLETE

    def _require_whole(self, v: int) -> None:
        """Raise if a reading that has ended falls short of the whole list."""
        state, vertex = self._state, self._graph.ids[v]
        if state.refusal(v) == "missing":
            raise InvalidCertificate(f"the source has no vertex {vertex!r}")
        if v in state.pages.failures:
            cause = f"could not be read ({state.pages.failures[v]})"
        elif not state.lists[v].is_whole:
            cause = "is private" if state.refusal(v) else "is cut short by the source"
        else:
            return
        raise SourceError(
            f"cannot check the certificate: the list of {vertex!r} {cause}; "
            "try again, with the access that it was made with"
        )


def _first(vertices: Iterable[Vertex]) -> str:
    return min(map(repr, vertices))
