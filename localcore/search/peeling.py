"""Peeling the known edges: once, around one vertex, or kept up to date as edges arrive."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Set
from heapq import heapify, heappop, heappush
from typing import Protocol

from localcore.search.graph import UNBOUNDED, KnownGraph

# A place is a group and a serial number, so a vertex can be put at the end of any group.
_GROUP_BITS = 40
_BEFORE_ALL = -(1 << 100)


class Values(Protocol):
    """A number for every vertex."""

    def __getitem__(self, v: int, /) -> int: ...
    def __setitem__(self, v: int, value: int, /) -> None: ...


def peel(
    graph: KnownGraph,
    alive: set[int],
    threshold: int,
    outside: Callable[[int], int] = lambda v: 0,
) -> Iterator[tuple[int, int]]:
    """Remove from `alive` each vertex v whose support there, plus ``outside(v)``, is too low.

    Yields the removed vertices in order, each with the support that it had left.
    """
    weights, weigh, adjacent = graph.weights, graph.weigh, graph.adjacent
    left = {v: weigh(v, adjacent[v] & alive) + outside(v) for v in alive}
    doomed = [v for v, count in left.items() if count < threshold]
    for v in doomed:
        alive.remove(v)
        yield v, left[v]
        for u in graph.dependents[v] & alive:
            had = left[u]
            left[u] = has = had - (weights[u][v] if weights else 1)
            if has < threshold <= had:
                doomed.append(u)


def core_of(graph: KnownGraph, vertices: Iterable[int], threshold: int, root: int) -> set[int]:
    """The `threshold`-core of the known edges among `vertices`; empty unless it holds `root`."""
    alive = {v for v in vertices if graph.strength[v] >= threshold}
    if root not in alive or any(v == root for v, _ in peel(graph, alive, threshold)):
        return set()
    return alive


def all_core_numbers(graph: KnownGraph, degrees: Iterable[int]) -> list[int]:
    """Every vertex's core number, peeling from `degrees`. An `UNBOUNDED` vertex is never peeled."""
    left, weights = list(degrees), graph.weights
    levels: defaultdict[int, list[int]] = defaultdict(list)
    for v, degree in enumerate(left):
        levels[degree].append(v)
    heap = sorted(levels)
    while heap and (level := heappop(heap)) < UNBOUNDED:
        for v in levels[level]:
            for u in graph.dependents[v] if left[v] == level else ():
                if level < (count := left[u]) < UNBOUNDED:
                    if weights and not weights[u][v]:
                        continue
                    left[u] = count = max(level, count - weights[u][v]) if weights else count - 1
                    if count not in levels:
                        heappush(heap, count)
                    levels[count].append(u)
        del levels[level]
    return left


def all_bounds(graph: KnownGraph) -> list[tuple[int, int]]:
    """Every vertex's lower and upper bound, from the known lists alone."""
    lows = all_core_numbers(graph, graph.strength)
    return list(zip(lows, all_core_numbers(graph, graph.max_degree), strict=True))


def levels_around(
    graph: KnownGraph, root: int, span: range, low: Values, admits: Callable[[int], bool]
) -> tuple[dict[int, int], int]:
    """Lower bounds within `span` for vertices near `root`, and how many vertices were looked at.

    The root's bound is the best that `low` and the known edges give, among the vertices that
    `admits` allows. Ever larger balls are peeled twice, without the vertices just outside and with
    those never peeled, until both give the root the same level.
    """
    floor, ceiling = span.start, min(span.stop - 1, graph.strength[root])
    ball, seen, firm, tried = [root], {root}, set[int](), 0
    levels: dict[int, int] = {}
    for done, v in enumerate(ball if floor <= ceiling else (), 1):
        fresh = graph.adjacent[v] - seen
        seen |= fresh
        for u in fresh:
            if low[u] >= ceiling:
                firm.add(u)
            elif (graph.strength[u] >= floor or low[u] >= floor) and admits(u):
                ball.append(u)
        if done > 4 * tried or done == len(ball):
            inner, tried = ball[:done], done
            levels = _levels(graph, inner, firm, floor, ceiling, low)
            if done == len(ball) or levels.get(root) == ceiling:
                break
            hoped = _levels(graph, inner, firm.union(ball[done:]), floor, ceiling, low)
            if (ceiling := hoped.get(root, -1)) <= levels.get(root, -1):
                break
    return levels, len(ball)


def _levels(
    graph: KnownGraph, vertices: list[int], firm: Set[int], floor: int, ceiling: int, low: Values
) -> dict[int, int]:
    """The core numbers of `floor` or more, capped at `ceiling`, if `firm` is never peeled."""
    adjacent, weights, standing = graph.adjacent, graph.weights, {*firm, *vertices}
    left = {v: graph.weigh(v, adjacent[v] & standing) for v in vertices}
    heap = [(max(has, low[v], floor - 1), v) for v, has in left.items()]
    heapify(heap)
    levels, level = {}, floor - 1
    while heap and heap[0][0] < ceiling:
        key, v = heappop(heap)
        if left.pop(v, None) is not None:
            if (level := max(level, key)) >= floor:
                levels[v] = level
            for u in left.keys() & graph.dependents[v]:
                had = left[u]
                left[u] = has = had - (weights[u][v] if weights else 1)
                if has < ceiling and had > level:
                    heappush(heap, (max(has, low[u]), u))
    return levels | dict.fromkeys(left, ceiling)


