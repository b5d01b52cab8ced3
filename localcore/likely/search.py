"""The search for likely core numbers: rounds of random draws, and proofs where they look cheap.

The rounds follow from the seed and the lists that they read, whatever else is known and however
replies arrive. So a repeat draws the same lists, and finds them stored. The search does not know
its budget: wherever that ends, the lists drawn until then are a fair sample.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, takewhile

import numpy as np

from localcore.likely.draws import draw, weights
from localcore.likely.guesses import Fit, Guess, as_guesses, guesses
from localcore.likely.other_crawls import known_lists_around, wary_guesses
from localcore.likely.sample import Arrays, Flags, Reals, Sample
from localcore.likely.short_proofs import ShortProofs
from localcore.search.bounds import Bounds
from localcore.search.core import CoreSearch
from localcore.search.graph import COMPLETE, UNREAD, alternating
from localcore.search.peeling import all_core_numbers
from localcore.search.protocol import Costs, Need, Search

_FIRST_DRAWS, _GROWTH = 8, 0.75
"""A round draws this many lists, or this share of those read for the open roots."""
_SLOW_TO_FIT, _FAST_GROWTH = 1500, 2.0
_DRAWS_FOR_EACH_END = 16
"""Before a stop, for each guessed end of an interval. Fewer draws may all be alike by chance."""
_ENOUGH_OF_OWN_LIST = 300
"""A root's list is read until it has shown this many entries."""
_ENOUGH_FOR_DEPTH = 3
"""A drawn list is read until it has this many times its root's depth in entries."""
_PAGED_AT_ONCE = 12
_MOST_DEGREES = 1000
_MOST_CONCLUDED_SINGLY = 8
_FEW_DRAWS = 24
"""With fewer, as offline after another kind of crawl, the other known lists are used too."""

_SHORT_PROOF = 24
_FIRST_PROOF, _SMALL_DEGREE = 12, 5
_NEAR_CLIQUE = 0.7
_LONG_SAMPLE = 300
"""Past this many lists for each root, every round gives proofs as many lists as the sample has."""


