"""What a reader understood of its file."""

from dataclasses import dataclass, field
from typing import Any

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import Part
from localcore_adapters.rows.pipeline import Pipeline


@dataclass
class Reading:
    """Kept in the index. `warnings` show at every use, and the rest in `localcore index`."""

    format: str
    pipeline: Pipeline
    delimiter: str | None = None
    header: str | None = None
    columns: str | None = None
    parts: int = 1
    says_directed: bool = False
    """Whether the file itself calls some of its pairs arcs, which a plain table cannot."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    first_edges: list[tuple[str, str]] = field(default_factory=list)
    why: str | None = None
    runners_up: list[str] = field(default_factory=list)

    @property
    def bipartite(self) -> bool:
        """Set it before the first chunk, and the two sides' ids are kept apart."""
        return self.pipeline.is_two_sided

    @bipartite.setter
    def bipartite(self, value: bool) -> None:
        self.pipeline.is_two_sided = value

    def summary(self) -> dict[str, Any]:
        facts = {name: value for name, value in vars(self).items() if name != "pipeline"}
        return facts | {"bipartite": self.bipartite, "notes": self.notes + self.pipeline.notes()}


def open_text(part: Part, options: ReadOptions) -> TextFile:
    return TextFile(part.path, part.name, options.encoding, member=options.table)
