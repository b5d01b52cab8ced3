"""Core bounds for a crawler that does its own fetching."""

import logging
import math
import os
import time
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any, Self

from localcore.cache.partial_graphs import read_partial_graph, write_partial_graph
from localcore.engine.arguments import check_level, check_tolerance, optional_level, whole_number
from localcore.errors import UsageError
from localcore.output.graphs import as_networkx
from localcore.proofs.building import PeelingScope, WitnessScope, evidence_of
from localcore.proofs.files import as_document
from localcore.records import Approximation, Number, Status
from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, UNBOUNDED, UNREAD, alternating, bounded, put_recent
from localcore.search.peeling import all_bounds
from localcore.search.protocol import Costs
from localcore.search.scopes import WholeGraph
from localcore.search.state import ListStatus, SearchState, Stamp
from localcore.sources.protocol import DIRECTED, Direction, direction_of
from localcore.sources.weighted_lists import checked, split_weights
from localcore.weights import ONE, to_units

if TYPE_CHECKING:
    import networkx

    from localcore.likely.search import LikelySearch

_SEARCHES_KEPT, _SAMPLES_KEPT = 256, 32
_RANKED_PER_CHANGE = 32
_MOST_WANTED = 1000
_HUB_DEGREE = 256


class _HubBound:
    """A hub's upper bound, updated in constant time for each new list.

    Neighbours with no upper bound are never peeled. While their support is at least the bound of
    every other neighbour, it is the hub's upper bound. After that, `upper` returns None.
    """

    def __init__(self, cores: WholeGraph, hub: int) -> None:
        self._cores, self._unbounded, self._highest = cores, set(cores.graph.adjacent[hub]), 0
        self._hub, self._total = hub, cores.graph.strength[hub]
        self._take_in(list(self._unbounded))

    def upper(self) -> int | None:
        self._take_in(v for v, _ in self._cores.graph.changes[self._seen :])
        return self._total if self._total >= self._highest else None

    def _take_in(self, changed: Iterable[int]) -> None:
        for v in changed:
            if v in self._unbounded and (high := self._cores.high[v]) < UNBOUNDED:
                self._unbounded.remove(v)
                self._total -= self._cores.graph.weigh(self._hub, [v])
                self._highest = max(self._highest, high)
        self._seen = len(self._cores.graph.changes)


class _Target:
    """One vertex's search. A long ranking is kept for a few lists, as sorting it costs the most."""

    def __init__(self, state: SearchState, root: int, at_least: int | None) -> None:
        self.version, self._search = state.version, CoreSearch(state.bounds.cores, root, at_least)
        self._state, self._root, self._at_least = state, root, at_least
        self._hub_bound: _HubBound | None = None
        self._ranked: dict[int, Hashable] = {}
        self._ranked_for, self._seen, self._expiry = (0, 0), 0, 0

    def bounds(self) -> tuple[int, int]:
        """The root's tightest bounds; with `at_least`, only as tight as it takes to answer that."""
        cores, root = self._state.bounds.cores, self._root
        cores.update()
        is_hub = (
            cores.graph.state[root] == COMPLETE and len(cores.graph.adjacent[root]) >= _HUB_DEGREE
        )
        if self._hub_bound is None and is_hub:
            self._hub_bound = _HubBound(cores, root)
        if self._at_least is not None:
            self._search.decide()
        elif self._hub_bound is None or (upper := self._hub_bound.upper()) is None:
            self._search.conclude()
        else:
            cores.refute(root, upper)
            self._search.settle_lower()
        return self._search.bounds

    def wanted(self) -> list[Hashable]:
        graph, seen = self._state.graph, self._seen
        self._seen, (lower, upper) = len(graph.changes), self.bounds()
        # A hub's upper bound falls a little with each list, which leaves its ranking good.
        was_lower, was_upper = self._ranked_for
        has_moved = lower != was_lower or was_upper - upper > was_upper // _HUB_DEGREE * 8
        if self._seen >= self._expiry or has_moved or self._search.is_settled:
            ranked = self._state.to_read(self._search.ranked())
            self._ranked_for, lifetime = self._search.bounds, len(ranked) // _RANKED_PER_CHANGE
            self._ranked = {v: graph.ids[v] for v in ranked[: _MOST_WANTED + lifetime]}
            self._expiry = self._seen + lifetime
        else:
            for v, _ in graph.changes[seen:]:
                if graph.state[v] >= COMPLETE:
                    self._ranked.pop(v, None)
        return list(islice(self._ranked.values(), _MOST_WANTED))


