"""What a source tells of its rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from localcore.errors import SourceError

if TYPE_CHECKING:
    from localcore_adapters.rows.batches import Batch

Pair: TypeAlias = tuple[int, int]

SAMPLE_ROWS, SAMPLE_STEP = 1000, 20
SAMPLED = [*range(SAMPLE_ROWS), *range(SAMPLE_ROWS, (SAMPLE_STEP + 1) * SAMPLE_ROWS, SAMPLE_STEP)]
"""The rows to sample where skipping is cheap. A sorted table begins with few values."""


@dataclass(eq=False)
class Table:
    """Columns go by their place from 0. `names` is empty if they have none."""

    label: str
    names: list[str]
    sample: list[list[str]]
    """Rows of text, with "" for an empty cell."""
    is_whole: bool
    """Whether the sample has every row."""
    keeps_case: bool = False
    """Whether ids that differ in letter case are surely different, as in a database."""
    references: Mapping[int, str] = field(default_factory=dict)
    """For each foreign key, the table that it refers to."""
    weight: int | None = None
    """The column of weights, if the reader finds them itself and the sample lacks them."""

    def batches(self, ends: Pair, weight: int | None) -> Iterator[Batch]:
        """Every row's two ends, and its weight if that is asked for."""
        raise NotImplementedError

    def batches_with_rows(self, ends: Pair, weight: int | None) -> Iterator[Batch]:
        """As `batches`, but each has its `own_rows` if the source has rows."""
        return self.batches(ends, weight)

    @property
    def width(self) -> int:
        return max(map(len, [self.names, *self.sample]))

    def top(self) -> list[list[str]]:
        """The first rows, with the names as one of them."""
        return [self.names] * bool(self.names) + self.sample[:SAMPLE_ROWS]

    def name(self, place: int) -> str:
        return self.names[place] if place < len(self.names) else ""

    def column(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for row in self.sample]

    def in_words(self, ends: Pair) -> str:
        return ", ".join(f"{at + 1} ({self.name(at)[:80]})".removesuffix(" ()") for at in ends)

    def refusal(self, problem: str) -> SourceError:
        return SourceError(f"{self.label}: {problem}", fatal=True)
