"""A module for each format, whose ``read(file, options, reading)`` yields chunks or batches.

Those that take several files, `parquet` and `text_parts`, get the parts in place of `file`.
"""

import dataclasses
import importlib
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from localcore.errors import SourceError, UsageError
from localcore.output.progress import progress
from localcore.sources.protocol import DIRECTED
from localcore_adapters.files.options import FORMATS, ReadOptions
from localcore_adapters.files.parts import Part
from localcore_adapters.files.readers.detect import detect_format
from localcore_adapters.files.readers.reading import Reading, open_text
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows import weights
from localcore_adapters.rows.pipeline import Pipeline

_MODULES = {
    **dict.fromkeys(["edgelist", "adjlist", "matrix", "incidence", "transposed"], "table"),
    **dict.fromkeys(["graphml", "gexf", "xgmml"], "xmlgraph"),
    "multiline": "adjlist",
    **dict.fromkeys(["json", "jsonl"], "jsongraph"),
    **dict.fromkeys(["npz", "mat"], "arrays"),
}
_FIRST_EDGES = 3
_TELL_ARCS_FROM_EDGES = "dimacs dot gdf gexf graphml konect mtx pajek xgmml"


def read_graph(
    parts: list[Part],
    name: str,
    options: ReadOptions,
    pipeline: Pipeline,
    summary: dict[str, Any],
    labels: dict[str, str],
) -> Iterator[Chunk]:
    """The graph in a file, or in the parts of a table.

    At the end, `summary` says how it was read, and `labels` has those of its vertices.
    """
    with (
        open_text(parts[0], options) as file,
        progress("Reading", sum(part.status.st_size for part in parts)) as advance,
    ):
        found = options.input_format or detect_format(file, options)
        if options.table is not None and found not in ("excel", "npz", "mat", "parquet"):
            file.start()  # This opens an archive, where `table` may name the file to read.
            options = dataclasses.replace(options, table=file.member)
        _check_options(options, found, name)
        pipeline.label = name
        reading = Reading(found, pipeline, parts=len(parts))
        is_parted = len(parts) > 1 or (found == "edgelist" and bool(parts[0].partition))
        if found == "parquet":
            chunks = _reader("parquet").read(parts, name, options, reading, advance)
        elif not is_parted:
            chunks = _reader(_MODULES.get(found, found)).read(file, options, reading)
        elif found == "edgelist":
            chunks = _reader("text_parts").read(parts, name, options, reading, advance)
        else:
            raise file.error(
                None,
                f"this is {found}, and only Parquet and edge lists come in parts; name one file",
            )
        done, kinds = 0, set()
        for chunk in pipeline.chunks(chunks):
            if chunk.kind != "vertices" and len(reading.first_edges) < _FIRST_EDGES:
                ends = chunk.ids.first(2 * (_FIRST_EDGES - len(reading.first_edges)))
                shown = [text[:80] for text in ends]
                reading.first_edges += zip(shown[::2], shown[1::2], strict=True)
            kinds |= {chunk.kind} if len(chunk.ids.numbers) else set()
            yield chunk
            position = file.position()
            advance(position - done)
            done = position
        if not kinds:
            raise SourceError(
                f"{name}: there are no edges in it; check that this is the right file", fatal=True
            )
        if reading.states_weights is False and options.weight:
            raise weights.no_weights(name)
        if options.direction == "all" and reading.is_mirrored:
            raise weights.undirected(name)
        pipeline.has_arcs &= not reading.is_mirrored
        if options.direction in DIRECTED and "edges" in kinds and "arcs" not in kinds:
            reading.warnings.append(
                f"its edges are undirected, so each is an arc both ways, and --direction "
                f"{options.direction} gives what the default does; drop the flag"
            )
        reading.says_directed |= "arcs" in kinds and found in _TELL_ARCS_FROM_EDGES.split()
        reading.notes += [f"{len(parts):,} parts"] * (len(parts) > 1)
        reading.notes += [f"rows where {options.where.text}"] if options.where else []
        labels.clear()
        labels.update((pipeline.rules.vertex(v), label) for v, label in reading.labels.items())
        summary.update(
            reading.summary(),
            compression=file.compression,
            encoding=file.encoding if file.position() else None,
            direction=options.direction,
        )


def _reader(module: str) -> ModuleType:
    return importlib.import_module(f".{module}", __name__)


def _check_options(options: ReadOptions, found: str, name: str) -> None:
    for option in "columns", "header", "delimiter", "table", "bipartite", "where":
        if getattr(options, option) is not None and option not in FORMATS[found].split():
            other_way = ", or add --input-format edgelist" * (option != "table")
            raise UsageError(
                f"--{option.replace('_', '-')} does not apply to {name}, which is read as {found}; "
                f"drop it{other_way}"
            )
