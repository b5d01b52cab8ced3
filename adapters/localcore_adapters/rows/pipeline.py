"""From batches of rows to the chunks of an index, under rules that the whole table may revise."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from localcore_adapters.index.chunks import Chunk, ReadAgain
from localcore_adapters.index.ids import Ids
from localcore_adapters.index.index import Index
from localcore_adapters.rows import sides, weighing
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.judging import judge
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.respelling import respelt, split_cells, telling_ids
from localcore_adapters.rows.reviewing import reviewed
from localcore_adapters.rows.rules import Rules
from localcore_adapters.rows.table import Pair, Table
from localcore_adapters.rows.tallying import Tallying


class Pipeline:
    """Use one for all the attempts at one build, since it keeps what each has learnt.

    A source that is no table, such as GML, calls only `chunks`, and gets only what the options say.
    """

    copies_rows = False
    """Whether batches need their `own_rows`."""

    def __init__(self, options: RowOptions) -> None:
        self.rules = Rules(options, is_two_sided=bool(options.bipartite))
        self._options = options
        self._table: Table | None = None
        self._watches_sides = False
        self._possible_weight: int | None = None

    @property
    def is_two_sided(self) -> bool:
        return self.rules.is_two_sided

    @is_two_sided.setter
    def is_two_sided(self, value: bool) -> None:
        self.rules = replace(self.rules, is_two_sided=value)

    def rows(self, table: Table, ends: Pair | None = None) -> Iterator[Batch]:
        rules = self.judge(table, ends)
        return table.batches(rules.ends, rules.weight)

    def judge(self, table: Table, ends: Pair | None = None) -> Rules:
        """The rules for this attempt. Only the first is judged from the sample."""
        if self._table is None:
            self._table, self.rules = table, judge(table, self._options, ends)
            ends = self.rules.ends
            if self._options.skip_zeros is None and not table.is_whole:
                self._possible_weight = weighing.weight_column(table, ends)
            if self._options.bipartite is None and not (table.is_whole or self.is_two_sided):
                said = sides.say_two_kinds(table, ends)
                sample = sides.Tally.of([*zip(*map(table.column, ends), strict=True)])
                self._watches_sides = sample.has_two_ranges if said is None else said
        return self.rules

    def chunks(self, items: Iterable[Batch | Chunk]) -> Iterator[Chunk]:
        """With their final ids. Raises `ReadAgain` if all the rows belie the sample."""
        tallying = Tallying()
        for item in items:
            if isinstance(item, Batch):
                yield from self._arcs(item, tallying)
            elif item.kind in ("arcs", "edges"):
                yield from self._arcs(Batch(item.ids, kind=item.kind), tallying)
            else:
                ends = np.full(len(item.ids.numbers), item.kind == "targets", np.uint8)
                ids, has_id = respelt(item.ids, ends, self.rules)
                yield Chunk("vertices", self._sided(ids, ends).only(has_id))
        if self._table:
            self._revise(self._by_tally(self._table, tallying))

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
        for side in (sides.LEFT, sides.RIGHT) if self.is_two_sided else ("",):
            rules = reviewed(self._table, rules, telling_ids(batches, side, rules))
        self._revise(rules)

    def notes(self) -> list[str]:
        """What was decided about the cells, for the user to check."""
        rules = self.rules
        notes = {
            "spaces and accents in ids are made plain": rules.is_untidy,
            "the apostrophes that guard ids are dropped": rules.unguards,
            "thousands separators in ids are dropped": rules.ungroups,
            "hexadecimal ids are in lower case": rules.lowers_hexadecimal,
            "a row whose weight is zero is no edge": rules.weight is not None,
            sides.NOTE: rules.is_two_sided,
        }
        return [note for note, holds in notes.items() if holds]

    def pairs(
        self, batch: Batch, tallying: Tallying | None = None
    ) -> tuple[Ids, NDArray[np.bool_], NDArray[np.bool_]]:
        """The final ids end to end, which of them are not empty, and which pairs are edges."""
        if self._options.split:
            batch = split_cells(batch, self._options.split)
        ends = np.tile(np.array([0, 1], np.uint8), len(batch.ends.numbers) // 2)
        ids, has_id = respelt(batch.ends, ends, self.rules)
        is_edge = has_id[0::2] & has_id[1::2]
        if tallying and (
            self._watches_sides or (self._possible_weight is not None and not tallying.is_full)
        ):
            tallying.add(ids.only(is_edge.repeat(2)))
        if batch.kept is not None:
            is_edge &= batch.kept
        if batch.weights is not None and self._options.skip_zeros:
            is_edge &= batch.weights != 0
        elif batch.weights is not None and self.rules.weight is not None:
            is_edge &= np.nan_to_num(batch.weights) != 0  # As in a matrix, a gap is no edge.
        return self._sided(ids, ends), has_id, is_edge

    def _arcs(self, batch: Batch, tallying: Tallying) -> Iterator[Chunk]:
        ids, has_id, is_edge = self.pairs(batch, tallying)
        kind = "edges" if self.is_two_sided else batch.kind
        if is_edge.all():
            yield Chunk(kind, ids)
        else:
            yield Chunk(kind, ids.only(in_edge := is_edge.repeat(2)))
            yield Chunk("vertices", ids.only(has_id & ~in_edge))

    def _sided(self, ids: Ids, ends: NDArray[np.uint8]) -> Ids:
        return ids.sided(ends) if self.is_two_sided else ids

    def _by_tally(self, table: Table, tallying: Tallying) -> Rules:
        rules = self.rules
        if self._watches_sides:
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
