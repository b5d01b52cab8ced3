"""GUESS's GDF: vertices under ``nodedef>``, then edges under ``edgedef>``."""

import re
from collections.abc import Iterator

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import Graphs
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, chunked

_CELL = re.compile(r"""(?:^|,)[ \t]*+(?:"([^"]*+)"\s*(?=,|$)|'([^']*+)'\s*(?=,|$)|([^,]*+))""")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    return chunked(_items(file, options, reading))


def _items(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Item]:
    names: list[str] = []
    graphs, section, is_wanted = Graphs(file, options), "", True
    for line, text in file.lines():
        cells = [a or b or c.strip() for a, b, c in _CELL.findall(text.strip())]
        if head := re.match(r"(?i)\s*(node|edge)def>", text):
            names = ["".join(c.lower().split()[:1]) for c in text[head.end() :].split(",")]
            if (section := head[1].lower()) == "node":
                is_wanted = graphs.is_wanted()
        elif not (is_wanted and any(cells)) or text.startswith("# "):
            continue
        elif section != "edge":
            if cells[0]:
                if label := dict(zip(names, cells, strict=False)).get("label"):
                    reading.labels[cells[0]] = label
                yield "vertices", [file.check_id(line, cells[0])]
        elif len(cells) < 2 or not all(cells[:2]):
            raise file.error(line, "expected the two ends of an edge; fix the line")
        else:
            ends = [file.check_id(line, end) for end in cells[:2]]
            row = dict(zip(names, cells, strict=False))
            is_edge = row.get("directed", "").lower() == "false"
            weight = (row.get(reading.weight.lower()), line) if reading.weight else None
            yield "edges" if is_edge else "arcs", ends, weight
    graphs.finish()
