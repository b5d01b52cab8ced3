"""One vertex's exposure from a source that is read list by list: which lists to read.

Lists are read until the floor and the ceiling agree on everything that the vertex's rows depend
on, including whether it is worth branching on. The rows are then those of a whole-graph run.
"""

import functools
from collections.abc import Callable, Hashable, Iterator, Sequence

import numpy as np

from localcore.experiments import bits
from localcore.experiments.bits import Words
from localcore.experiments.crawl import floor_and_ceiling
from localcore.experiments.design import KINDS, Design, Kind
from localcore.experiments.draws import Keys
from localcore.experiments.network import FIRST
from localcore.experiments.partitions import LocalClusters
from localcore.experiments.rows import Bracket, Exposure, alike_rows, tidy
from localcore.kernels.csr import Ints, distinct, gather

_WORDS_AT_ONCE = 32
_STEPS_PER_LIST, _STEPS_AT_LEAST = 8, 500
"""How long one round may follow undecided trials to choose its lists."""


class VertexReader:
    """Reads the lists that one vertex's exposure depends on."""

    def __init__(self, clusters: LocalClusters, design: Design, vertex: Hashable) -> None:
        self._clusters = clusters
        self._crawl = clusters.crawl
        self._adjacent = self._crawl.graph.adjacent
        self._design, self._name = design, vertex
        self._vertex = self._crawl.number(vertex)
        self._listed = {self._vertex}
        """The vertices whose lists this query asked for. Only those lists enter its networks."""
        self._bracketed_size = (0, 0)

    async def rows(self, kinds: Sequence[Kind]) -> list[Exposure]:
        name = self._name
        vertex, crawl, chance = self._vertex, self._crawl, tidy(self._design.chance)
        await crawl.read([vertex])
        match crawl.failures.get(vertex):
            case "missing":
                return alike_rows(name, kinds, "missing")
            case "hidden" | "error" as failure:
                return alike_rows(name, kinds, failure, chance)
        if crawl.is_complete(vertex) and len(self._adjacent[vertex]) < self._design.k:
            return alike_rows(name, kinds, "exact", 0.0)
        while True:
            version = crawl.version
            await self._clusters.settle([vertex])
            if self._clusters.keys[vertex] is None:
                return alike_rows(name, kinds, "bounds", chance)
            for kind in sorted(kinds, key=KINDS.index):
                await (self._read_for_core() if kind == "core" else self._read_around(kind))
            if version == crawl.version:
                return self._bracket_now().rows(name, self._at, kinds)
            self._clusters.keys.clear()  # A list was contradicted, and clusters may rest on it.
            self._bracketed_size = (0, 0)

    def _bracket_now(self) -> Bracket:
        """The bracket so far. Sets `_members`, its vertices, and `_at`, the asked one's place."""
        size = len(self._listed), len(self._clusters.keys)
        if size != self._bracketed_size:
            self._members, floor, ceiling = floor_and_ceiling(
                self._crawl, self._listed, self._clusters.keys
            )
            self._at = int(np.searchsorted(self._members, self._vertex))
            self._bracket = Bracket(floor, ceiling, self._design)
            self._bracketed_size = size
        return self._bracket

    def _is_obvious(self, kind: Kind) -> bool:
        """Whether the vertex is known to be exposed never, or whenever it is in the arm."""
        bracket = self._bracket_now()
        return bool(bracket.floor.obvious(kind, self._at)) or (
            bracket.ceiling.obvious(kind, self._at) is False
        )

    async def _read(self, vertices: Sequence[int]) -> None:
        await self._crawl.read(vertices)
        self._listed.update(vertices)

    # The kinds that look one or two steps out

    async def _read_around(self, kind: Kind) -> None:
        keys = self._clusters.keys
        own, appeal = keys[self._vertex], self._crawl.graph.appeal
        neighbors = list(self._adjacent[self._vertex])
        await self._clusters.settle_if_free(neighbors)
        # The vertex's own cluster goes first, as it alone is often enough; then unknown ones.
        neighbors.sort(key=lambda u: (keys.get(u, own) != own, u not in keys, -appeal[u]))
        if kind == "degree":
            neighbors = [u for u in neighbors if u not in keys]
        done: list[int] = []
        for batch in self._until_obvious(kind, neighbors):
            if kind == "neighbor" and self._trials_suffice(done):
                return
            done += batch
            if kind != "degree":
                await self._read(batch)
                batch = list(filter(self._may_have_degree, batch))
            await self._clusters.settle(batch)
            if kind == "neighbor":
                around = {w for u in batch for w in self._adjacent[u]}
                await self._clusters.settle_if_free(around)
                unknown = sorted(around - keys.keys(), key=lambda w: -appeal[w])
                for some in self._until_obvious(kind, unknown):
                    await self._clusters.settle(some)

    def _until_obvious(self, kind: Kind, vertices: list[int]) -> Iterator[list[int]]:
        """`vertices` in growing batches, for as long as they could matter."""
        start = 0
        while start < len(vertices) and not self._is_obvious(kind):
            stop = start + max(self._design.k, start // 2, 1)
            yield vertices[start:stop]
            start = stop

    def _may_have_degree(self, vertex: int) -> bool:
        return len(self._adjacent[vertex]) >= self._design.k or not self._crawl.is_complete(vertex)

    def _trials_suffice(self, done: list[int]) -> bool:
        """Whether these neighbours alone rule out branching, and decide every trial."""
        bracket, keys = self._bracket_now(), self._clusters.keys
        floor = bracket.floor
        own = keys[self._vertex]
        at_home = (u for u in self._adjacent[self._vertex] if keys.get(u, own) == own)
        if not self._design.trials or not set(done).issuperset(at_home):
            return False
        places = np.searchsorted(self._members, done)
        able = places[floor.network.may_have_degree(places, self._design.k)]
        if len(able) < self._design.k or floor.clusters_behind(self._at, able) is not None:
            return False
        return floor.sampled("neighbor", self._at) == bracket.ceiling.sampled("neighbor", self._at)

    # Core exposure

    async def _read_for_core(self) -> None:
        await self._clusters.settle_if_free({u for v in self._listed for u in self._adjacent[v]})
        own = np.uint64(self._clusters.keys[self._vertex] or 0)
        await self._decide(lambda keys: (keys == own).astype(np.uint64)[:, None])
        for words in self._design.word_ranges(_WORDS_AT_ONCE):
            if not self._is_obvious("core"):
                await self._decide(functools.partial(self._design.in_arm, words=words))
        while not self._is_obvious("core") and await self._explore(self._edge_of_part()):
            pass

    async def _decide(self, in_arm: Callable[[Keys], Words]) -> None:
        """Read until the vertex is known to be in or out of the k-core under each assignment."""
        pending: Ints | None = None
        while True:
            bracket = self._bracket_now()
            words = in_arm(bracket.floor.network.keys)
            flags = bits.unpack(words, 64 * words.shape[1])
            if pending is None:
                pending = np.flatnonzero(flags[bracket.floor.network.cluster[self._at] - FIRST])
            if not len(pending):
                return
            words = bits.pack(flags[:, pending])
            proved, possible = (
                side.network.exposed("core", self._design.k, side.network.spread(words))
                for side in (bracket.floor, bracket.ceiling)
            )
            undecided = possible[[self._at]] & ~proved[[self._at]]
            pending = pending[bits.unpack(undecided, len(pending))[0]]
            if not await self._explore(self._trace(np.array([self._at]), proved, possible)):
                return

    def _edge_of_part(self) -> list[int]:
        """What to read to learn the vertex's part of the k-core, unless that is too large."""
        bracket = self._bracket_now()
        floor, ceiling = bracket.floor, bracket.ceiling
        roots: Ints = np.array([self._at])
        if floor.in_core[self._at]:
            if (part := floor.part_of_core(self._at)) is None:
                return []
            if unlisted := [v for v in self._members[part].tolist() if self._is_unexplored(v)]:
                return unlisted
            roots = distinct(gather(floor.network.offsets, floor.network.targets, part)[0])
        proved, possible = (side.in_core.astype(np.uint64)[:, None] for side in (floor, ceiling))
        return self._trace(roots, proved, possible)

    def _is_unexplored(self, vertex: int) -> bool:
        return vertex not in self._listed or vertex not in self._clusters.keys

    def _trace(self, roots: Ints, proved: Words, possible: Words) -> list[int]:
        """The unexplored vertices that the undecided roots depend on, in the undecided assignments.

        Each undecided vertex depends on k of its neighbours that may be in the core. Only if all
        those are beyond reach does it depend on every such neighbour.
        """
        undecided = possible & ~proved
        open_bits = np.bitwise_or.reduce(undecided[roots], axis=0, keepdims=True)
        wanted: dict[int, None] = {}
        steps = _STEPS_PER_LIST * len(self._listed) + _STEPS_AT_LEAST
        for trial in np.flatnonzero(bits.unpack(open_bits, 64 * open_bits.shape[1])).tolist():
            word, bit = trial // 64, np.uint64(1 << trial % 64)
            state = (possible[:, word] & bit != 0) * 1 + (proved[:, word] & bit != 0)
            steps -= self._follow(roots, state, wanted)
            if len(wanted) >= self._batch_size() or steps < 0:
                break
        return list(wanted) or self._within_reach(roots, undecided)

    def _follow(self, roots: Ints, state: Ints, wanted: dict[int, None]) -> int:
        """Follow one assignment, where `state` is 0 for out, 1 for undecided and 2 for in.

        Returns how many vertices it met.
        """
        network, appeal = self._bracket_now().ceiling.network, self._crawl.graph.appeal
        queue: list[int] = roots[state[roots] == 1].tolist()
        seen = set(queue)
        for place in queue:
            vertex = int(self._members[place])
            if self._is_unexplored(vertex):
                wanted[vertex] = None
                if len(wanted) >= self._batch_size():
                    break
                continue
            around = network.neighbors(place)
            states = state[around]
            undecided = around[states == 1]
            ranked = sorted(
                (u not in seen, v not in wanted, v not in self._clusters.keys, -appeal[v], u)
                for u, v in zip(undecided.tolist(), self._members[undecided].tolist(), strict=True)
            )
            short = max(self._design.k - int((states == 2).sum()), 0)
            fresh = [u for unseen, *_, u in ranked[:short] if unseen]
            seen.update(fresh)
            queue.extend(fresh)
        return len(seen)

    def _within_reach(self, roots: Ints, undecided: Words) -> list[int]:
        """The nearest unexplored vertices that one assignment's undecided ones join to a root."""
        network = self._bracket_now().ceiling.network
        reached = np.zeros_like(undecided)
        reached[roots] = undecided[roots]
        wave = roots[reached[roots].any(axis=1)]
        while len(wave):
            if found := list(filter(self._is_unexplored, self._members[wave].tolist())):
                return found[: self._batch_size()]
            wave = distinct(gather(network.offsets, network.targets, wave)[0])
            beside = bits.at_least(network.offsets, network.targets, wave, reached, 1)
            gained = beside & undecided[wave] & ~reached[wave]
            reached[wave] |= gained
            wave = wave[gained.any(axis=1)]
        return []

    def _batch_size(self) -> int:
        """Batches grow by a quarter, so that the rounds stay few."""
        return max(self._design.k, len(self._listed) // 4, 1)

    async def _explore(self, wanted: list[int]) -> bool:
        """Read `wanted`, and say whether to go on. A vertex of degree k needs all its neighbours,
        so their lists are read at once too."""
        batch, room = wanted, self._batch_size()
        while batch:
            await self._read(batch)
            await self._clusters.settle(batch)
            await self._clusters.settle_if_free({u for v in batch for u in self._adjacent[v]})
            room -= len(batch)
            thin = [v for v in batch if len(self._adjacent[v]) == self._design.k]
            ahead = {u for vertex in thin for u in self._adjacent[vertex] if u not in self._listed}
            batch = list(ahead)[: max(room, 0)]
        # Past the budget, go on only while the lists are there to be had from the cache.
        return bool(wanted) and (self._crawl.can_pay or all(map(self._crawl.is_complete, wanted)))
