"""A module for each format. Each has ``read(file, options, reading)``, which yields chunks."""

from __future__ import annotations

import dataclasses
import importlib
import os
from collections.abc import Iterator
from typing import Any

from localcore.errors import UsageError
from localcore.output.progress import progress
from localcore.textfiles.text import TextFile
from localcore_adapters.edgelist.chunks import Chunk
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers.detect import detect_format
from localcore_adapters.edgelist.readers.reading import Reading

_MODULES = {
    "edgelist": "delimited",
    "gml": "documents",
    "graphml": "documents",
    "gexf": "documents",
}
_TABLE_OPTIONS = {
    "columns": ("edgelist",),
    "header": ("edgelist", "sif"),
    "delimiter": ("edgelist", "konect", "sif", "adjlist"),
}


def read_graph(
    path: str, name: str, options: ReadOptions, summary: dict[str, Any]
) -> Iterator[Chunk]:
    """The graph in a file. At the end, `summary` says how it was understood."""
    advice = "name its encoding with --encoding, or save it as UTF-8"
    with (
        TextFile(path, name, options.encoding, advice) as file,
        progress("Reading", os.path.getsize(path)) as advance,
    ):
        reading = Reading(options.input_format or detect_format(file))
        for option, formats in _TABLE_OPTIONS.items():
            if getattr(options, option) is not None and reading.format not in formats:
                raise UsageError(
                    f"--{option} does not apply to {name}, which is read as {reading.format}; "
                    "drop it, or add --input-format edgelist"
                )
        reader = importlib.import_module(
            f".{_MODULES.get(reading.format, reading.format)}", __name__
        )
        done = id_count = 0
        for chunk in reader.read(file, options, reading):
            yield chunk
            id_count += len(chunk.ids.numbers)
            position = file.position()
            advance(position - done)
            done = position
        if not id_count:
            raise file.error(None, "there are no edges in it; check that this is the right file")
        summary.update(
            dataclasses.asdict(reading),
            compression=file.compression,
            encoding=file.encoding,
            direction=options.direction,
        )
