"""What a reader understood of its file."""

from dataclasses import dataclass, field

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import Part


@dataclass
class Reading:
    """Kept in the index. `warnings` show at every use, and `changes` at the first."""

    format: str
    delimiter: str | None = None
    header: str | None = None
    columns: str | None = None
    parts: int = 1
    bipartite: bool = False
    """Set it before the first chunk, and the two sides' ids are kept apart."""
    says_directed: bool = False
    """Whether the file itself calls some of its pairs arcs, which a plain table cannot."""
    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)

    # For `localcore index`.
    notes: list[str] = field(default_factory=list)
    first_edges: list[tuple[str, str]] = field(default_factory=list)
    why: str | None = None
    runners_up: list[str] = field(default_factory=list)

    # Doubts that only the whole graph can settle.
    null_suspects: list[str] = field(default_factory=list)
    """Texts that, if they are vertices, may stand for no id in this file."""
    header_suspect: tuple[list[str], str] | None = None
    """The first edge, and the warning that is due if its ends have no other."""


def open_text(part: Part, options: ReadOptions) -> TextFile:
    return TextFile(part.path, part.name, options.encoding, member=options.table)
