"""The ways to draw vertices. What they draw depends on the seed and the graph alone."""

import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import NamedTuple

from localcore.errors import LocalcoreError, UsageError
from localcore.output.progress import progress
from localcore.sources.protocol import Vertex
from localcore.studies.measuring import Measurer
from localcore.studies.plan import DEFAULT_CHAINS, DEFAULT_SIZE, Plan
from localcore.studies.walking import SortedList
from localcore.textfiles.text import excerpt

_CANDIDATES_PER_START = 50
_DRAWS_AT_ONCE = 16
_DRAWS_PER_LIST = 10
_MOST_MISSING_AT_FIRST = 1000
_WHY_UNREADABLE = {
    "missing": "is not in the source",
    "hidden": "is private",
    "partial": "has a list that cannot be read whole",
    "error": "could not be read",
}


class Draw(NamedTuple):
    """A vertex, and the weight that makes up for how likely it was to be drawn."""

    vertex: Vertex
    weight: float


class Sampler(ABC):
    """Draws for each chain in turn: draw i belongs to chain ``i % chains``."""

    def __init__(self, measurer: Measurer, plan: Plan, *, may_fetch: bool = True) -> None:
        self._measurer, self._plan, self._may_fetch = measurer, plan, may_fetch
        self.ready: deque[Draw] = deque()
        """The draws that `take` has not yet returned."""
        self.met: dict[Vertex, SortedList] = {}
        """Every vertex whose list was asked for."""
        self.out_of_budget = False
        self.is_used_up = False
        """Whether every id of the frame has been drawn."""
        self.burn_in = 0
        """The steps of each chain that were really discarded."""

    @abstractmethod
    async def begin(self) -> None:
        """Do what must come before the first draw."""

    async def draw_ahead(self, share: float) -> None:
        """Spend this share of the run's limits on drawing before anything is measured, because
        measuring a few hard vertices could use up the limits."""
        is_within = self._measurer.allowance(share)
        at_once = max(_DRAWS_AT_ONCE, self._measurer.lists_per_request)
        with progress("Drawing", None if self._plan.planned else self._plan.size) as advance:
            while is_within() and self.wanted and not self.out_of_budget:
                draws = await self._draw(min(self.wanted, at_once))
                self.ready.extend(draws)
                advance(len(draws))

    @property
    def wanted(self) -> int:
        """How many more draws to make. A draw that repeats a vertex costs no request, so the quota
        cannot end a planned study on a small graph: it stops once nearly all draws repeat."""
        size = self._plan.size
        if self._plan.planned:
            size = min(size, max(DEFAULT_SIZE, _DRAWS_PER_LIST * len(self.met)))
        return 0 if self.is_used_up else max(0, size - len(self.ready))

    async def take(self, count: int) -> list[Draw]:
        """The next draws: fewer than `count` only if the budget or the frame is used up."""
        while len(self.ready) < count and not (self.out_of_budget or self.is_used_up):
            self.ready.extend(await self._draw(count - len(self.ready)))
        return [self.ready.popleft() for _ in range(min(count, len(self.ready)))]

    def population_size(self) -> int | None:
        """How many vertices can be drawn at all, once that is known."""
        return None

    @abstractmethod
    async def _draw(self, wanted: int) -> list[Draw]:
        """Make about `wanted` draws; a walk makes one for each chain."""

    async def _read(self, vertices: Iterable[Vertex]) -> None:
        if new := [vertex for vertex in dict.fromkeys(vertices) if vertex not in self.met]:
            lists = await self._measurer.lists.read(new, self._may_fetch)
            for vertex, found in zip(new, lists, strict=True):
                if found.status == "budget":
                    self.out_of_budget = True
                else:
                    self.met[vertex] = found

    async def _random_vertices(self, count: int, seed: int) -> Sequence[Vertex]:
        vertices = await self._measurer.random_vertices(count, seed, self._plan.max_fetches)
        if vertices is None:
            raise UsageError(
                "this source cannot draw uniform vertices; draw from your own ids with --frame "
                "FILE, or walk from a vertex you know with --method walk --start VERTEX"
            )
        if not len(vertices):
            raise LocalcoreError("the source has no vertices to sample; check that it is not empty")
        return vertices


class Uniform(Sampler):
    """Independent vertices, with replacement."""

    async def begin(self) -> None:
        self._seeds = random.Random(self._plan.seed)
        self._waiting: deque[Vertex] = deque()

    async def _draw(self, wanted: int) -> list[Draw]:
        if not self._waiting:
            self._waiting.extend(await self._block(self._seeds.getrandbits(31)))
        vertices = [self._waiting.popleft() for _ in range(min(wanted, len(self._waiting)))]
        # With its list read, a vertex is bounded by its degree however soon the budget ends.
        await self._read(vertices)
        return [Draw(vertex, 1.0) for vertex in takewhile(self.met.__contains__, vertices)]

    async def _block(self, seed: int) -> Sequence[Vertex]:
        size = DEFAULT_SIZE if self._plan.planned else self._plan.size
        return await self._random_vertices(size, seed)


