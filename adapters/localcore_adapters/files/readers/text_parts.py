"""An edge list in several text files, which are weighed together and read one by one."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping

from localcore.output.progress import Advance
from localcore.textfiles.rows import PADDING, Splitter
from localcore.textfiles.text import TextFile, excerpt, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import Part
from localcore_adapters.files.readers import delimited, layout
from localcore_adapters.files.readers.reading import Reading, open_text
from localcore_adapters.files.readers.sample import Sample, samples
from localcore_adapters.rows.batches import Batch
from localcore_adapters.rows.filtering import partition_columns
from localcore_adapters.rows.names import named_pairs


def read(
    parts: list[Part], name: str, options: ReadOptions, reading: Reading, advance: Advance
) -> Iterator[Batch]:
    def opened(sample: Sample) -> Iterator[tuple[TextFile, int, Mapping[str, str]]]:
        header = next((t for n, t in lines_of(joined.head()) if n == sample.header_line), None)
        constants = partition_columns([part.partition for part in parts])
        for part, columns in zip(parts, constants, strict=True):
            with open_text(part, options) as file:
                yield file, _below_header(file, header, sample) if header else 1, columns
            advance(part.status.st_size)

    with _Joined(parts, name, options) as joined:
        if not (found := samples(joined, options)):
            return
        names = [*found[0].names, *parts[0].partition]
        for pair in named_pairs(names)[:1] if found[0].names and not options.columns else ():
            if max(pair) >= len(found[0].names):
                raise joined.error(
                    None,
                    f"the end {excerpt(names[max(pair)])} is only in the folders' names; write "
                    "the parts as Parquet, or give --columns",
                )
        ranked = layout.rank(found, dataclasses.replace(options, input_format="edgelist"))
        sample, _, ends, _, reading.delimiter, _ = layout.choose(ranked, options, reading)
        assert isinstance(sample, Sample)
        yield from delimited.read(joined, options, reading, sample, ends, opened(sample))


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
