"""GUESS's GDF: vertices under ``nodedef>``, then edges under ``edgedef>``."""

import re
from collections.abc import Iterator

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.checks import Zeros
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, chunked

_CELL = re.compile(r"""(?:^|,)[ \t]*+(?:"([^"]*+)"\s*(?=,|$)|'([^']*+)'\s*(?=,|$)|([^,]*+))""")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    def items() -> Iterator[Item]:
        names: list[str] = []
        zeros = None
        for line, text in file.lines():
            cells = [a or b or c.strip() for a, b, c in _CELL.findall(text.strip())]
            if section := re.match(r"(?i)\s*(node|edge)def>", text):
                names = ["".join(c.lower().split()[:1]) for c in text[section.end() :].split(",")]
                if section[1].lower() == "edge":
                    zeros = Zeros(options, reading, _place(names, "weight"))
            elif not any(cells) or text.startswith("# "):
                continue
            elif zeros is None:
                if cells[0]:
                    yield "vertices", [file.check_id(line, cells[0])]
            elif len(cells) < 2 or not all(cells[:2]):
                raise file.error(line, "expected the two ends of an edge; fix the line")
            else:
                ends = [file.check_id(line, end) for end in cells[:2]]
                at = _place(names, "directed")
                is_edge = at is not None and "".join(cells[at : at + 1]).lower() == "false"
                yield (
                    "vertices" if zeros.skips(line, cells) else "edges" if is_edge else "arcs",
                    ends,
                )

    return chunked(items())


def _place(names: list[str], name: str) -> int | None:
    return names.index(name) if name in names else None
