"""The propagating estimator, evaluated by thresholds. `graph.py` defines the terms.

``k_hat_r(u) >= t`` exactly when t neighbours of u have ``k_hat_(r-1) >= t``. To prove it, u *picks*
t neighbours that are not yet refuted, they pick for radius r − 1, and so on, level by level. A
vertex that was picked on an earlier level supports later ones for nothing, since `k_hat` never
rises with the radius. A pick that fails sends the search back one level; when the root fails, its
bound drops and the search starts over. Only the picks are ever fetched.

A worked case: v has the neighbours a, b and c; a and b are joined, and c is a leaf. For δ = 1:

1. Read v. Its degree is 3, so the threshold is 3, and v must pick all of a, b and c.
2. Read them. None has degree 3, so v fails. Its bound drops to 2, the h-index of 2, 2 and 1.
3. At threshold 2, v picks a and b, whose degrees are known to reach 2. So ``k_hat_1(v) = 2``.

For δ = 2 the threshold starts at 2. v picks a and b, and each of those finds two supporters among
the vertices picked already. So ``k_hat_2(v) = 2``, with no further list.

With weights, "t neighbours" means neighbours whose edges add up to t.
"""

from collections import defaultdict
from collections.abc import Generator, Iterator, Set
from dataclasses import dataclass, field

from localcore.search.graph import CLOSED, COMPLETE, GIANT, UNBOUNDED, UNREAD, KnownGraph
from localcore.search.protocol import Costs, Need, Search

Facts = list[tuple[int, int]]
"""Pairs of radius and value, none implied by another."""

_STEPWISE_RADII = 8
_LEAST_WIDTH = 32
_SETBACKS_PER_SPARE_PICK = 4
_PICKS_PER_LIST = 2
"""How many vertices may pick again for each list read: this trades CPU time for requests."""
_ENTRIES_PER_STEP = 4_000
"""How many list entries are gone through between two pauses: about a millisecond's work."""


class KHatBounds:
    """What is proved about `k_hat`, per vertex and radius."""

    def __init__(self, graph: KnownGraph, changed: set[int]) -> None:
        self.graph, self.changed = graph, changed
        self.floors: dict[int, Facts] = {}
        """Lower bounds, by vertex."""
        self.ceilings: dict[int, Facts] = {}
        """Upper bounds, by vertex."""

    def low(self, v: int, radius: int) -> int:
        """v's lower bound at `radius`. A floor holds at its own radius and all smaller ones."""
        best = 0 if radius else self.graph.strength[v]
        for at, value in self.floors.get(v, ()):
            if at >= radius and value > best:
                best = value
        return best

    def high(self, v: int, radius: int) -> int:
        """v's upper bound at `radius`. A ceiling holds at its own radius and all larger ones."""
        best = self.graph.max_degree[v]
        for at, value in self.ceilings.get(v, ()):
            if at <= radius and value < best:
                best = value
        return best

    def highs(self, vertices: Set[int], radius: int) -> list[int]:
        max_degree, ceilings = self.graph.max_degree, self.ceilings
        return [self.high(v, radius) if v in ceilings else max_degree[v] for v in vertices]

    def judge(self, vertices: Set[int], radius: int, threshold: int) -> tuple[set[int], set[int]]:
        """Split `vertices` into the *proved* and the *undecided*, leaving out the refuted.

        A vertex is proved if its `low` reaches `threshold`, and refuted if its `high` does not.
        This is the hottest code, so it works on whole sets and does not call those methods.
        """
        floors, ceilings, max_degree = self.floors, self.ceilings, self.graph.max_degree
        possible = {v for v in vertices if max_degree[v] >= threshold}
        strength = self.graph.strength
        proved = set() if radius else {v for v in possible if strength[v] >= threshold}
        proved |= {
            v
            for v in floors.keys() & possible
            for at, value in floors[v]
            if at >= radius and value >= threshold
        }
        refuted = {
            v
            for v in ceilings.keys() & possible
            for at, value in ceilings[v]
            if at <= radius and value < threshold
        }
        return proved, possible - proved - refuted

    def raise_low(self, v: int, radius: int, value: int) -> None:
        if value > self.low(v, radius):
            kept = [fact for fact in self.floors.get(v, ()) if fact[0] > radius or fact[1] > value]
            self.floors[v] = [*kept, (radius, value)]
            self.changed.add(v)

    def lower_high(self, v: int, radius: int, value: int) -> None:
        if value < self.high(v, radius):
            facts = self.ceilings.get(v, ())
            kept = [fact for fact in facts if fact[0] < radius or fact[1] < value]
            self.ceilings[v] = [*kept, (radius, value)]
            self.changed.add(v)