class PartialGraph:
    """The part of a graph that has been read, and what it proves.

    Push lists in, in any order, and ask at any time. There is no event loop. When two lists
    disagree about an edge, the edge exists and the list that lacks it counts as incomplete. When
    the graph has changed, say so with `invalidate`.

    With `direction` ``out`` or ``in``, a list holds a vertex's targets or its sources, and the
    bounds are on out-cores or in-cores. Otherwise it holds undirected neighbours.
    Under ``all`` it holds both its targets and its sources, so one that is both comes twice.

    With `weight`, a list maps neighbours to weights, and the bounds are on s-core numbers.

    Examples
    --------
    >>> known = PartialGraph()
    >>> known.add("a", ["b", "c"])
    >>> known.bounds("a"), known.wanted("a")
    ((1, 2), ['b', 'c'])
    >>> known.add("b", ["a", "c"])
    >>> known.bounds("a"), known.wanted("a")
    ((2, 2), [])
    """

    def __init__(self, direction: Direction = "either", weight: bool | str = False) -> None:
        self._direction = direction_of({"direction": direction}, takes_all=True)
        self._weight = weight
        self._state = SearchState(direction in DIRECTED, bool(weight) or direction == "all")
        self._graph = self._state.graph
        self._targets: dict[tuple[int, int | None], _Target] = {}
        self._targets_kept = _SEARCHES_KEPT
        self._samplings: dict[tuple[tuple[int, ...], float, int], tuple[int, LikelySearch]] = {}
        """Recent searches with their state versions, by roots, tolerance and seed."""
        self._renewals = 0
        self._has_warned = False

    def add(self, vertex: Hashable, neighbors: Iterable[Any], complete: bool = True) -> None:
        """Take a vertex's list, or with ``complete=False`` a part of it.

        Parts add up: pass the last one with ``complete=True``. Loops are dropped. So are repeats,
        unless there are weights: those of a neighbour add up until the list is complete.
        """
        if isinstance(neighbors, str | bytes):
            raise TypeError(f"neighbors must be a collection of ids; write [{neighbors!r}] for one")
        state, v = self._state, self._graph.number(vertex)
        is_whole, stamp = v in state.lists and state.lists[v].is_whole, self._stamp(v)
        if self._graph.is_weighted:
            listed = self._with_weights(vertex, neighbors, is_whole)
        else:
            listed = dict.fromkeys(self._graph.number_all(neighbors), 1)
        listed.pop(v, None)
        if is_whole:
            before = state.entries(v)
            if complete and listed != before:
                self._warn(vertex, "was added again with other neighbours, and the two add up")
            if not (more := {u: w for u, w in listed.items() if w > before.get(u, -1)}):
                return
            state.forget([v])
            listed = before | more
        state.add(v, listed, ListStatus(stamp, complete, complete))
        self._reconcile()

    def hide(self, vertex: Hashable) -> None:
        """Say that no more of a vertex's list can be had: it is private, gone or failing."""
        state, v = self._state, self._graph.number(vertex)
        if not state.is_finished(v):
            state.add(v, [], ListStatus(self._stamp(v), is_finished=True))
            self._reconcile()

    def invalidate(self, vertex: Hashable) -> None:
        """Say that a vertex's list has changed. It is wanted again, and `add` then starts it anew.

        Until then no edge of the vertex counts. An older list that disagrees with the new one is
        forgotten too, and wanted again.
        """
        self._renewals += 1
        self._state.mark_changed([self._graph.number(vertex)])
        self._reconcile()

    def bounds(self, vertex: Hashable) -> tuple[Number, Number | None]:
        """Proved lower and upper bounds on the core number; the upper is None while unbounded."""
        lower, upper = self._target(vertex, None).bounds()
        return self._graph.as_shown(lower), self._graph.as_shown(bounded(upper))

    def wanted(
        self,
        vertex: Hashable,
        *more: Hashable,
        at_least: Number | None = None,
        approximate: bool = False,
        tolerance: float = 0.1,
        seed: int = 0,
    ) -> list[Hashable]:
        """The lists to fetch or go on with, best first; empty when no list in sight could help.

        Several vertices take turns. With `at_least`, only whether each is in that core is sought.
        Fetch the first few and ask again: each list can make later ones needless. So at most 1,000
        are given for each vertex.

        With `approximate`, they are the next draws of one random sample for these vertices, until
        each is within `tolerance`. Add or `hide` them in this order.
        """
        check_level(
            "at_least", at_least := optional_level("at_least", at_least), self._graph.is_weighted
        )
        if approximate:
            if at_least is not None:
                raise UsageError("at_least asks for a proof; drop it, or drop approximate=True")
            need = self._sampling((vertex, *more), tolerance, seed).wanted(Costs())
            return [self._graph.ids[v] for v in self._state.to_read(need.vertices)]
        self._targets_kept = max(self._targets_kept, 2 * len(more) + 2)
        goal = None if at_least is None else self._graph.threshold_for(at_least)
        rankings = [self._target(each, goal).wanted() for each in (vertex, *more)]
        return alternating(*rankings) if more else rankings[0]

    def approximate(self, vertex: Hashable, tolerance: float = 0.1, seed: int = 0) -> Approximation:
        """A likely core number and a 90% interval, from the lists so far.

        The interval is narrowest where they are those that ``wanted(approximate=True)`` gave, with
        the same `tolerance` and `seed`. The status is ``budget`` while more lists would help.
        """
        from localcore.likely.guesses import likely_fields

        root, search = self._graph.number(vertex), self._sampling([vertex], tolerance, seed, True)
        is_unfinished, (lower, upper) = bool(search.wanted(Costs()).vertices), self.bounds(vertex)
        status: Status = "budget" if is_unfinished else "partial"
        if (guess := search.guess(root)) is None:
            status = "hidden" if self._state.is_finished(root) else status
        elif lower == upper or guess.is_within(tolerance):
            status = "ok"
        degree, likely = self._graph.degree(root), likely_fields(guess)
        return Approximation(vertex, degree, lower, upper, *likely, 0, status)

    def frontier(self) -> list[Hashable]:
        """The vertices in sight whose lists are not finished, most often named first."""
        graph = self._graph
        seen = (v for v, state in enumerate(graph.state) if state != UNREAD or graph.dependents[v])
        unfinished = [v for v in seen if not self._state.is_finished(v)]
        unfinished.sort(key=lambda v: len(graph.dependents[v]), reverse=True)
        return [graph.ids[v] for v in unfinished]

    def __contains__(self, vertex: Hashable) -> bool:
        """Whether the vertex's list is finished: added to its end, or hidden."""
        v = self._graph.numbers.get(vertex)
        return v is not None and self._state.is_finished(v)

    def __len__(self) -> int:
        """How many lists are finished."""
        return sum(status.is_finished for status in self._state.lists.values())

    def certificate(self, vertex: Hashable) -> dict[str, Any]:
        """A proof of the vertex's bounds so far, ready for `json.dump` and `localcore.verify`."""
        bounds, cores = self._target(vertex, None).bounds(), self._state.bounds.cores
        scopes = WitnessScope(cores), PeelingScope(cores, {})
        evidence = evidence_of(self._state, self._graph.number(vertex), bounds, scopes)
        return as_document(evidence, None, {"direction": self._direction, "weight": self._weight})

    def export(self) -> "networkx.Graph[Any]":
        """The known edges; under ``out`` or ``in``, a `DiGraph` of the true arcs.

        Each vertex has `lower`, `upper` unless it is unbounded, and whether its list is `whole`.
        """
        graph, pairs, shown = self._graph, list(self._graph.pairs()), self._graph.as_shown
        weights = graph.weights_of(pairs) if graph.is_weighted else None
        exported = as_networkx(pairs, self._direction, weights)
        for v, (lower, upper) in enumerate(all_bounds(graph)):
            if (is_whole := graph.state[v] == COMPLETE) or graph.ids[v] in exported:
                limit = {} if bounded(upper) is None else {"upper": shown(upper)}
                exported.add_node(graph.ids[v], lower=shown(lower), **limit, whole=is_whole)
        return exported

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the lists as JSON. The file is replaced only by a whole one."""
        write_partial_graph(path, self._state, self._direction, self._weight, self._renewals)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a `PartialGraph` from a file that `save` wrote."""
        state, direction, weight, renewals = read_partial_graph(path)
        known = cls(direction, weight)
        known._state, known._graph, known._renewals = state, state.graph, renewals
        return known

    def _with_weights(
        self, vertex: Hashable, given: Iterable[Any], is_anew: bool
    ) -> dict[int, int]:
        """The weight of each neighbour in `given`, plus that in earlier parts unless `is_anew`."""
        if self._weight or isinstance(given, Mapping):
            neighbors, values = split_weights(vertex, given, self._weight)
        else:
            neighbors = list(given)
            values = [1] * len(neighbors)
        weights, v = checked(vertex, neighbors, values), self._graph.number(vertex)
        totals: dict[int, int] = {}
        for u, weight in zip(self._graph.number_all(neighbors), weights, strict=True):
            if u not in totals:
                totals[u] = 0 if is_anew else self._state.stated(v, u)
            totals[u] += to_units(weight)
        most = math.inf if self._weight else 2
        return {u: to_units(min(total / ONE, most)) for u, total in totals.items()}

    def _target(self, vertex: Hashable, at_least: int | None) -> _Target:
        key = self._graph.number(vertex), at_least
        target = self._targets.get(key)
        if target is None or target.version != self._state.version:
            target = _Target(self._state, *key)
        put_recent(self._targets, key, target, self._targets_kept)
        return target

    def _sampling(
        self, vertices: Iterable[Hashable], tolerance: float, seed: int, or_more: bool = False
    ) -> "LikelySearch":
        """The search for these vertices; with `or_more`, the latest that has them among its own."""
        from localcore.likely.search import LikelySearch

        if self._graph.is_weighted:
            raise UsageError(
                "approximate counts each neighbour once, and takes no weights; use bounds"
            )
        check_tolerance(tolerance)
        roots = tuple(dict.fromkeys(self._graph.number_all(vertices)))
        key = roots, tolerance, whole_number("seed", seed)
        for other in reversed(self._samplings) if or_more else ():
            if other[1:] == key[1:] and roots[0] in other[0]:
                key = other
                break
        version, search = self._samplings.get(key, (None, None))
        if search is None or version != self._state.version:
            search = LikelySearch(self._state.bounds, *key)
        put_recent(self._samplings, key, (self._state.version, search), _SAMPLES_KEPT)
        return search

    def _stamp(self, v: int) -> Stamp:
        begun = self._state.lists.get(v)
        return Stamp(time.time(), f"{self._renewals:012}") if begun is None else begun.stamp

    def _reconcile(self) -> None:
        for v in self._state.reconcile().disputes:
            self._warn(self._graph.ids[v], "lacks an edge that another has, so it is incomplete")

    def _warn(self, vertex: Hashable, problem: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("localcore").warning(
                "the list of %r %s; if the graph has changed, call invalidate(vertex) before add",
                vertex,
                problem,
            )
