"""KONECT's ``out.*`` files. The two sides of a bipartite one are numbered apart."""

from __future__ import annotations

import re
from collections.abc import Iterator

from localcore.textfiles.delimiters import NAMES
from localcore.textfiles.rows import SPACE
from localcore.textfiles.text import TextFile, lines_of
from localcore_adapters.edgelist.chunks import Chunk
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers.delimited import EdgeRows
from localcore_adapters.edgelist.readers.layout import Layout, is_comment
from localcore_adapters.edgelist.readers.numbered import TWO_SIDES, two_sided
from localcore_adapters.edgelist.readers.reading import Reading


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    banner = re.match(rb"\s*%\s*(sym|bip)", file.start())
    rows = (text for _, text in lines_of(file.head()) if text.strip() and not is_comment(text))
    sign = re.match(r'\s*"?\w+"?\s*([,;])', next(rows, ""))  # Further on, a comma may be decimal.
    delimiter = options.delimiter or (sign[1] if sign else SPACE)
    reading.delimiter = NAMES.get(delimiter, delimiter)
    is_bipartite = banner is not None and banner[1] == b"bip"
    if is_bipartite:
        reading.notes.append(TWO_SIDES)
    for ids in EdgeRows(file, Layout(delimiter), reading).read():
        yield Chunk("edges" if banner else "arcs", two_sided(ids) if is_bipartite else ids)
