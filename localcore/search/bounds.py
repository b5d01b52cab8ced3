"""The known lists together with all that has been derived from them."""

from collections.abc import Iterable

from localcore.search.graph import KnownGraph
from localcore.search.k_hat import KHatBounds
from localcore.search.scopes import WholeGraph

ByRadius = Iterable[tuple[int, int]]


class Bounds:
    """Values that stand or fall with the lists that were believed complete at one epoch."""

    def __init__(self, graph: KnownGraph) -> None:
        self.graph, self.epoch = graph, graph.epoch
        self.k_hat = KHatBounds(graph)
        self.cores = WholeGraph(graph)
        self.k_breve: dict[int, dict[int, int]] = {}
        """Finished values, by vertex and then by radius."""
        self.dead_ends: dict[int, dict[str, int]] = {}
        """By vertex, the searches that closed lists keep from ending, each with its lower bound."""
        self.changed: set[int] = set()
        self.recalled: set[int] = set()
        """Vertices whose stored values have been looked up."""
        self._degrees: dict[int, int] = {}

    def degree(self, v: int) -> int | None:
        return self._degrees.get(v, self.graph.degree(v))

    def least_degree(self, v: int) -> int:
        """How many neighbours the proved values imply that v has."""
        low = self.cores.low
        return max(self.k_hat.low(v, 0), low[v] if v < len(low) else 0)

    def learn(
        self,
        v: int,
        *,
        degree: int | None = None,
        floors: ByRadius = (),
        ceilings: ByRadius = (),
        k_breve: ByRadius = (),
        core: tuple[int, int | None] = (0, None),
    ) -> None:
        """Take in values that were proved elsewhere, from lists that may not be known here."""
        was_changed = v in self.k_hat.changed
        self.cores.update()
        if degree is not None and self.graph.degree(v) is None:
            self._degrees[v] = degree
            self.k_hat.lower_high(v, 0, degree)
            self.cores.narrow(v, 0, degree)
            self.k_hat.raise_low(v, 0, degree)
        for radius, value in floors:
            self.k_hat.raise_low(v, radius, value)
        for radius, value in ceilings:
            self.k_hat.lower_high(v, radius, value)
        for radius, value in k_breve:
            self.k_breve.setdefault(v, {})[radius] = value
        self.cores.narrow(v, *core)
        if not was_changed:
            self.k_hat.changed.discard(v)

    def take_changed(self) -> set[int]:
        """The vertices whose values have changed since the last call."""
        changed: set[int] = set()
        for part in (self.changed, self.k_hat.changed, self.cores.changed):
            changed |= part
            part.clear()
        return changed


class Knowledge:
    """A known graph, whose derived values are dropped whenever a list is contradicted."""

    def __init__(self) -> None:
        self.graph = KnownGraph()
        self._derived = Bounds(self.graph)

    @property
    def derived(self) -> Bounds:
        if self._derived.epoch != self.graph.epoch:
            self._derived = Bounds(self.graph)
        return self._derived
