"""The propagating estimator, evaluated by thresholds.

``k_hat_r(u) >= t`` exactly when t neighbours of u have ``k_hat_(r-1) >= t``. To prove it, u picks
t neighbours that are not yet refuted, they pick for radius r − 1, and so on, level by level. A
vertex that was picked on an earlier level supports later ones for nothing, since `k_hat` never
rises with the radius. A pick that fails sends the search back one level; when the root fails, its
bound drops and the search starts over. Only the picks are ever fetched.
"""

from localcore.cores.known import CLOSED, COMPLETE, UNBOUNDED, UNREAD, KnownGraph, h_index

Facts = list[tuple[int, int]]
"""Pairs of radius and value, none implied by another."""

_STEPWISE_RADII = 8
_SETBACKS_PER_SPARE_PICK = 4


class KHatBounds:
    """What is proved about `k_hat`, per vertex and radius."""

    def __init__(self, graph: KnownGraph) -> None:
        self.graph = graph
        self.floors: dict[int, Facts] = {}
        self.ceilings: dict[int, Facts] = {}
        self.changed: set[int] = set()

    def low(self, v: int, radius: int) -> int:
        """A floor holds at its own radius and all smaller ones."""
        best = 0 if radius else len(self.graph.adjacent[v])
        for at, value in self.floors.get(v, ()):
            if at >= radius and value > best:
                best = value
        return best

    def high(self, v: int, radius: int) -> int:
        """A ceiling holds at its own radius and all larger ones."""
        best = self.graph.max_degree[v]
        for at, value in self.ceilings.get(v, ()):
            if at <= radius and value < best:
                best = value
        return best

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


class KHatSearch:
    """Finds one vertex's `k_hat`: read what `wanted` returns until it is empty."""

    def __init__(self, bounds: KHatBounds, root: int, delta: int, width: int) -> None:
        self._bounds, self._root, self._delta, self._width = bounds, root, delta, width
        self._radius = 0
        self._trusting = True
        self._proof: _Proof | None = None

    @property
    def upper(self) -> int:
        return self._bounds.high(self._root, self._delta)

    @property
    def exact(self) -> bool:
        return self._bounds.low(self._root, self._delta) == self.upper

    @property
    def degrees_suffice(self) -> bool:
        """Whether the lists last wanted are needed only for their lengths."""
        return self._delta == 0 or (self._proof is not None and self._proof.is_at_rim)

    def wanted(self) -> list[int]:
        """The lists to read next, best first."""
        while not self.exact:
            threshold = self._bounds.high(self._root, self._radius)
            if self._radius == 0 and self._bounds.graph.state[self._root] < COMPLETE:
                return [self._root]
            if threshold == UNBOUNDED:
                break
            if self._proof is None or self._proof.threshold != threshold:
                self._proof = _Proof(
                    self._bounds, self._root, self._radius, threshold, self._trusting
                )
            if wanted := self._proof.advance(self._width):
                return wanted
            if self._bounds.high(self._root, self._radius) == threshold and not self._deepen():
                break
        return []

    def _deepen(self) -> bool:
        """Go on to the next question; each radius gives the next a low threshold to start from."""
        if self._radius < self._delta:
            step = 1 if self._radius < _STEPWISE_RADII else self._radius
            self._radius = min(self._radius + step, self._delta)
        elif self._trusting:
            # The bound leans on closed lists and cannot drop; a proof may yet get around them.
            self._trusting = False
        else:
            return False
        self._proof = None
        return True


