"""Which vertices a command was asked about."""

import itertools
import mmap
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import click

from localcore.errors import SourceError, UsageError
from localcore.sources.registry import is_server
from localcore.sources.secrets import has_secret_parameter

Typed = TypeVar("Typed", str, tuple[str, ...])


@dataclass(frozen=True)
class Selection:
    """Iterates over the vertices named as arguments, then those of `--vertices`, lazily."""

    named: tuple[str, ...] = ()
    vertex_file: str | None = None
    everything: bool = False
    vertices_encoding: str | None = None

    def __post_init__(self) -> None:
        if self.everything and self.names_some:
            raise UsageError("--all already means every vertex; drop it, or the vertices")

    def require(self) -> None:
        """Refuse a call that names no vertex."""
        if not (self.names_some or self.everything):
            raise UsageError("no vertices given; name some, or pass --vertices FILE or --all")

    @property
    def names_some(self) -> bool:
        """Whether there are vertices as arguments, or a file of them."""
        return bool(self.named) or self.vertex_file is not None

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
        from localcore.textfiles.decoding import Encoding

        encoding = Encoding(self.vertices_encoding, "--vertices-encoding")
        return itertools.chain(self.named, read_vertices(self.vertex_file, encoding))


def refuse_secrets(ctx: click.Context, parameter: click.Parameter, typed: Typed) -> Typed:
    """A callback for an argument that names vertices. Ids are printed, stored and sent."""
    if any(map(_has_secret, [typed] if isinstance(typed, str) else typed)):
        raise UsageError(
            "a vertex is a URL with a password or key in it. SOURCE comes first, and only once; "
            "if it really is a vertex's id, pass it to 'core' or 'estimate' with --vertices FILE"
        )
    return typed


def _has_secret(text: str) -> bool:
    """Whether the text is a SOURCE with a password or key. Any other URL may be a vertex's id."""
    is_source = is_server(text) or ("://" in text and "{id}" in text)
    has_key = has_secret_parameter(text)
    return is_source and (has_key or re.search(r"://.*:.*@", text) is not None)


def refuse_expanded_glob(source: str, vertices: Sequence[str]) -> None:
    """A shell expands ``parts/*.csv``, so every part but the first would be taken for a vertex."""
    first = "".join(vertices[:1])
    if os.path.splitext(first)[1] != os.path.splitext(source)[1]:
        return
    are_files = os.path.isfile(first) and os.path.isfile(source)
    are_partitions = all("=" in path and os.path.isdir(path) for path in (first, source))
    if are_partitions or (are_files and not _mentions(source, first)):
        raise UsageError(
            f"{first} is a path and not a vertex, so the shell seems to have expanded a glob. "
            "SOURCE is one argument: quote the glob, or name the parts' folder"
        )


def _mentions(path: str, text: str) -> bool:
    """Whether the text could be an id in this file: some graphs' vertices are names of files."""
    from localcore.textfiles.text import TextFile

    tail = ""
    with suppress(SourceError), TextFile(path, path) as file:
        return any(text in (tail := tail[-len(text) :] + piece) for piece in file.stream())
    with open(path, "rb") as raw, mmap.mmap(raw.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data.find(os.fsencode(text)) >= 0
