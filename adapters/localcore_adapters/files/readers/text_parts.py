"""An edge list in several text files, which are weighed together and read one by one."""

import dataclasses
import itertools
import re
from collections.abc import Iterator
from contextlib import ExitStack

from localcore.output.progress import Advance
from localcore.textfiles.delimiters import name_of
from localcore.textfiles.rows import PADDING, Splitter
from localcore.textfiles.text import TextFile, excerpt, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import Part
from localcore_adapters.files.readers import delimited, duck, layout
from localcore_adapters.files.readers.collisions import watched
from localcore_adapters.files.readers.edge_rows import EdgeRows
from localcore_adapters.files.readers.filtering import RowFilter, partition_columns
from localcore_adapters.files.readers.reading import Reading, open_text
from localcore_adapters.files.readers.sample import Sample, samples
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows.names import named_pairs


def read(
    parts: list[Part], name: str, options: ReadOptions, reading: Reading, advance: Advance
) -> Iterator[Chunk]:
    with _Joined(parts, name, options) as joined:
        if not (found := samples(joined, options)):
            return
        ranked = layout.rank(found, options._replace(input_format="edgelist"), name)
        sample, _, ends, _ = ranked[0]
        layout.explain(ranked, found[0], options, reading)
        reading.delimiter = name_of(sample.delimiter)
        reading.warnings += sample.warnings
        shape = delimited.prepare(joined, options, reading, sample, ends)
        header = next((t for n, t in lines_of(joined.head()) if n == sample.header_line), None)
    names = [*sample.names, *parts[0].partition]
    if sample.names and not options.columns:
        for pair in named_pairs(names)[:1]:
            if max(pair) >= len(sample.names):
                raise joined.error(
                    None,
                    f"the end {excerpt(names[max(pair)])} is only in the folders' names; write "
                    "the parts as Parquet, or give --columns",
                )

    def chunks() -> Iterator[Chunk]:
        warning_of_kind: dict[str, str] = {}
        with ExitStack() as stack:
            database = stack.enter_context(duck.connection()) if options.where else None
            for part, constants in zip(parts, partition_columns(parts), strict=True):
                said = dataclasses.replace(reading, warnings=[])
                where = options.where and RowFilter(
                    database, options.where, sample, part.name, constants
                )
                with open_text(part, options) as file:
                    start = _below_header(file, header, sample) if header else 1
                    own = dataclasses.replace(shape, start=start)
                    yield from EdgeRows(file, own, options, said, where).read("arcs")
                for warning in said.warnings:  # One of each kind is enough.
                    kind = re.sub(r"[\d,]| and .* more", "", warning)
                    warning_of_kind.setdefault(kind, f"{part.name}, {warning}")
                advance(part.status.st_size)
        reading.warnings += warning_of_kind.values()
        reading.null_suspects = [*{*reading.null_suspects}]

    yield from watched(chunks(), sample.names, sample.rows, ends, options, reading)


def _below_header(file: TextFile, header: str, sample: Sample) -> int:
    """The line of the part's first edge."""
    split = Splitter(sample.delimiter).split_line
    filled = (pair for pair in lines_of(file.head()) if pair[1].strip(PADDING))
    top = list(itertools.islice(filled, sample.header_line))
    for line, text in top:
        if split(text) == split(header):
            return line + 1
    if top:
        raise file.error(
            top[0][0],
            f"expected the first part's header, {excerpt(header.strip())}; give every part that "
            "header, or give a quoted glob that leaves this one out",
        )
    return 1


class _Joined(TextFile):
    """The parts end to end, so that small ones make one sample. Only one header is kept."""

    def __init__(self, parts: list[Part], name: str, options: ReadOptions) -> None:
        super().__init__("", name, "utf-8")
        self._parts, self._options = parts, options

    def pieces(self) -> Iterator[bytes]:
        yield b""
        skipped = 0
        for part in self._parts:
            file = self.enter_context(open_text(part, self._options))
            for _, data in lines_after(skipped, file.blocks()):
                skipped = 1
                yield data if data.endswith((b"\n", b"\r")) else data + b"\n"
            file.close()