class KnownCore:
    """The `threshold`-core of the known edges, with the vertices that `low` already places in it.

    The other vertices are kept in a peeling order, `_place`. A vertex's *count*, in `_later`, is
    its support from the core and from later vertices, and is less than `threshold`. Vertices of too
    low a strength come first and are not recorded. A new edge adds to the count of its earlier end,
    and only vertices whose count reaches `threshold` move.
    """

    def __init__(self, graph: KnownGraph, low: list[int], threshold: int) -> None:
        self._graph, self._low, self._threshold = graph, low, threshold
        self._core: set[int] = set()
        self._place: dict[int, int] = {}
        self._later: dict[int, int] = {}
        self._places_given = self._first_group = 0
        self._changes_seen = self._edges_seen = 0

    def update(self) -> set[int]:
        """Catch up with the graph, and return the vertices that have joined the core."""
        graph, low, threshold = self._graph, self._low, self._threshold
        touched: Iterable[int]
        if graph.edges * 7 >= self._edges_seen * 8:  # So much is new that starting over is quicker.
            self._place.clear()
            self._later.clear()
            touched, suspects = range(len(graph.ids)), set()
        else:
            touched, suspects = graph.touched_since(self._changes_seen), self._count_new_edges()
        self._changes_seen, self._edges_seen = len(graph.changes), graph.edges
        suspects.update(
            v
            for v in touched
            if low[v] >= threshold or (graph.strength[v] >= threshold and v not in self._place)
        )
        suspects -= self._core
        moved = self._repair(suspects) if self._place else suspects
        self._core.update(v for v in moved if low[v] >= threshold)
        moved -= self._core
        adjacent, weigh, core = graph.adjacent, graph.weigh, self._core
        for v, later in peel(graph, moved, threshold, lambda v: weigh(v, adjacent[v] & core)):
            self._places_given += 1
            self._place[v], self._later[v] = self._places_given << _GROUP_BITS, later
        self._core |= moved
        return moved

    def evict(self, vertices: Iterable[int]) -> None:
        """Remove the `vertices` whose `low` has fallen. A count left too high costs only time."""
        self._core.difference_update(v for v in vertices if self._low[v] < self._threshold)

    def _count_new_edges(self) -> set[int]:
        """Count each new edge at its earlier end; return the vertices that now have too many."""
        place, core, suspects = self._place, self._core, set()
        last = (self._places_given + 1) << _GROUP_BITS
        weights = self._graph.weights
        for v, fresh in self._graph.changes[self._changes_seen :]:
            if self._graph.is_directed:
                if v in place:
                    self._later[v] += sum(
                        weights[v].get(u, 0) if weights else 1
                        for u in fresh
                        if u in core or place.get(u, _BEFORE_ALL) > place[v]
                    )
                    if self._later[v] >= self._threshold:
                        suspects.add(v)
            elif v in place or v in core:
                for u in fresh:
                    if u in place or (u in core and v in place):
                        earlier = u if place.get(u, last) < place.get(v, last) else v
                        other = v if earlier == u else u
                        self._later[earlier] += weights[earlier].get(other, 0) if weights else 1
                        if self._later[earlier] >= self._threshold:
                            suspects.add(earlier)
        return suspects

    def _repair(self, suspects: set[int]) -> set[int]:
        """Move `suspects` toward the end of the order, and return those that find no place in it.

        The moving vertices are `carried`. One that they pass is carried too, if its count then
        reaches the threshold. A carried vertex whose count is below it is `light`, and takes a
        place at the end of the current group, which keeps the repair local.
        """
        adjacent, place, later = self._graph.adjacent, self._place, self._later
        dependents, threshold = self._graph.dependents, self._threshold
        weights, weigh, core = self._graph.weights, self._graph.weigh, self._core
        carried: dict[int, int] = {}
        """The count of each carried vertex: from carried ones, those ahead, and the core."""
        passing = dict.fromkeys(place.keys() & suspects, 0)
        """The vertices that are still to be passed, each with its support from carried ones."""
        ahead = sorted((place[v], v) for v in passing)
        light: list[int] = []

        def pick_up(v: int, was_at: int, count: int) -> None:
            carried[v] = UNBOUNDED if self._low[v] >= threshold else count
            if carried[v] < threshold:
                light.append(v)
            around = dependents[v]
            for u in around if dependents is adjacent else around | adjacent[v]:
                if place.get(u, _BEFORE_ALL) > was_at:
                    if u not in passing:
                        heappush(ahead, (place[u], u))
                    passing[u] = passing.get(u, 0) + (
                        u in around and (weights[u][v] if weights else 1)
                    )

        def leave_behind(v: int) -> None:
            for u in carried.keys() & dependents[v]:
                had = carried[u]
                carried[u] = has = had - (weights[u][v] if weights else 1)
                if has < threshold <= had:
                    light.append(u)

        newcomers = suspects - passing.keys()
        for v in newcomers:
            count = weigh(v, [u for u in adjacent[v] if u in place or u in core or u in newcomers])
            pick_up(v, _BEFORE_ALL, count)
        # A crawl grows outward and is peeled inward, so light newcomers belong before all others.
        group = self._first_group = self._first_group - 1
        while ahead:
            if light and ahead[0][0] >> _GROUP_BITS > group:
                v = light.pop()
                self._places_given += 1
                place[v], later[v] = (group << _GROUP_BITS) + self._places_given, carried.pop(v)
                leave_behind(v)
                for u in passing.keys() & dependents[v]:
                    passing[u] -= weights[u][v] if weights else 1
                continue
            at, v = heappop(ahead)
            group, extra = at >> _GROUP_BITS, passing.pop(v)
            later[v] += extra
            if later[v] >= threshold or self._low[v] >= threshold:
                del place[v]
                pick_up(v, at, later.pop(v))
            elif extra or dependents is not adjacent:
                leave_behind(v)
        return set(carried)
