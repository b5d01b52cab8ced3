"""The (α, β)-core of a two-sided graph, as an ordinary core of the same lists.

If each edge is worth β to its left end and α to its right end, then a left vertex has α edges, and
a right one β, exactly when its edges are worth αβ. So the usual search decides it, at that level.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from functools import cache
from itertools import islice, repeat
from typing import Any

from localcore.search.core import CoreSearch
from localcore.search.graph import UNBOUNDED, KnownGraph
from localcore.search.scopes import WholeGraph
from localcore.search.weighted_graph import weighted_h_index


class SidedScope(WholeGraph):
    """Bounds for one pair of `needs`, (α, β), each 1 or more. Valid for one version of the state.

    `side` gives 0 for a left vertex and 1 for a right one. `degrees` has the degrees that are known
    without their lists, and the caller goes on adding to it.
    """

    def __init__(
        self,
        graph: KnownGraph,
        degrees: dict[int, int],
        needs: tuple[int, int],
        side: Callable[[Hashable], int],
    ) -> None:
        self._worth = cache(lambda v: needs[1 - side(graph.ids[v])])
        super().__init__(_Scaled(graph, self._worth, min(needs)), set())
        self.level = needs[0] * needs[1]
        self._degrees, self._degrees_seen = degrees, 0

    def update(self) -> bool:
        super().update()
        fresh, self._degrees_seen = len(self._degrees) - self._degrees_seen, len(self._degrees)
        for v in islice(reversed(self._degrees), fresh):
            self.narrow(v, 0, self._degrees[v] * self._worth(v))
        return False


class MembershipSearch(CoreSearch):
    def conclude(self) -> None:
        """Decide membership only: the scaled bounds at other levels mean nothing to users."""
        self.decide()


class _Scaled(KnownGraph):
    """A live view of a graph, in which each edge of v is worth `worth(v)` to v."""

    def __init__(self, graph: KnownGraph, worth: Callable[[int], int], least: int) -> None:
        def scaled(counts: list[int]) -> Any:
            return _Computed(
                lambda v: n * worth(v) if 0 < (n := counts[v]) < UNBOUNDED else n, counts
            )

        vars(self).update(vars(graph))
        self._graph, self._worth, self._least = graph, worth, least
        self.strength, self.max_degree = scaled(graph.strength), scaled(graph.max_degree)
        weights: Any = _Computed(lambda v: _Alike(graph.adjacent[v], worth(v)), graph.ids)
        self.weights = weights

    @property
    def edges(self) -> int:  # type: ignore[override]
        return self._graph.edges

    def least_core(self, v: int) -> int:
        return self._least * super().least_core(v)

    def weigh(self, v: int, neighbors: Collection[int]) -> int:
        return len(neighbors) and len(neighbors) * self._worth(v)

    def count_for(self, v: int, amount: int) -> int:
        return -(-amount // self._worth(v))

    def cover(self, v: int, ranked: Sequence[int], amount: int) -> Sequence[int]:
        return ranked[: self.count_for(v, amount)]

    def h_index(self, v: int, neighbors: Iterable[int], values: Iterable[int], room: int) -> int:
        return weighted_h_index(values, repeat(self._worth(v)), room)


class _Alike:
    """Acts as a dict that maps each of `keys` to `value`."""

    def __init__(self, keys: Collection[int], value: int) -> None:
        self._keys, self._value = keys, value

    def __getitem__(self, key: int) -> int:
        return self._value

    def get(self, key: int, default: int) -> int:
        return self._value if key in self._keys else default


class _Computed:
    """Acts as a list, as long as `like`, whose item i is ``value(i)``."""

    def __init__(self, value: Callable[[int], Any], like: Sequence[object]) -> None:
        self._value, self._like = value, like

    def __len__(self) -> int:
        return len(self._like)

    def __getitem__(self, at: int | slice) -> Any:
        if isinstance(at, slice):
            return list(map(self._value, range(len(self))[at]))
        return self._value(at)