class LikelySearch(Search):
    """Seeks the core numbers of `roots` from one sample.

    A root is left once it is proved, its interval is within `tolerance`, or `most_each` lists have
    been drawn for it.
    """

    def __init__(
        self,
        bounds: Bounds,
        roots: Sequence[int],
        tolerance: float,
        seed: int,
        most_each: float = math.inf,
    ) -> None:
        self._bounds, self._graph = bounds, bounds.graph
        self._tolerance, self._seed, self._most_each = tolerance, seed, most_each
        self._proofs = {root: CoreSearch(bounds.cores, root) for root in roots}
        self._costs, self._plan = Costs(), self._rounds()
        self._sample = Sample(self._graph)
        self._roots: list[int] = []
        """Those whose lists could be read. They come first in the sample."""
        self._owners: list[int] = []
        """For each list of the sample, the place of the root for whose sake it was read."""
        self._pending: dict[int, int] = {}
        """The draws that are being read, each with its finder."""
        self._closed: list[int] = []
        self._asked_degrees: set[int] = set()
        self._short_proofs = ShortProofs(self._sample)
        self._last_fit: Fit | None = None
        self._guessed: dict[int, Guess] = {}
        self._guessed_at: tuple[int, bool] | None = None
        self._has_ended = self._is_paged = False
        self.is_exhausted = False
        """Whether no list is left to draw."""

    @property
    def targets(self) -> list[int]:
        return list(self._proofs)

    @property
    def is_settled(self) -> bool:
        return all(proof.is_settled for proof in self._proofs.values())

    def wanted(self, costs: Costs) -> Need:
        self._costs = costs
        need = Need(()) if self.is_settled else next(self._plan, Need(()))
        self._has_ended = not need.vertices
        return need

    def conclude(self) -> None:
        unproved = {v: proof for v, proof in self._proofs.items() if not proof.is_settled}
        graph, drawn = self._graph, len(self._sample) + len(self._pending)
        is_mostly_sample = len(graph.state) - graph.state.count(UNREAD) <= 2 * drawn
        # One pass over every known list is quicker, unless most were read for other questions.
        if len(unproved) > (0 if is_mostly_sample else _MOST_CONCLUDED_SINGLY):
            lows, highs = (
                all_core_numbers(graph, each) for each in (graph.strength, graph.max_degree)
            )
            for v in unproved:
                self._bounds.cores.narrow(v, lows[v], highs[v])
        else:
            for proof in unproved.values():
                proof.conclude()

    def bounds(self, root: int) -> tuple[int, int]:
        """As last computed; the tightest after `conclude`."""
        return self._proofs[root].bounds

    def sample(self) -> tuple[Sample, list[int]]:
        """The lists so far, and the roots whose own lists have shown anything."""
        sample, roots = self._sample.copy(), self._roots
        if not roots:
            for root in (roots := list(filter(sample.can_add, self._proofs))):
                sample.add(root)
        # Stop at the first unread draw: a later one is known only if it was stored, which is no
        # random choice.
        for v in takewhile(lambda v: self._graph.state[v] != UNREAD, self._pending):
            if sample.can_add(v):
                sample.add(v, self._pending[v])
        return sample, roots

    def guess(self, root: int) -> Guess | None:
        """Within the root's bounds. None if it is unproved and its own list has shown nothing."""
        lower, upper = self.bounds(root)
        if lower == upper:
            return Guess(lower, lower, lower)
        if self._guessed_at != (at := (len(self._graph.changes), self._has_ended)):
            sample, roots = self.sample()
            found = self._guesses(sample, roots) if roots else []
            self._guessed, self._guessed_at = dict(zip(roots, found, strict=True)), at
        return self._guessed[root].within(lower, upper) if root in self._guessed else None

    def lists_read_for(self) -> dict[int, int]:
        """How many lists were read for each root, its own included."""
        counts = {root: 1 + self._short_proofs.lists_read[root] for root in self._proofs}
        pending = (self._owners[self._sample.places[finder]] for finder in self._pending.values())
        for owner in *self._owners[len(self._roots) :], *pending:
            counts[self._roots[owner]] += 1
        return counts

    def _guesses(self, sample: Sample, roots: list[int]) -> list[Guess]:
        if len(sample) - len(roots) < _FEW_DRAWS and not self._has_ended:
            known = known_lists_around(self._graph, roots).arrays(len(roots), {})
            if len(known.drawn) > 3 * (len(sample) - len(roots)):
                return wary_guesses(known)
        # An unfinished proof's lists add known edges, but do not stand for unread vertices.
        for v in () if self._has_ended else self._short_proofs.whole_lists:
            if v not in sample.places:
                sample.add(v)
        if self._last_fit is not None and self._last_fit.sample.read == len(sample):
            return as_guesses(self._last_fit.values())
        return guesses(sample.arrays(len(roots), self._told_degrees()))

    def _rounds(self) -> Iterator[Need]:
        sample = self._sample
        yield from self._read(dict.fromkeys(self._proofs, _ENOUGH_OF_OWN_LIST))
        self._roots = list(filter(sample.can_add, self._proofs))
        for place, root in enumerate(self._roots):
            sample.add(root)
            self._owners.append(place)
        while self._roots:
            arrays = sample.arrays(len(self._roots), self._told_degrees())
            fit = self._last_fit = Fit(arrays) if len(arrays.drawn) else None
            depths = arrays.degrees[: arrays.roots] / 2 if fit is None else fit.depths
            yield from self._prove_cheap_ones(arrays, depths, fit)
            if not (is_open := self._open_roots(fit)).any():
                if self._tolerance:
                    few = [v for v, k in zip(self._roots, depths, strict=True) if k <= _SHORT_PROOF]
                    yield from self._short_proofs.attempt(few, _SHORT_PROOF)
                return
            owners = np.array(self._owners)
            worth = weights(arrays, fit.peeled if fit else None, owners, is_open)
            worth[np.isin(arrays.vertices, self._closed)[arrays.named]] = 0
            if not worth[arrays.named >= arrays.read].any():
                self.is_exhausted = True
                yield from self._prove(list(compress(self._roots, is_open)), math.inf)
                return
            yield from self._draw(arrays, worth, depths[owners], is_open)

    def _draw(self, arrays: Arrays, worth: Reals, depths: Reals, is_open: Flags) -> Iterator[Need]:
        sample, fill = self._sample, self._costs.fill
        # With no tolerance to stop at, a long round wastes no request, and it spares a slow fit.
        growth = _GROWTH if self._tolerance or len(sample) < _SLOW_TO_FIT else _FAST_GROWTH
        count = max(_FIRST_DRAWS, int(growth * is_open[self._owners].sum()))
        count += -count % fill
        seed = (self._seed << 24) + len(sample) + len(self._closed)
        drawn = draw(arrays, worth, sample.keys(arrays.vertices), seed, count)
        vertices, finders = arrays.vertices[list(drawn)].tolist(), list(drawn.values())
        self._pending = dict(zip(vertices, arrays.vertices[finders].tolist(), strict=True))
        # Lists are read past the root's length, since guessed lengths put a hub's depth too high.
        least = min(_ENOUGH_OF_OWN_LIST, 1.5 * arrays.degrees[: arrays.roots].max())
        lengths = np.maximum(least, _ENOUGH_FOR_DEPTH * depths[finders])
        enough = dict(zip(vertices, lengths.tolist(), strict=True))
        yield from self._read(enough, self._degrees_to_ask(arrays, worth), is_drawn=True)
        for v, finder in self._pending.items():
            if sample.can_add(v):
                sample.add(v, finder)
                self._owners.append(self._owners[sample.places[finder]])
            else:
                self._closed.append(v)
        self._pending = {}

    def _read(
        self, enough: Mapping[int, float], degrees: Sequence[int] = (), is_drawn: bool = False
    ) -> Iterator[Need]:
        """Read each list to its end, or until it has shown so many entries."""
        graph, left = self._graph, list(enough)
        while left := [
            v for v in left if graph.state[v] < COMPLETE and graph.shown(v) <= enough[v]
        ]:
            self._is_paged |= any(graph.state[v] != UNREAD for v in left)
            # Finish a few lists at a time, so that a budget is not spent on first pages alone.
            count = max(_PAGED_AT_ONCE, len(enough) // 4, self._costs.fill)
            yield Need(left[:count] if self._is_paged and is_drawn else left, degrees)

    def _degrees_to_ask(self, arrays: Arrays, worth: Reals) -> list[int]:
        if not self._costs.has_degrees:
            return []
        totals = np.bincount(arrays.named, worth, len(arrays.vertices))
        totals[: arrays.read] = totals[arrays.told >= 0] = 0
        best = np.lexsort((self._sample.keys(arrays.vertices), -totals))[:_MOST_DEGREES]
        asked: list[int] = arrays.vertices[best[totals[best] > 0]].tolist()
        self._asked_degrees.update(asked)
        return asked

    def _told_degrees(self) -> dict[int, int]:
        """Only those that this search asked for, since stored degrees are no random sample."""
        degree = self._bounds.degree
        return {v: told for v in self._asked_degrees if (told := degree(v)) is not None}

    def _open_roots(self, fit: Fit | None) -> Flags:
        """Which roots need more draws.

        The shared bounds are not used: a repeat would find them tighter, and draw other lists.
        """
        graph, is_open = self._graph, np.bincount(self._owners) < self._most_each
        found = as_guesses(fit.values()) if fit and self._tolerance else None
        draws = len(self._sample) - len(self._roots)
        for place, root in enumerate(self._roots):
            lower, upper = graph.least_core(root), graph.max_degree[root]
            guess = Guess(lower, lower, upper)
            if found and draws >= _DRAWS_FOR_EACH_END * (1 if found[place].high >= upper else 2):
                guess = found[place].within(lower, upper)
            is_proved = lower == upper or root in self._short_proofs.proved
            is_open[place] &= not (is_proved or guess.is_within(self._tolerance))
        return is_open

    def _prove_cheap_ones(self, arrays: Arrays, depths: Reals, fit: Fit | None) -> Iterator[Need]:
        """A proof is short if the vertex has few neighbours, or its core is a clique."""
        lists_each = arrays.read / arrays.roots
        if lists_each > _LONG_SAMPLE:
            yield from self._prove(self._roots, arrays.read)
            return
        allowance = max(_FIRST_PROOF / arrays.roots, 1.5 * lists_each)
        is_cheap = arrays.degrees[: arrays.roots] <= _SMALL_DEGREE
        if fit is not None:
            is_cheap |= (fit.cliques.depths >= _NEAR_CLIQUE * depths) | (depths < 2.5)
        chosen = list(compress(self._roots, is_cheap & (depths <= allowance)))
        yield from self._short_proofs.attempt(chosen, allowance)

    def _prove(self, roots: Sequence[int], allowance: float) -> Iterator[Need]:
        """Run `core`'s searches side by side on all that is known, for about so many lists."""
        proofs = [self._proofs[root] for root in roots]
        while allowance > 0 and (
            wanted := alternating(*(proof.wanted(self._costs).vertices for proof in proofs))
        ):
            allowance -= len(wanted)
            yield Need(wanted)
        self._short_proofs.proved.update(v for v in roots if self._proofs[v].is_settled)