class _Proof:
    """An attempt to show that ``k_hat_radius(root) >= threshold``.

    When `trusting`, the unknown part of a closed list counts as support, so a failure is a fact.
    Otherwise it does not, and a failure only rules the vertex out of this attempt.
    """

    def __init__(
        self, bounds: KHatBounds, root: int, radius: int, threshold: int, trusting: bool
    ) -> None:
        self.threshold = threshold
        self._bounds, self._graph = bounds, bounds.graph
        self._radius, self._trusting = radius, trusting
        self._levels = [[root]]
        self._picked = {root}
        self._leaning_level: int | None = None
        self._ruled_out: dict[int, int] = {}
        self._verdicts: dict[int, tuple[set[int], set[int], set[int]]] = {}
        """By radius: vertices judged, proved and undecided. Picks are checked again anyway."""
        self._asked: list[int] = []
        self._setbacks = 0

    @property
    def is_at_rim(self) -> bool:
        return len(self._levels) > self._radius

    def advance(self, width: int) -> list[int]:
        """Pick as far as the known lists allow. Empty once the attempt has an outcome."""
        # Picks are made again with what the last lists taught, but only on the last level.
        self._back_to(max(0, len(self._levels) - 2))
        while self._levels[-1]:
            depth = len(self._levels) - 1
            wanted, failed = self._pick_level(depth)
            if failed:
                if depth == 0:
                    return []
                self._back_to(depth - 1)
            elif wanted:
                self._back_to(depth)
                wanted.sort(key=self._graph.appeal.__getitem__, reverse=True)
                self._asked = self._padded(wanted, depth, width)[:width]
                return self._asked
        if self._leaning_level is None:
            for depth, level in enumerate(self._levels):
                for v in level:
                    self._bounds.raise_low(v, self._radius - depth, self.threshold)
        return []

    def _back_to(self, depth: int) -> None:
        for level in self._levels[depth + 1 :]:
            self._picked.difference_update(level)
        del self._levels[depth + 1 :]
        if self._leaning_level is not None and self._leaning_level >= depth:
            self._leaning_level = None

    def _pick_level(self, depth: int) -> tuple[list[int], bool]:
        """Let each vertex of the last level pick. Returns the lists wanted, and if any failed."""
        graph, radius = self._graph, self._radius - depth
        level = sorted(self._levels[depth], key=lambda v: len(graph.adjacent[v]))
        self._levels.append([])
        wanted, failed = [], False
        for v in level:
            if self._bounds.low(v, radius) >= self.threshold:
                continue
            shortfall = self._pick(v, radius) if radius else self.threshold - len(graph.adjacent[v])
            if shortfall > self._room(v) or self._bounds.high(v, radius) < self.threshold:
                self._refute(v, radius)
                failed = True
            elif shortfall > 0 and graph.state[v] != CLOSED:
                wanted.append(v)
            elif shortfall > 0 and self._leaning_level is None:
                self._leaning_level = depth
        return wanted, failed

    def _pick(self, v: int, radius: int) -> int:
        """Add v's picks to the last level, and return how many supporters it still lacks."""
        graph = self._graph
        others = graph.adjacent[v] - self._picked
        shortfall = self.threshold - len(graph.adjacent[v]) + len(others)
        if shortfall <= 0:
            return 0
        proved, undecided = self._judge(others, radius - 1)
        shortfall -= len(proved)
        if shortfall <= 0 or graph.state[v] == UNREAD:
            return shortfall
        picks = sorted(undecided, key=graph.appeal.__getitem__, reverse=True)[:shortfall]
        self._levels[-1] += picks
        self._picked.update(picks)
        return shortfall - len(picks)

    def _judge(self, vertices: set[int], radius: int) -> tuple[set[int], set[int]]:
        """Those of `vertices` that are proved at `radius`, and those that may yet be."""
        judged, proved, undecided = self._verdicts.setdefault(radius, (set(), set(), set()))
        low, high, threshold = self._bounds.low, self._bounds.high, self.threshold
        for v in vertices - judged:
            if high(v, radius) >= threshold and self._ruled_out.get(v, UNBOUNDED) > radius:
                (proved if low(v, radius) >= threshold else undecided).add(v)
        judged |= vertices
        return vertices & proved, vertices & undecided

    def _room(self, v: int) -> int:
        return self._graph.room(v) if self._trusting or self._graph.state[v] != CLOSED else 0

    def _refute(self, v: int, radius: int) -> None:
        if radius in self._verdicts:
            self._verdicts[radius][2].discard(v)
        if not self._trusting:
            self._ruled_out[v] = radius
        elif radius:
            highs = [self._bounds.high(u, radius - 1) for u in self._graph.adjacent[v]]
            self._bounds.lower_high(v, radius, h_index(highs, self._graph.room(v)))

    def _padded(self, wanted: list[int], depth: int, width: int) -> list[int]:
        """Where pick after pick fails, as among a hub's leaves, try the next in line as well."""
        graph = self._graph
        if any(graph.state[v] == COMPLETE for v in self._asked):
            useful = any(v in self._picked for v in self._asked)
            self._setbacks = 0 if useful else self._setbacks + 1
        spare = min(self._setbacks // _SETBACKS_PER_SPARE_PICK, width) - len(wanted)
        if depth == 0 or spare <= 0:
            return wanted
        in_line = set().union(*(graph.adjacent[v] for v in self._levels[depth - 1])) - self._picked
        _, undecided = self._judge(in_line, self._radius - depth)
        unread = [v for v in undecided if graph.state[v] == UNREAD]
        return wanted + sorted(unread, key=graph.appeal.__getitem__, reverse=True)[:spare]
