"""The t-core of the known edges, kept up to date as edges arrive."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from localcore.cores.known import KnownGraph


def peel(
    adjacent: Sequence[set[int]],
    alive: set[int],
    threshold: int,
    outside: Callable[[int], int] = lambda v: 0,
) -> Iterator[tuple[int, int]]:
    """Remove from `alive` each vertex with too few neighbours, there and `outside`.

    Yields the removed vertices in order, each with the number of neighbours that it had left.
    """
    left = {v: len(adjacent[v] & alive) + outside(v) for v in alive}
    doomed = [v for v, count in left.items() if count < threshold]
    for v in doomed:
        alive.remove(v)
        yield v, left[v]
        for u in adjacent[v] & alive:
            left[u] -= 1
            if left[u] == threshold - 1:
                doomed.append(u)


class KnownCore:
    """The `threshold`-core of the known edges, with the vertices that `low` already places in it.

    Outside the core stands a peeling order in which each vertex has too few neighbours after it;
    vertices of too low a degree come first and are not recorded. A new edge adds to one count,
    and only vertices whose count gets too high are peeled again, at the end of the order.
    """

    def __init__(self, graph: KnownGraph, low: list[int], threshold: int) -> None:
        self._graph, self._low, self._threshold = graph, low, threshold
        self._core: set[int] = set()
        self._place: dict[int, int] = {}
        self._later: dict[int, int] = {}
        self._places_given = 0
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
            if low[v] >= threshold or (len(graph.adjacent[v]) >= threshold and v not in self._place)
        )
        moved = self._take_out_of_order(suspects - self._core)
        self._core.update(v for v in moved if low[v] >= threshold)
        moved -= self._core
        adjacent, core = graph.adjacent, self._core
        for v, later in peel(adjacent, moved, threshold, lambda v: len(adjacent[v] & core)):
            self._places_given += 1
            self._place[v], self._later[v] = self._places_given, later
        self._core |= moved
        return moved

    def _count_new_edges(self) -> set[int]:
        """Count each new edge at its earlier end; return the vertices that now have too many."""
        place, core, suspects = self._place, self._core, set()
        last = self._places_given + 1
        for v, fresh in self._graph.changes[self._changes_seen :]:
            if v in place or v in core:
                for u in fresh:
                    if u in place or (u in core and v in place):
                        earlier = u if place.get(u, last) < place.get(v, last) else v
                        self._later[earlier] += 1
                        if self._later[earlier] >= self._threshold:
                            suspects.add(earlier)
        return suspects

    def _take_out_of_order(self, suspects: set[int]) -> set[int]:
        """Move `suspects` to the end, and with them all that this gives too many after them."""
        place, later, queue = self._place, self._later, list(suspects)
        for v in queue:
            was_at = place.pop(v, 0)
            later.pop(v, None)
            if place:
                for u in self._graph.adjacent[v]:
                    if place.get(u, 0) > was_at:
                        later[u] += 1
                        if later[u] >= self._threshold and u not in suspects:
                            suspects.add(u)
                            queue.append(u)
        return suspects
