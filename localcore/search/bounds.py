"""All that has been derived from the known lists, or taken in from the cache."""

from collections.abc import Collection, Iterable

from localcore.search.graph import UNBOUNDED, KnownGraph
from localcore.search.k_hat import KHatBounds
from localcore.search.scopes import WholeGraph
from localcore.search.sides import SidedScope

ByRadius = Iterable[tuple[int, int]]


class Bounds:
    """Lower bounds rest on known edges alone. Other values also assume that lists are complete."""

    def __init__(self, graph: KnownGraph) -> None:
        self.graph = graph
        self.changed: set[int] = set()
        """Vertices whose values are not saved."""
        self.k_hat = KHatBounds(graph, self.changed)
        self.cores = WholeGraph(graph, self.changed)
        self.sided: dict[tuple[int, int], SidedScope] = {}
        """The bounds for each (α, β) that has been asked about. They are never stored."""
        self.k_breve: dict[int, dict[int, int]] = {}
        """Finished values, by vertex and then by radius."""
        self.dead_ends: dict[int, dict[str, int]] = {}
        """By vertex, the searches that closed lists left undecided, each with its lower bound."""
        self.recalled: set[int] = set()
        """Vertices whose stored values have been looked up."""
        self.degrees: dict[int, int] = {}
        """The degrees of vertices whose lists are not known."""

    def degree(self, v: int) -> int | None:
        return self.degrees.get(v, self.graph.degree(v))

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
        self.cores.update()
        if degree is not None and self.graph.degree(v) is None:
            self.degrees[v] = degree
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
        self.changed.add(v)

    def drop_upper(self, contradicted: Iterable[int]) -> None:
        """Keep only the lower bounds, in time that does not grow with the graph."""
        self.cores.drop_upper(contradicted)
        self.sided.clear()
        for part in self.k_hat.ceilings, self.k_breve, self.dead_ends, self.recalled, self.degrees:
            part.clear()

    def drop_all(self, withdrawn: Collection[int]) -> None:
        """Drop every value but the lower bounds on core numbers that known edges still prove.

        `withdrawn` has the vertices whose lists or edges have been taken back.
        """
        self.cores.retract(withdrawn)
        self.drop_upper(withdrawn)
        self.k_hat.floors.clear()

    def is_consistent(self, v: int) -> bool:
        """Whether v's bounds agree. They can cross only if `learn` took in a stale value."""
        self.cores.update()
        k_hat, low = self.k_hat, self.cores.low[v]
        low = max([low, *self.k_breve.get(v, {}).values()])
        return low <= min(self.cores.high[v], k_hat.high(v, UNBOUNDED)) and all(
            k_hat.low(v, radius) <= k_hat.high(v, radius)
            for radius, _ in [(0, 0), *k_hat.floors.get(v, ())]
        )
