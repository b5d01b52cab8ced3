"""A module for each format. Each has ``read(file, options, reading)``, which yields chunks."""

from __future__ import annotations

import dataclasses
import importlib
import os
from collections.abc import Iterator
from typing import Any

from localcore.errors import UsageError
from localcore.output.progress import progress
from localcore.sources.protocol import DIRECTED
from localcore.textfiles.text import TextFile
from localcore_adapters.edgelist.chunks import Chunk, rows_as_chunks
from localcore_adapters.edgelist.ids import Ids
from localcore_adapters.edgelist.options import FORMATS, ReadOptions
from localcore_adapters.edgelist.readers.detect import detect_format
from localcore_adapters.edgelist.readers.reading import Reading
from localcore_adapters.edgelist.spellings import clean
from localcore_adapters.pairs import sides

_MODULES = {
    **dict.fromkeys(["edgelist", "adjlist", "matrix", "incidence", "transposed"], "table"),
    **dict.fromkeys(["graphml", "gexf"], "xmlgraph"),
    **dict.fromkeys(["json", "jsonl"], "jsongraph"),
    **dict.fromkeys(["npz", "mat"], "arrays"),
}
_FIRST_EDGES = 3


def read_graph(
    path: str, name: str, options: ReadOptions, summary: dict[str, Any]
) -> Iterator[Chunk]:
    """The graph in a file. At the end, `summary` says how it was understood."""
    advice = "name its encoding with --encoding, or save it as UTF-8"
    with (
        TextFile(path, name, options.encoding, advice) as file,
        progress("Reading", os.path.getsize(path)) as advance,
    ):
        found = options.input_format or detect_format(file, options)
        _check_options(options, found, name)
        reading = Reading(found, bipartite=bool(options.bipartite))
        reader = importlib.import_module(f".{_MODULES.get(found, found)}", __name__)
        done, kinds = 0, set()
        for raw in reader.read(file, options, reading):
            for chunk in _with_final_ids(raw, options, reading):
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
            raise file.error(None, "there are no edges in it; check that this is the right file")
        if options.direction in DIRECTED and "edges" in kinds and "arcs" not in kinds:
            reading.warnings.append(
                f"its edges are undirected, so each is an arc both ways, and --direction "
                f"{options.direction} gives what the default does; drop the flag"
            )
        reading.notes += [sides.NOTE] * reading.bipartite
        summary.update(
            dataclasses.asdict(reading),
            compression=file.compression,
            encoding=file.encoding if file.position() else None,
            direction=options.direction,
        )


def _check_options(options: ReadOptions, found: str, name: str) -> None:
    for option in "columns", "header", "delimiter", "table", "bipartite", "skip_zeros":
        if getattr(options, option) is not None and option not in FORMATS[found].split():
            other_way = ", or add --input-format edgelist" * (option != "table")
            raise UsageError(
                f"--{option.replace('_', '-')} does not apply to {name}, which is read as {found}; "
                f"drop it{other_way}"
            )


def _with_final_ids(chunk: Chunk, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    """Apply `null`, `clean_ids` and `bipartite`, which are the same for every format."""
    kind, ids = chunk
    is_paired = kind in ("arcs", "edges")
    if not reading.bipartite and not ((len(ids.names.sizes) and options.clean_ids) or options.null):
        yield Chunk(kind if is_paired else "vertices", ids)
        return
    texts = ids.texts()
    if options.null:
        texts = ["" if text in options.null else text for text in texts]
    if options.clean_ids:
        texts = list(map(clean, texts))
    if reading.bipartite:
        side = {"vertices": sides.LEFT, "targets": sides.RIGHT}.get(kind)
        texts, kind = sides.sided(texts, side or sides.LEFT + sides.RIGHT), "edges"
    if is_paired:
        for kind, ids in rows_as_chunks(kind, texts):  # noqa: B020
            yield Chunk("vertices" if kind == "targets" else kind, ids)
    else:
        yield Chunk("vertices", Ids.from_texts([*filter(None, texts)]))
