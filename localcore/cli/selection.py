"""Which vertices a command was asked about."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from localcore.errors import UsageError


@dataclass(frozen=True)
class Selection:
    """Iterates over the vertices named as arguments, then those of `--vertices`, lazily."""

    named: tuple[str, ...] = ()
    vertex_file: str | None = None
    everything: bool = False

    def __post_init__(self) -> None:
        if self.everything and (self.named or self.vertex_file is not None):
            raise UsageError("--all already means every vertex; drop it, or the vertices")

    def require(self) -> None:
        """Refuse a call that names no vertex."""
        if not (self.named or self.vertex_file is not None or self.everything):
            raise UsageError("no vertices given; name some, or pass --vertices FILE or --all")

    def __iter__(self) -> Iterator[str]:
        if self.vertex_file is None:
            return iter(self.named)
        from localcore.textfiles import read_vertices

        return itertools.chain(self.named, read_vertices(self.vertex_file))
