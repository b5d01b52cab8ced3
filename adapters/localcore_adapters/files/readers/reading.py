"""What a reader understood of its file."""

from dataclasses import dataclass, field, replace
from typing import Any

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import Part
from localcore_adapters.rows import sieve, weights
from localcore_adapters.rows.pipeline import Pipeline


@dataclass
class Reading:
    """The index keeps this. `warnings` show at every use, and the rest in `localcore index`."""

    format: str
    pipeline: Pipeline
    delimiter: str | None = None
    header: str | None = None
    columns: str | None = None
    parts: int = 1
    says_directed: bool = False
    """Whether the file itself calls some of its pairs arcs, which a plain table cannot."""
    is_mirrored: bool = False
    """Whether it is undirected, and gives each edge as an arc both ways."""
    states_weights: bool | None = None
    """Where an edge weighs 1 unless it says otherwise: whether any edge does say."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    first_edges: list[tuple[str, str]] = field(default_factory=list)
    why: str | None = None
    runners_up: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    """By the vertices' ids. The index keeps them in sections of their own."""

    @property
    def bipartite(self) -> bool:
        """Whether the ids of two sides are kept apart. Set it before the first chunk."""
        return self.pipeline.rules.is_two_sided

    @bipartite.setter
    def bipartite(self, value: bool) -> None:
        self.pipeline.rules = replace(self.pipeline.rules, is_two_sided=value)

    @property
    def weight(self) -> str | None:
        """The name of the weights to read, be it only to find their zeros."""
        rules = self.pipeline.rules
        return rules.options.weight or (weights.USUAL_NAME if rules.skips_zeros else None)

    @property
    def weight_names(self) -> tuple[str, ...]:
        """The same, for formats whose writers differ on the usual name."""
        name = self.pipeline.rules.options.weight
        return (name,) if name else weights.USUAL_NAMES * bool(self.weight)

    def wants_values(self) -> bool:
        """For a format whose weights have no name, whether to read them."""
        if self.weight:
            weights.check_unnamed(self.pipeline.label, self.weight)
        return bool(self.weight)

    def or_one(self, text: str | None) -> str:
        """The weight in a format that leaves out weights of 1."""
        self.states_weights = self.states_weights or bool(text)
        return text or "1"

    def summary(self) -> dict[str, Any]:
        facts = {
            name: value for name, value in vars(self).items() if name not in ("pipeline", "labels")
        }
        facts["says_undirected"] = not self.pipeline.has_arcs
        facts["side_names"] = self.pipeline.side_names
        facts["rules"] = sieve.stored(self.pipeline.rules)
        return facts | {"bipartite": self.bipartite, "notes": self.notes + self.pipeline.notes()}


def open_text(part: Part, options: ReadOptions) -> TextFile:
    return TextFile(part.path, part.name, options.encoding, member=options.table)
