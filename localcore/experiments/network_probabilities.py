"""Exposure probabilities in one network: exact where branching is cheap, and else from trials.

Whether a vertex is worth branching on depends only on the graph around it, never on a clock or on
the other vertices asked, so that its row is the same however it was reached.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from localcore.experiments import bits
from localcore.experiments.branching import Flags, branch, chance_of_total
from localcore.experiments.design import Design, Kind
from localcore.experiments.network import ALWAYS, FIRST, NEVER, Network
from localcore.kernels.csr import Ints, distinct, gather
from localcore.kernels.onion import falling_rounds

MAX_CLUSTERS = 32
"""Branching is tried when an event depends on at most this many clusters."""
MAX_ENTRIES = 1 << 18
"""Branching is not tried on a part of the k-core with more list entries than this."""
_NEIGHBOR_BRANCHES = 1 << 11
_CORE_BRANCHES = 1 << 15
_WORK = 1 << 24
"""A limit on branches × the size of what each one evaluates."""

Interval = tuple[float, float]


@dataclass(frozen=True)
class _Tally:
    """How many neighbours each vertex has in each cluster, in the layout of a graph."""

    offsets: Ints
    clusters: Ints
    weights: Ints
    pairs: Ints
    """vertex × `stride` + cluster, ascending."""
    stride: int

    @classmethod
    def of(cls, network: Network) -> "_Tally":
        stride = FIRST + len(network.keys)
        firsts = np.arange(len(network) + 1) * stride
        entries = np.repeat(firsts[:-1], network.degrees) + network.cluster[network.targets]
        pairs, weights = np.unique(entries, return_counts=True)
        return cls(np.searchsorted(pairs, firsts), pairs % stride, weights, pairs, stride)

    def weight(self, vertices: Ints, clusters: Ints | int) -> Ints:
        if not len(self.pairs):
            return np.zeros(len(vertices), np.int64)
        wanted = vertices.astype(np.int64) * self.stride + clusters
        at = np.searchsorted(self.pairs, wanted).clip(max=len(self.pairs) - 1)
        return np.where(self.pairs[at] == wanted, self.weights[at], 0)


class NetworkProbabilities:
    """Answers for vertices whose own cluster is known. Work that they share is done once."""

    def __init__(self, network: Network, design: Design) -> None:
        self.network = network
        self._design = design
        self._k = design.k
        self._hits: dict[Kind, tuple[Ints, Ints]] = {}
        self._core_bounds: dict[int, Interval] = {}
        self._in_large_part = np.zeros(len(network), np.bool_)

    def obvious(self, kind: Kind, vertex: int) -> bool | None:
        """True if being in the arm is enough to expose the vertex, False if nothing can."""
        network, k = self.network, self._k
        if network.unbounded[vertex]:
            return True
        if network.degrees[vertex] < k:
            return False
        if kind == "core":
            return bool(self.in_core[vertex]) and (bool(self._in_core_at_home[vertex]) or None)
        neighbors = self._counted(kind, vertex)
        if len(neighbors) < k:
            return False
        given = neighbors[self._given(vertex, neighbors)]
        if kind == "neighbor":
            given = given[self._shortfall(vertex, given) <= 0]
        return len(given) >= k or None

    def proved(self, kind: Kind, vertex: int) -> Interval:
        """Bounds on the chance of exposure, given that the vertex itself is in the arm."""
        if (verdict := self.obvious(kind, vertex)) is not None:
            return float(verdict), float(verdict)
        if kind == "core":
            return self._core(vertex)
        neighbors = self._counted(kind, vertex)
        if kind == "neighbor":
            return self._neighbor(vertex, neighbors)
        others = neighbors[~self._given(vertex, neighbors)]
        missing = self._k - (len(neighbors) - len(others))
        weights = np.unique(self.network.cluster[others], return_counts=True)[1].tolist()
        capped = tuple(sorted(min(weight, missing) for weight in weights))
        chance = chance_of_total(capped, missing, self._design.chance)
        return chance, chance

    def sampled(self, kind: Kind, vertex: int) -> tuple[int, int]:
        """In how many trials the vertex is exposed, and in how many it is in the arm."""
        if kind not in self._hits:
            network = self.network
            hits, draws = np.zeros((2, len(network)), np.int64)
            for batch in self._design.trial_batches(network.keys, len(network)):
                in_arm = network.spread(batch)
                draws += bits.count(in_arm)
                if kind == "core":
                    in_arm[~self.in_core] = 0
                hits += bits.count(network.exposed(kind, self._k, in_arm))
            self._hits[kind] = hits, draws
        exposed, drawn = self._hits[kind]
        return int(exposed[vertex]), int(drawn[vertex])

    def _counted(self, kind: Kind, vertex: int) -> Ints:
        """The neighbours that could count towards this kind of exposure."""
        network, neighbors = self.network, self.network.neighbors(vertex)
        if kind != "degree":
            neighbors = neighbors[network.may_have_degree(neighbors, self._k)]
        return neighbors.compress(network.cluster[neighbors] != NEVER)

    def _given(self, vertex: int, others: Ints) -> Flags:
        """Which of `others` are in the arm whenever the vertex is."""
        homes = self.network.cluster[others]
        given: Flags = (homes == self.network.cluster[vertex]) | (homes == ALWAYS)
        return given

    # Neighbor exposure

    @cached_property
    def _tally(self) -> _Tally:
        return _Tally.of(self.network)

    @cached_property
    def _need(self) -> Ints:
        """How many neighbours each vertex needs from real clusters besides its own."""
        network, everyone = self.network, np.arange(len(self.network))
        at_home = self._tally.weight(everyone, network.cluster) * (network.cluster >= FIRST)
        return (self._k - at_home - self._tally.weight(everyone, ALWAYS)) * ~network.unbounded

    def _shortfall(self, vertex: int, neighbors: Ints) -> Ints:
        """`_need`, given that the cluster of `vertex` is in the arm."""
        own = int(self.network.cluster[vertex])
        abroad = self.network.cluster[neighbors] != own
        shortfall: Ints = self._need[neighbors] - self._tally.weight(neighbors, own) * abroad
        return shortfall

    def clusters_behind(self, vertex: int, neighbors: Ints) -> Ints | None:
        """The other clusters that decide these neighbours' degree exposure; None if too many."""
        tally, cluster = self._tally, self.network.cluster
        needy = neighbors[self._shortfall(vertex, neighbors) > 0]
        if (tally.offsets[needy + 1] - tally.offsets[needy] > MAX_CLUSTERS + FIRST + 1).any():
            return None  # Known without reading a hub's list once for each of its neighbours.
        around = gather(tally.offsets, tally.clusters, needy)[0]
        found = distinct(np.concatenate([cluster[neighbors], around]))
        found = found[(found >= FIRST) & (found != cluster[vertex])]
        return found if len(found) <= MAX_CLUSTERS else None

    def _neighbor(self, vertex: int, neighbors: Ints) -> Interval:
        clusters = self.clusters_behind(vertex, neighbors)
        if clusters is None:
            return 0.0, 1.0
        k, given = self._k, self._given(vertex, neighbors)
        homes, shortfall = self.network.cluster[neighbors], self._shortfall(vertex, neighbors)
        lives_in = homes[:, None] == clusters
        weights = self._tally.weight(
            neighbors.repeat(len(clusters)), np.tile(clusters, len(neighbors))
        ).reshape(lives_in.shape)
        # One threshold for each neighbour: its own cluster, if that is in doubt, outweighs the
        # rest, which are capped at the shortfall.
        shortfall = shortfall.clip(min=0)
        weights = np.minimum(weights * ~lives_in, shortfall[:, None])
        heavy = weights.sum(axis=1) + 1
        order = np.argsort(-(weights + k * lives_in).sum(axis=0), kind="stable")
        gains = (weights + heavy[:, None] * lives_in)[:, order]
        thresholds = (shortfall + heavy * ~given)[:, None]
        thresholds = thresholds.astype(np.min_scalar_type(int(thresholds.max())))
        count_type = np.min_scalar_type(len(neighbors))

        def succeeds(counters: Ints) -> Flags:
            exposed = (counters >= thresholds).view(np.uint8)
            enough: Flags = exposed.sum(axis=0, keepdims=True, dtype=count_type) >= k
            return enough

        branches = min(_NEIGHBOR_BRANCHES, _WORK // 4 // len(neighbors))
        low, high = branch(succeeds, gains, self._design.chance, branches, thresholds)
        return float(low[0]), float(high[0])

    # Core exposure

    @cached_property
    def in_core(self) -> Flags:
        """The k-core with every cluster in the arm."""
        return self._core_of(self.network)

    @cached_property
    def _in_core_at_home(self) -> Flags:
        """The vertices that are in the k-core of their own cluster's subgraph."""
        network = self.network
        near, far = np.repeat(network.cluster, network.degrees), network.cluster[network.targets]
        return self._core_of(network.without_edges(near != far))

    def _core_of(self, network: Network) -> Flags:
        spare = np.where(network.unbounded, len(network), network.degrees - self._k) + 1
        spare[network.cluster == NEVER] = 0
        stays: Flags = falling_rounds((network.offsets, network.targets), spare) == 0
        return stays

    def part_of_core(self, vertex: int) -> Ints | None:
        """The connected part of the k-core that holds `vertex`; None if too large to branch on."""
        network = self.network
        members, wave = {vertex}, np.array([vertex])
        clusters: set[int] = set()
        entries = 0
        while len(wave):
            clusters.update(network.cluster[wave].tolist())
            clusters.discard(ALWAYS)
            if (
                self._in_large_part[wave].any()
                or len(clusters) > MAX_CLUSTERS
                or entries > MAX_ENTRIES
            ):
                break
            around = gather(network.offsets, network.targets, wave)[0]
            around = around[self.in_core[around]]
            entries += len(around)
            fresh = set(around.tolist()) - members
            members |= fresh
            wave = np.fromiter(fresh, np.int64, len(fresh))
        part = np.array(sorted(members))
        if len(wave) or entries > MAX_ENTRIES:
            self._in_large_part[part] = True
            return None
        return part

    def _core(self, vertex: int) -> Interval:
        if vertex not in self._core_bounds:
            if self._in_large_part[vertex] or (members := self.part_of_core(vertex)) is None:
                return 0.0, 1.0
            low, high = self._branch_on_core(self.network.induced(members))
            bounds = zip(low.tolist(), high.tolist(), strict=True)
            self._core_bounds.update(zip(members.tolist(), bounds, strict=True))
        return self._core_bounds[vertex]

    def _branch_on_core(self, part: Network) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """One search serves the whole part. Large clusters go first, as they decide the most."""
        clusters, cluster_of, sizes = np.unique(
            part.cluster, return_inverse=True, return_counts=True
        )
        order = np.argsort(-sizes, kind="stable")
        order = order[clusters[order] >= FIRST]

        def succeeds(assignments: Ints) -> Flags:
            in_arm = np.ones((len(clusters), assignments.shape[1]), np.bool_)
            in_arm[order] = assignments
            exposed = part.exposed("core", self._k, bits.pack(in_arm)[cluster_of])
            return bits.unpack(exposed, assignments.shape[1])

        chance = self._design.chance
        branches = min(_CORE_BRANCHES, _WORK // (len(part.targets) + len(part)))
        low, high = branch(succeeds, np.eye(len(order), dtype=np.uint8), chance, branches)
        return low / chance, (high / chance).clip(max=1)