class FromFrame(Uniform):
    """The user's distinct ids in a random order, less those that the source lacks."""

    def __init__(self, measurer: Measurer, plan: Plan, ids: Sequence[Vertex]) -> None:
        super().__init__(measurer, plan)
        self._ids, self._has_found_one = ids, False

    async def _block(self, seed: int) -> Sequence[Vertex]:
        return random.Random(seed).sample(self._ids, len(self._ids))

    async def _draw(self, wanted: int) -> list[Draw]:
        drawn = await super()._draw(wanted)
        self.is_used_up = not self._waiting and not self.out_of_budget
        draws = [draw for draw in drawn if self.met[draw.vertex].status != "missing"]
        self._has_found_one |= bool(draws)
        if not self._has_found_one and len(self.met) >= min(len(self._ids), _MOST_MISSING_AT_FIRST):
            raise LocalcoreError(
                f"the source has none of the {len(self.met):,} ids tried from the frame, such as "
                f"{excerpt(str(next(iter(self.met))))}; check their spelling, and in a table "
                "name their column 'vertex' or 'id'"
            )
        return draws


class Walk(Sampler):
    """Chains that step together, as a simple random walk or by Metropolis–Hastings.

    A step onto a vertex whose list cannot be read is refused, and the chain stays for that step.
    That keeps the chain reversible, so the weights stay right for the readable vertices.
    """

    async def begin(self) -> None:
        plan = self._plan
        self._metropolis = plan.method == "mh"
        self._coins = [random.Random(f"{plan.seed}/{chain}").random for chain in range(plan.chains)]
        self._at = await (self._random_starts() if plan.start is None else self._given_start())
        self._visits = self._at.copy()
        steps: list[list[Draw]] = []
        with progress("Burning in", plan.burn_in + 1) as advance:
            while self._at and len(steps) <= plan.burn_in and (draws := await self._draw(1)):
                steps.append(draws)
                advance(1)
        # If the budget ends during the burn-in, keep the later half of the steps as the sample.
        self.burn_in = len(steps) // 2 if self.out_of_budget else plan.burn_in
        for draws in steps[self.burn_in :]:
            self.ready.extend(draws)

    def population_size(self) -> int | None:
        readable = [found.neighbors for found in self.met.values() if found.status == "ok"]
        closed = all(vertex in self.met for neighbors in readable for vertex in neighbors)
        return len(readable) if closed else None

    def path(self) -> list[Vertex]:
        """Every step, those of the burn-in included, one chain after another."""
        chains = self._plan.chains
        return [vertex for chain in range(chains) for vertex in self._visits[chain::chains]]

    async def _given_start(self) -> list[Vertex]:
        start = self._measurer.canonical(self._plan.start)
        await self._read([start])
        if self.out_of_budget:
            return []
        if why := _WHY_UNREADABLE.get(self.met[start].status):
            raise LocalcoreError(f"the start vertex {start!r} {why}; choose another with --start")
        return [start] * self._plan.chains

    async def _random_starts(self) -> list[Vertex]:
        chains, seed = self._plan.chains, self._plan.seed
        candidates = list(await self._random_vertices(chains * _CANDIDATES_PER_START, seed))
        if self._plan.planned:  # The first chains must start alike under every quota.
            usual = await self._random_vertices(DEFAULT_CHAINS * _CANDIDATES_PER_START, seed)
            candidates[: len(usual)] = usual
        starts: list[Vertex] = []
        for candidate in candidates:
            await self._read([candidate])
            if self.out_of_budget:
                return []
            if self.met[candidate].status == "ok":
                starts.append(candidate)
            if len(starts) == chains:
                return starts
        raise LocalcoreError(
            f"only {len(starts)} of {len(candidates)} random vertices have a readable list; "
            "name a vertex to walk from with --start"
        )

    async def _draw(self, wanted: int) -> list[Draw]:
        met, at = self.met, self._at
        proposals = []
        for vertex, coin in zip(at, self._coins, strict=True):
            neighbors = met[vertex].neighbors
            proposals.append(neighbors[int(coin() * len(neighbors))] if neighbors else vertex)
        await self._read(proposals)
        if self.out_of_budget:
            return []
        for chain, (proposal, coin) in enumerate(zip(proposals, self._coins, strict=True)):
            neighbors, status = met[proposal]
            # An empty list contradicts the one that led to it, and would trap the chain.
            if status != "ok" or not neighbors:
                continue
            if not self._metropolis or coin() * len(neighbors) < len(met[at[chain]].neighbors):
                at[chain] = proposal
        self._visits += at
        if self._metropolis:
            return [Draw(vertex, 1.0) for vertex in at]
        return [Draw(vertex, 1 / (len(met[vertex].neighbors) or 1)) for vertex in at]
