"""Which vertices a command was asked about."""

import itertools
import os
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

    @property
    def is_stream(self) -> bool:
        """Whether the vertices come from a pipe, where reading may wait and cannot be repeated."""
        file = self.vertex_file
        return file == "-" or (
            file is not None and os.path.exists(file) and not os.path.isfile(file)
        )

    def is_single(self) -> bool:
        """Whether this is known to be one vertex."""
        return not self.is_stream and len(list(itertools.islice(self, 2))) == 1

    def __iter__(self) -> Iterator[str]:
        if self.vertex_file is None:
            return iter(self.named)
        from localcore.textfiles import read_vertices

        return itertools.chain(self.named, read_vertices(self.vertex_file))