class KHatSearch(Search):
    """Finds one vertex's `k_hat`."""

    def __init__(self, bounds: KHatBounds, root: int, delta: int) -> None:
        self._bounds, self._root, self._delta = bounds, root, delta
        self._radius = self._lists_asked = 0
        self._trusting = True
        self._proof: _Proof | None = None

    @property
    def targets(self) -> list[int]:
        return [self._root]

    @property
    def is_settled(self) -> bool:
        bounds = self._bounds
        return bounds.low(self._root, self._delta) == bounds.high(self._root, self._delta)

    def wanted(self, costs: Costs) -> Need:
        return next(need for need in self.steps(costs) if need is not None)

    def steps(self, costs: Costs) -> Iterator[Need | None]:
        yield (yield from self._choose(costs))

    def _choose(self, costs: Costs) -> Generator[None, None, Need]:
        graph, root = self._bounds.graph, self._root
        # A hub needs its batches to grow, as each round goes over the root's list.
        width = max(_LEAST_WIDTH, 2 * costs.concurrency, self._lists_asked // 16)
        if (size := costs.lists_per_request) > 1:
            width = size * max(1, width // size, self._lists_asked // (4 * size))
        while not self.is_settled:
            threshold = self._bounds.high(root, self._radius)
            if self._radius == 0 and graph.state[root] < COMPLETE:
                return Need([root], [root] if costs.has_degrees and self._delta == 0 else ())
            if threshold == UNBOUNDED:
                break
            is_giant = self._radius and graph.count_for(root, threshold) > GIANT
            if is_giant and (rest := graph.unread_neighbors(root, width)):
                self._bounds.lower_high(root, 1, graph.bound_by_degrees(root))
                self._lists_asked += len(rest)
                return Need(rest)
            if self._proof is None or self._proof.threshold != threshold:
                self._proof = _Proof(
                    self._bounds, self._root, self._radius, threshold, self._trusting
                )
            if wanted := (yield from self._proof.advance(width)):
                self._lists_asked += len(wanted)
                return Need(
                    wanted, wanted if costs.has_degrees and self._proof.is_at_last_level else ()
                )
            if self._bounds.high(self._root, self._radius) == threshold and not self._deepen():
                break
        return Need([])

    def next_best(self, count: int) -> list[int]:
        return [] if self._proof is None else self._proof.next_best(count, self._delta)

    def _deepen(self) -> bool:
        """Go on to a larger radius. The value at this one is the first threshold for the next."""
        if self._radius < self._delta:
            step = 1 if self._radius < _STEPWISE_RADII else self._radius
            self._radius = min(self._radius + step, self._delta)
        elif self._trusting:
            # The bound rests on closed lists and cannot drop. Seek a proof without them.
            self._trusting = False
        else:
            return False
        self._proof = None
        return True


@dataclass
class _Verdicts:
    """What `judge` said of candidates at one radius. It may be outdated, so picks are rejudged."""

    proved: set[int] = field(default_factory=set)
    undecided: set[int] = field(default_factory=set)
    judged: set[int] = field(default_factory=set)
    by_picker: dict[int, tuple[int, Set[int]]] = field(default_factory=dict)
    """For each vertex that has picked: its list's length then, and the proved vertices in it."""


class _Proof:
    """An attempt to show that ``k_hat_radius(root) >= threshold``.

    When `trusting`, the room in a closed list counts as support, so a failure is a fact. Otherwise
    it does not, and a failure only rules the vertex out of this attempt.
    """

    def __init__(
        self, bounds: KHatBounds, root: int, radius: int, threshold: int, trusting: bool
    ) -> None:
        self.threshold = threshold
        self._bounds, self._graph = bounds, bounds.graph
        self._radius, self._trusting = radius, trusting
        self._levels = [{root}]
        """The root, its picks, their picks, and so on."""
        self._picked = {root}
        self._cleared: set[int] = set()
        """Picks that lacked nothing when last looked at."""
        self._needing_room: set[int] = set()
        """Picks that have enough support only with the room in their closed lists."""
        self._ruled_out: dict[int, int] = {}
        self._verdicts: defaultdict[int, _Verdicts] = defaultdict(_Verdicts)
        self._asked: list[int] = []
        self._read_since_picking = self._setbacks = self._entries_since_pause = 0

    @property
    def is_at_last_level(self) -> bool:
        return len(self._levels) > self._radius

    def advance(self, width: int) -> Generator[None, None, list[int]]:
        """Pick as far as the known lists allow; return the lists to read, or none at the end."""
        graph, levels = self._graph, self._levels
        last = len(levels) - 1
        proved, undecided = self._bounds.judge(
            set(self._asked), self._radius - last, self.threshold
        )
        self._verdicts[self._radius - last].undecided -= set(self._asked) - proved - undecided
        self._read_since_picking += len(self._asked)
        if last and self._read_since_picking * _PICKS_PER_LIST >= len(levels[last - 1]):
            # Pick the last level afresh, with what the lists just read have taught.
            self._read_since_picking = 0
            self._keep_levels(last)
        depth = len(levels) - 1
        pickers = levels[depth] - self._cleared
        is_repair = False
        while levels[depth]:
            if len(levels) == depth + 1:
                levels.append(set())
            wanted, failed = yield from self._let_pick(pickers, self._radius - depth)
            if failed and depth == 0:
                return []
            if failed:
                self._keep_levels(depth + 1)
                levels[depth] -= failed
                self._picked -= failed
                depth -= 1
                pickers = {v for v in levels[depth] if not graph.adjacent[v].isdisjoint(failed)}
                is_repair = True
            elif wanted:
                self._keep_levels(depth + 1)
                return self._ask(wanted, depth, width)
            elif is_repair or len(pickers) == len(levels[depth]):
                depth, is_repair = depth + 1, False
                pickers = levels[depth] - self._cleared
            else:
                # This level lacks no list, so all its vertices pick the next level afresh.
                self._keep_levels(depth + 1)
                pickers = set(levels[depth])
        if self._needing_room.isdisjoint(self._picked):
            for depth, level in enumerate(levels):
                for v in level:
                    self._bounds.raise_low(v, self._radius - depth, self.threshold)
        return []

    def next_best(self, count: int, delta: int) -> list[int]:
        """The unread picks, then the unread neighbours of picks nearer than `delta`."""
        graph = self._graph
        picks = sorted(v for v in self._picked if graph.state[v] == UNREAD)
        inner = (v for level in self._levels[:delta] for v in level)
        return list(dict.fromkeys(picks + graph.most_relied_on(inner)))[:count]

    def _keep_levels(self, count: int) -> None:
        for level in self._levels[count:]:
            self._picked -= level
            self._cleared -= level
        del self._levels[count:]

    def _let_pick(
        self, pickers: set[int], radius: int
    ) -> Generator[None, None, tuple[list[int], set[int]]]:
        """Let `pickers` pick. Return those that need more of their lists, and those that fail."""
        graph, wanted = self._graph, []
        proved, undecided = self._bounds.judge(pickers, radius, self.threshold)
        failed = pickers - proved - undecided
        self._needing_room -= pickers
        strength, adjacent = graph.strength, graph.adjacent
        # Those with the least choice go first, so that the others can share their picks.
        for v in sorted(filter(undecided.__contains__, pickers), key=strength.__getitem__):
            self._entries_since_pause += len(adjacent[v])
            if self._entries_since_pause > _ENTRIES_PER_STEP:
                self._entries_since_pause = 0
                yield
            shortfall = self._pick(v, radius) if radius else self.threshold - strength[v]
            if shortfall <= 0:
                continue
            is_closed = graph.state[v] == CLOSED
            has_room = graph.max_degree[v] == UNBOUNDED or shortfall <= graph.room(v)
            if not has_room or (is_closed and not self._trusting):
                failed.add(v)
            elif is_closed:
                self._needing_room.add(v)
            else:
                wanted.append(v)
        self._refute(failed, radius)
        self._cleared |= pickers
        self._cleared -= failed.union(wanted)
        return wanted, failed

    def _pick(self, v: int, radius: int) -> int:
        """Add v's picks to the last level, and return how much support it still lacks."""
        graph, picked, verdicts = self._graph, self._picked, self._verdicts[radius - 1]
        neighbors = graph.adjacent[v]
        length, proved = verdicts.by_picker.get(v, (0, frozenset()))
        if length == len(neighbors) and graph.weigh(v, proved) >= self.threshold:
            return 0
        shortfall = self.threshold - graph.weigh(v, neighbors & picked)
        if shortfall <= 0:
            return 0
        if length != len(neighbors):
            self._judge(neighbors - verdicts.judged, radius - 1)
            proved = neighbors & verdicts.proved
            verdicts.by_picker[v] = len(neighbors), proved
        shortfall -= graph.weigh(v, proved - picked)
        if shortfall <= 0 or graph.state[v] == UNREAD:
            return shortfall
        candidates = (neighbors & verdicts.undecided) - picked
        picks = graph.most_promising(v, candidates, shortfall, picked)
        self._levels[-1].update(picks)
        picked.update(picks)
        return shortfall - graph.weigh(v, picks)

    def _judge(self, new: Set[int], radius: int) -> None:
        verdicts = self._verdicts[radius]
        verdicts.judged |= new
        if self._ruled_out:
            new = {v for v in new if self._ruled_out.get(v, UNBOUNDED) > radius}
        proved, undecided = self._bounds.judge(new, radius, self.threshold)
        verdicts.proved |= proved
        verdicts.undecided |= undecided

    def _refute(self, failed: set[int], radius: int) -> None:
        self._verdicts[radius].undecided -= failed
        if not self._trusting:
            self._ruled_out |= dict.fromkeys(failed, radius)
        elif radius:
            for v in failed:
                graph, around = self._graph, self._graph.adjacent[v]
                highs = self._bounds.highs(around, radius - 1)
                self._bounds.lower_high(v, radius, graph.h_index(v, around, highs, graph.room(v)))

    def _ask(self, wanted: list[int], depth: int, width: int) -> list[int]:
        wanted.sort(key=self._graph.appeal.__getitem__, reverse=True)
        if depth > 1 and 2 < len(wanted) < width and self._has_no_spare_neighbor():
            del wanted[(len(wanted) + 1) // 2 :]
        self._asked = self._padded(wanted, depth, width)[:width]
        return self._asked

    def _has_no_spare_neighbor(self) -> bool:
        """Whether one failed neighbour of the root lowers the threshold, which wastes a batch."""
        (root,) = self._levels[0]
        around = self._graph.adjacent[root]
        highs = zip(around, self._bounds.highs(around, self._radius - 1), strict=True)
        possible = [u for u, high in highs if high >= self.threshold]
        excess = self._graph.weigh(root, possible) - self.threshold
        return excess >= 0 and self._graph.count_for(root, excess + 1) == 1

    def _padded(self, wanted: list[int], depth: int, width: int) -> list[int]:
        """`wanted`, with further candidates while picks keep failing, as among a hub's leaves."""
        graph = self._graph
        if any(graph.state[v] == COMPLETE for v in self._asked):
            was_useful = not self._picked.isdisjoint(self._asked)
            self._setbacks = 0 if was_useful else self._setbacks + 1
        spare = min(self._setbacks // _SETBACKS_PER_SPARE_PICK, width) - len(wanted)
        if spare <= 0:
            return wanted
        in_line = self._verdicts[self._radius - depth].undecided - self._picked
        unread = [v for v in in_line if graph.state[v] == UNREAD]
        return wanted + sorted(unread, key=graph.appeal.__getitem__, reverse=True)[:spare]
