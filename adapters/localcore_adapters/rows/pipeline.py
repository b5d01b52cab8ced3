"""From batches of rows to the chunks of an index, under rules that the whole table may revise."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.errors import UsageError
from localcore.kernels.decimals import Floats, first_bad
from localcore_adapters.index.chunks import Chunk, ReadAgain
from localcore_adapters.index.ids import Ids, Ints
from localcore_adapters.index.index import Index
from localcore_adapters.rows import sides, weighing, weights
from localcore_adapters.rows.batches import Batch, Cells, text_at, weights_of, zeros_of
from localcore_adapters.rows.judging import judge
from localcore_adapters.rows.notation import Notation
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.respelling import respelt, split_cells, telling_ids
from localcore_adapters.rows.reviewing import refuse_rare_lists, reviewed
from localcore_adapters.rows.rules import Rules
from localcore_adapters.rows.table import SAMPLE_ROWS, Pair, Table
from localcore_adapters.rows.tallying import Tallying

_UNSAMPLED = 2
"""Stands for the column of weights where a reader finds them itself."""


class Pairs(NamedTuple):
    ids: Ids
    """After respelling and with their sides, end to end."""
    has_id: NDArray[np.bool_]
    is_edge: NDArray[np.bool_]
    rows: Ints | slice
    """Each pair's row in its batch."""


