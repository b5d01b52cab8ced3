"""The certificate checker: do the stated lists imply the stated bounds?

It shares nothing with the search, and rests on two facts.

* If each vertex of a set has at least k neighbours in the set, they are all in the k-core. Such a
  set is a *witness*, and proves the lower bound.
* If vertices are removed one by one, each with at most k neighbours left at its turn, none of them
  is in the (k + 1)-core: the first that was would still have had k + 1. Such an order is a
  *peeling*, and proves the upper bound.

In a directed certificate a list holds the vertices that count toward its owner's core number, and
the owner does not count toward theirs.

With weights, "k neighbours" means edges whose weights add up to k. They are added exactly, and a
sum is then compared as the nearest float, which is how a row shows it. Rounding keeps the order of
sums, so both facts still hold. An edge that both ends state has the larger weight.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction

from localcore.errors import LocalcoreError


class InvalidCertificate(LocalcoreError):
    """A certificate does not prove what it states."""

    def __init__(self, flaw: str) -> None:
        super().__init__(f"the certificate is invalid: {flaw}")


@dataclass(frozen=True)
class StatedList:
    """Some neighbours of a vertex, and a limit on how many more it has; None is no limit."""

    neighbors: frozenset[Hashable]
    unread: int | Fraction | None
    weights: Mapping[Hashable, Fraction] | None = None

    def weigh(self, some: Set[Hashable]) -> int | Fraction:
        """The count, or the total weight, of this list's neighbours that are in `some`."""
        weights, stated = self.weights, some & self.neighbors
        return len(stated) if weights is None else sum(weights[each] for each in stated)


@dataclass(frozen=True)
class Certificate:
    """States ``lower <= the core number of vertex <= upper``; an `upper` of None states nothing."""

    vertex: Hashable
    lower: float
    upper: float | None
    witness: Sequence[Hashable]
    peeling: Sequence[Hashable]
    lists: Mapping[Hashable, StatedList]
    is_directed: bool = False
    is_weighted: bool = False

    def weigh(self, vertex: Hashable, neighbors: Set[Hashable]) -> int | Fraction:
        """What the stated edges from `vertex` to these neighbours add up to."""
        if not self.is_weighted:
            return len(neighbors)
        return sum(
            max(self._stated(vertex, other), 0 if self.is_directed else self._stated(other, vertex))
            for other in neighbors
        )

    def shown(self, total: int | Fraction) -> float:
        return float(total) if self.is_weighted else int(total)

    def _stated(self, owner: Hashable, neighbor: Hashable) -> int | Fraction:
        weights = self.lists[owner].weights if owner in self.lists else None
        return weights.get(neighbor, 0) if weights else 0

    def edges(self) -> Mapping[Hashable, set[Hashable]]:
        """Each vertex's neighbours, counting an undirected edge that either end lists."""
        around: defaultdict[Hashable, set[Hashable]] = defaultdict(set)
        for vertex, stated in self.lists.items():
            around[vertex] |= stated.neighbors
            for neighbor in () if self.is_directed else stated.neighbors:
                around[neighbor].add(vertex)
        return around


def check(certificate: Certificate) -> None:
    """Raise `InvalidCertificate` unless the bounds hold in every graph that has these lists."""
    edges = certificate.edges()
    _check_lists(certificate, edges)
    if certificate.lower > 0:
        _check_witness(certificate, edges)
    if certificate.upper is not None:
        _check_peeling(certificate, certificate.upper)


def _check_lists(certificate: Certificate, edges: Mapping[Hashable, set[Hashable]]) -> None:
    for vertex, stated in certificate.lists.items():
        if vertex in stated.neighbors:
            raise InvalidCertificate(f"{vertex!r} is listed as its own neighbour")
        if stated.unread is None:
            continue
        if (
            certificate.weigh(vertex, edges[vertex])
            > stated.weigh(stated.neighbors) + stated.unread
        ):
            lacking = [
                u for u in edges[vertex] if certificate.weigh(vertex, {u}) > stated.weigh({u})
            ]
            raise InvalidCertificate(
                f"{min(map(repr, lacking))} lists {vertex!r}, whose own list has no room for it"
            )


def _check_witness(certificate: Certificate, edges: Mapping[Hashable, set[Hashable]]) -> None:
    members = set(certificate.witness)
    if certificate.vertex not in members:
        raise InvalidCertificate(f"the witness does not hold {certificate.vertex!r}")
    for member in certificate.witness:
        inside = certificate.shown(certificate.weigh(member, edges[member] & members))
        if inside < certificate.lower:
            raise InvalidCertificate(
                f"{member!r} has degree {inside} in the witness, "
                f"but the lower bound needs {certificate.lower}"
            )


def _check_peeling(certificate: Certificate, upper: float) -> None:
    if not certificate.peeling or certificate.peeling[-1] != certificate.vertex:
        raise InvalidCertificate(f"the peeling does not end with {certificate.vertex!r}")
    peeled: set[Hashable] = set()
    for number, vertex in enumerate(certificate.peeling, 1):
        step = f"peeling step {number} removes {vertex!r}"
        stated = certificate.lists.get(vertex)
        if vertex in peeled:
            raise InvalidCertificate(f"{step} a second time")
        if stated is None or stated.unread is None:
            raise InvalidCertificate(f"{step}, which may have any number of neighbours")
        left = certificate.shown(stated.weigh(stated.neighbors - peeled) + stated.unread)
        if left > upper:
            raise InvalidCertificate(
                f"{step} at degree {left}, but the upper bound allows only {upper}"
            )
        peeled.add(vertex)
