"""The certificate checker: do the stated lists imply the stated bounds?

It shares nothing with the search, and rests on two facts.

* If each vertex of a set has at least k neighbours in the set, they are all in the k-core.
* If vertices are removed one by one, each with at most k neighbours left at its turn, none of them
  is in the (k + 1)-core: the first that was would still have had k + 1.

In a directed certificate a list holds the vertices that support its own, and counts for that alone.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from localcore.errors import LocalcoreError


class InvalidCertificate(LocalcoreError):
    """A certificate does not prove what it states."""

    def __init__(self, flaw: str) -> None:
        super().__init__(f"the certificate is invalid: {flaw}")


@dataclass(frozen=True)
class StatedList:
    """Some neighbours of a vertex, and a limit on how many more it has; None is no limit."""

    neighbors: frozenset[Hashable]
    unread: int | None


@dataclass(frozen=True)
class Certificate:
    """States ``lower <= the core number of vertex <= upper``; an `upper` of None states nothing."""

    vertex: Hashable
    lower: int
    upper: int | None
    witness: Sequence[Hashable]
    peeling: Sequence[Hashable]
    lists: Mapping[Hashable, StatedList]
    is_directed: bool = False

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
        lacking = edges[vertex] - stated.neighbors
        if stated.unread is not None and len(lacking) > stated.unread:
            raise InvalidCertificate(
                f"{min(map(repr, lacking))} lists {vertex!r}, whose own list has no room for it"
            )


def _check_witness(certificate: Certificate, edges: Mapping[Hashable, set[Hashable]]) -> None:
    members = set(certificate.witness)
    if certificate.vertex not in members:
        raise InvalidCertificate(f"the witness does not hold {certificate.vertex!r}")
    for member in certificate.witness:
        inside = len(edges[member] & members)
        if inside < certificate.lower:
            raise InvalidCertificate(
                f"{member!r} has degree {inside} in the witness, "
                f"but the lower bound needs {certificate.lower}"
            )


def _check_peeling(certificate: Certificate, upper: int) -> None:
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
        left = len(stated.neighbors - peeled) + stated.unread
        if left > upper:
            raise InvalidCertificate(
                f"{step} at degree {left}, but the upper bound allows only {upper}"
            )
        peeled.add(vertex)
