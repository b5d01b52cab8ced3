"""A clustered graph in arrays, and who is exposed in it under given assignments.

Every kind of exposure grows with the edges and with the treated set. So what is unknown about a
graph is covered by two networks: a *floor*, in which unread edges are absent and a vertex of
unknown cluster is never in the arm, and a *ceiling*, in which such a vertex always is and an unread
list holds all the exposed neighbours it could need.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from localcore.experiments import bits
from localcore.experiments.bits import Words
from localcore.experiments.design import Kind
from localcore.experiments.draws import Keys
from localcore.kernels.csr import Ints, distinct, gather
from localcore.kernels.subgraphs import induced

NEVER, ALWAYS, FIRST = 0, 1, 2
"""Two stand-ins for an unknown cluster. Real clusters are numbered from `FIRST`."""


@dataclass(frozen=True, eq=False)
class Network:
    offsets: Ints
    targets: Ints
    cluster: Ints
    """Each vertex's cluster, numbered in the order of `keys`, which is the same on every source."""
    keys: Keys
    """The real clusters' hashes, ascending."""
    unbounded: NDArray[np.bool_]
    """The vertices that may have any number of further neighbours."""

    @classmethod
    def of(cls, offsets: Ints, targets: Ints, cluster_keys: Keys) -> "Network":
        """A graph that is known in full, from the hash of each vertex's cluster."""
        keys, cluster = np.unique(cluster_keys, return_inverse=True)
        return cls(offsets, targets, cluster + FIRST, keys, np.zeros(len(cluster), np.bool_))

    def __len__(self) -> int:
        return len(self.cluster)

    @cached_property
    def degrees(self) -> Ints:
        return np.diff(self.offsets)

    def neighbors(self, vertex: int) -> Ints:
        return self.targets[self.offsets[vertex] : self.offsets[vertex + 1]]

    def may_have_degree(self, vertices: Ints, k: int) -> NDArray[np.bool_]:
        """Which of `vertices` have, or may have, `k` neighbours."""
        return (self.degrees[vertices] >= k) | self.unbounded[vertices]

    def spread(self, cluster_words: Words) -> Words:
        """From a row for each real cluster to a row for each vertex."""
        stand_ins = np.zeros((FIRST, cluster_words.shape[1]), np.uint64)
        stand_ins[ALWAYS] = bits.FULL
        return np.concatenate([stand_ins, cluster_words])[self.cluster]

    def exposed(self, kind: Kind, k: int, in_arm: Words) -> Words:
        """Who is exposed, given who is in the arm; both have a row for each vertex."""
        if kind == "core":
            return self._core(k, in_arm)
        everyone = np.arange(len(self))
        counted = in_arm
        if kind == "pruned":
            counted = in_arm * self.may_have_degree(everyone, k)[:, None]
        elif kind == "neighbor":
            counted = self.exposed("degree", k, in_arm)
        return in_arm & self._supported(everyone, counted, k)

    def without_edges(self, dropped: NDArray[np.bool_]) -> "Network":
        """The same vertices, without the entries of `targets` that are marked."""
        before = np.concatenate([[0], np.cumsum(dropped)])
        offsets = self.offsets - before[self.offsets]
        return Network(offsets, self.targets[~dropped], self.cluster, self.keys, self.unbounded)

    def induced(self, members: Ints) -> "Network":
        """The subgraph on `members`, which ascend."""
        offsets, targets = induced(self.offsets, self.targets, members.astype(np.int64))
        return Network(offsets, targets, self.cluster[members], self.keys, self.unbounded[members])

    def _supported(self, vertices: Ints, words: Words, k: int) -> Words:
        supported = bits.at_least(self.offsets, self.targets, vertices, words, k)
        supported[self.unbounded[vertices]] = bits.FULL
        return supported

    def _core(self, k: int, in_arm: Words) -> Words:
        """Peel every assignment at once. Each round checks the neighbours of those that changed."""
        alive = in_arm.copy()
        suspects: Ints = np.arange(len(self))
        while len(suspects := suspects[alive[suspects].any(axis=1)]):
            before = alive[suspects]
            alive[suspects] = after = before & self._supported(suspects, alive, k)
            changed = suspects[(after != before).any(axis=1)]
            suspects = distinct(gather(self.offsets, self.targets, changed)[0])
        return alive