class Pipeline:
    """Use one for all the attempts at one build, since it keeps what each has learnt.

    A source that is no table, such as GML, calls only `chunks`, and its ids stay as they are. If
    it lists every pair, it is read again with its weights, so that a zero is no edge.
    """

    copies_rows = False
    """Whether batches need their `own_rows`."""
    label = "the graph"
    has_arcs = False
    """Whether any pair so far has a direction."""

    def __init__(self, options: RowOptions) -> None:
        self.rules = Rules(options, is_two_sided=bool(options.bipartite))
        self._options, self._notation = options, Notation()
        self._table: Table | None = None
        self._watches_sides = False
        self._heeds_every_pair = options.skip_zeros is None and not options.weight
        self._possible_weight = _UNSAMPLED if self._heeds_every_pair else None
        self._has_skipped_zeros = False

    @property
    def side_names(self) -> list[str]:
        """In a two-sided table, the names of the left column and the right."""
        table, rules = self._table, self.rules
        return [*map(table.name, rules.ends)] if table and rules.is_two_sided else []

    def rows(self, table: Table, ends: Pair | None = None) -> Iterator[Batch]:
        rules = self.judge(table, ends)
        return table.batches(rules.ends, rules.weight)

    def lists(self, chunks: Iterator[Chunk], names: Sequence[str] = ()) -> Iterator[Chunk]:
        """Judge lists of neighbours as the table of their arcs, whose columns have `names`."""
        if self._options.where:
            raise UsageError(f"--where chooses rows, but {self.label} holds lists; drop it")
        head = [*itertools.islice(chunks, 2)]
        ends = next((c.ids.first(2 * SAMPLE_ROWS) for c in head if c.kind == "arcs"), [])
        sample = [ends[at : at + 2] for at in range(0, len(ends), 2)]
        self.judge(Table(self.label, [*names], sample, False, weight=_UNSAMPLED), (0, 1))
        return itertools.chain(head, chunks)

    def expect_no_weights(self) -> None:
        """Then there are no zeros, so the pairs need not be counted."""
        self._possible_weight = None

    def judge(self, table: Table, ends: Pair | None = None) -> Rules:
        """The rules for this attempt. Only the first is judged from the sample."""
        if self._table is None:
            self._table, self.rules = table, judge(table, self._options, ends)
            ends, self.label = self.rules.ends, table.label
            is_open = self._heeds_every_pair and not (table.is_whole and self._has_sampled_weights)
            self._possible_weight = weighing.weight_column(table, ends) if is_open else None
            if self._options.bipartite is None and not (table.is_whole or self.rules.is_two_sided):
                said = sides.say_two_kinds(table, ends)
                sample = sides.Tally.of([*zip(*map(table.column, ends), strict=True)])
                self._watches_sides = sample.has_two_ranges if said is None else said
        return self.rules

    def chunks(self, items: Iterable[Batch | Chunk]) -> Iterator[Chunk]:
        """The items with their final ids. Raises `ReadAgain` if the rows call for other rules."""
        tallying, rows, self.has_arcs = Tallying(), 0, False
        for item in items:
            if isinstance(item, Chunk) and item.kind in ("arcs", "edges"):
                item = Batch(item.ids, item.weights, kind=item.kind, lines=item.lines)
            if isinstance(item, Batch):
                yield from self._arcs(item, tallying, rows)
                rows += len(item.ends.numbers) // 2
            else:
                ends = np.full(len(item.ids.numbers), item.kind == "targets", np.uint8)
                ids, has_id = respelt(item.ids, ends, self.rules)
                yield Chunk("vertices", self._sided(ids, ends).only(has_id))
        self._revise(self._by_tally(tallying))
        if self._notation.forms:
            self._revise(replace(self.rules, weight_forms=self._notation.forms))
        if self._options.direction == "all" and rows and not self.has_arcs:
            raise weights.undirected(self.label)

    def review(self, index: Index) -> None:
        """Check the finished graph's ids. May refuse them, or raise `ReadAgain`."""
        if index.name_count:
            starts = range(0, index.vertex_count, 1 << 16)
            places = [range(start, min(start + (1 << 16), index.vertex_count)) for start in starts]
            self.review_ids(lambda: (index.texts(np.arange(at.start, at.stop)) for at in places))

    def review_ids(self, batches: Callable[[], Iterable[list[str]]]) -> None:
        if self._table is None:
            return
        rules = self.rules
        for side in (sides.LEFT, sides.RIGHT) if rules.is_two_sided else ("",):
            own = functools.partial(_of_side, batches, side)
            rules = reviewed(self._table, rules, telling_ids(own, rules))
            if self._options.split is None and rules.ungroups == self.rules.ungroups:
                refuse_rare_lists(self._table, own)
        self._revise(rules)

    def notes(self) -> list[str]:
        """What was decided about the cells, for the user to check."""
        rules = self.rules
        notes = {
            "spaces and accents in ids are made plain": rules.is_untidy,
            "the apostrophes that guard ids are dropped": rules.unguards,
            "thousands separators in ids are dropped": rules.ungroups,
            "hexadecimal ids are in lower case": rules.lowers_hexadecimal,
            "a row whose weight is zero is no edge": rules.skips_zeros and self._has_skipped_zeros,
            sides.NOTE: rules.is_two_sided,
        }
        merging = weights.merging(self._options, self.has_arcs)
        return [note for note, holds in notes.items() if holds] + merging

    def pairs(self, batch: Batch, tallying: Tallying | None = None) -> Pairs:
        sign = self._options.split
        cells, rows = split_cells(batch.ends, sign) if sign else (batch.ends, slice(None))
        ends = np.tile(np.array([0, 1], np.uint8), len(cells.numbers) // 2)
        ids, has_id = respelt(cells, ends, self.rules)
        is_edge = has_id[0::2] & has_id[1::2]
        if tallying and (
            self._watches_sides or (self._possible_weight is not None and not tallying.is_full)
        ):
            tallying.add(ids.only(is_edge.repeat(2)))
        if batch.kept is not None:
            is_edge &= batch.kept[rows]
        if batch.weights is not None and self.rules.skips_zeros:
            # A melted matrix may have a gap for a zero. Other formats leave out weights of 1.
            blanks_too = self._has_sampled_weights and not self._options.skip_zeros
            is_zero = zeros_of(batch.weights, blanks_too)[rows]
            self._has_skipped_zeros |= bool(is_zero.any())
            is_edge &= ~is_zero
        return Pairs(self._sided(ids, ends), has_id, is_edge, rows)

    @property
    def _has_sampled_weights(self) -> bool:
        """Whether any weights are an ordinary column of a table."""
        return self._table is not None and self._table.weight is None

    def _arcs(self, batch: Batch, tallying: Tallying, rows_before: int) -> Iterator[Chunk]:
        ids, has_id, is_edge, _ = pairs = self.pairs(batch, tallying)
        kind = batch.kind if self.rules.has_arcs else "edges"
        self.has_arcs |= kind == "arcs" and len(is_edge) > 0
        found = self._weights(batch, pairs, rows_before) if self._options.weight else None
        if is_edge.all():
            yield Chunk(kind, ids, found)
        else:
            yield Chunk(kind, ids.only(in_edge := is_edge.repeat(2)), found)
            yield Chunk("vertices", ids.only(has_id & ~in_edge))

    def _weights(self, batch: Batch, pairs: Pairs, rows_before: int) -> Floats:
        """The edges' checked weights. A loop, or a row that is no edge, may hold anything."""
        cells = batch.weights
        if not len(pairs.is_edge):
            return np.empty(0)
        if cells is None or (not (self._has_sampled_weights or rows_before) and _are_absent(cells)):
            raise weights.no_weights(self.label, self._options.weight or "")
        self._notation.learn(self.rules.weight_forms)
        found = weights_of(cells, self._notation)[pairs.rows]
        if first_bad(found) is not None:
            keys = pairs.ids.keys(0)
            found = np.where(pairs.is_edge & (keys[0::2] != keys[1::2]), found, 0)
        if (bad := first_bad(found)) is not None:
            row = int(np.arange(len(batch.ends.numbers) // 2)[pairs.rows][bad])
            place = batch.label or self.label
            if batch.lines and batch.lines[row]:
                place = f"line {batch.lines[row]:,} of {place}"
            elif self._has_sampled_weights:
                place = f"row {rows_before + row + 1:,} of {place}"
            tail, head = pairs.ids.first(2 * bad + 2)[-2:]
            raise weights.refusal(text_at(cells, row), tail, head, place)
        return found[pairs.is_edge]

    def _sided(self, ids: Ids, ends: NDArray[np.uint8]) -> Ids:
        return ids.sided(ends) if self.rules.is_two_sided else ids

    def _by_tally(self, tallying: Tallying) -> Rules:
        rules, table = self.rules, self._table
        if self._watches_sides and table:
            verdict = sides.must_part(table, rules.ends, tallying.tally(), all(rules.is_numeric))
            if verdict is None:
                raise table.refusal(sides.doubt(table, rules.ends))
            rules = replace(rules, is_two_sided=verdict)
        if self._possible_weight is not None:
            rules = replace(
                rules, weight=self._possible_weight if tallying.has_every_pair() else None
            )
        self._watches_sides, self._possible_weight = False, None
        return rules

    def _revise(self, rules: Rules) -> None:
        if rules != self.rules:
            self.rules = rules
            raise ReadAgain


def _of_side(batches: Callable[[], Iterable[list[str]]], side: str) -> Iterable[list[str]]:
    """Without their L or R. With no `side`, all ids as they are."""
    return ([v[1:] for v in ids if v[0] == side] for ids in batches()) if side else batches()


def _are_absent(cells: Cells) -> bool:
    return not isinstance(cells, Ids | np.ndarray) and all(cell in (None, "") for cell in cells)
