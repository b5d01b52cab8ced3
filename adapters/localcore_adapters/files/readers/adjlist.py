"""Adjacency lists: each line is a vertex and then its neighbours."""

import itertools
import re
from collections.abc import Iterable, Iterator

from localcore.textfiles.delimiters import NAMES, name_of
from localcore.textfiles.rows import BRACKETS, SPACE, OpenQuote, Splitter
from localcore.textfiles.text import TextFile, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import is_comment
from localcore_adapters.index.chunks import Chunk, Item, chunked

_SIGNS_AS_SPACES = str.maketrans(",;:|[]", "      ")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    sample = sample_lines(file)
    # Between numbers any sign separates, as in "1: [2, 3]".
    is_numeric = not options.delimiter and all(
        re.fullmatch(r"[\d\s,;:|\[\]]*", text) for text in sample
    )
    has_colons = all(re.match(r"\s*[^\s:]+:(\s|$)", text) for text in sample)
    tails = [text.partition(":")[2] for text in sample] if has_colons else sample
    delimiter = options.delimiter or (SPACE if is_numeric else _delimiter(tails))
    reading.delimiter = name_of(delimiter)

    def lines() -> Iterator[tuple[int, str]]:
        for line, text in file.lines():
            if is_numeric:
                text = text.translate(_SIGNS_AS_SPACES)
            yield line, text.replace(":", delimiter, 1) if has_colons else text

    def items() -> Iterator[Item]:
        for line, vertex, neighbors in lists(file, lines(), delimiter):
            yield "vertices", (vertex,)
            for neighbor in neighbors:
                if neighbor.startswith(("{}", "{'")):
                    raise file.error(
                        line, "expected neighbours, but found edge data; save it as an edge list"
                    )
                yield "arcs", (vertex, neighbor)

    return chunked(items())


def _delimiter(sample: list[str]) -> str:
    """The first sign that is on half the lines that have several parts."""
    texts = [text.strip() for text in sample]
    if texts and all(re.match(r"\([^()]*, [^()]*\)( |$)", text) for text in texts):
        return BRACKETS
    several = [text for text in texts if any(sign in text for sign in NAMES)]
    fitting = (sign for sign in NAMES if 2 * sum(sign in text for text in several) >= len(several))
    return next(fitting, SPACE) if several else SPACE


def sample_lines(file: TextFile) -> list[str]:
    texts = (text[:1000] for _, text in lines_of(file.head()))
    return list(itertools.islice((t for t in texts if t.strip() and not is_comment(t)), 1000))


def lists(
    file: TextFile, lines: Iterable[tuple[int, str]], delimiter: str
) -> Iterator[tuple[int, str, Iterator[str]]]:
    """Each line's number, its first cell, and its other cells up to a lone "#"."""
    splitter = Splitter(delimiter)

    def cells(line: int, text: str) -> Iterator[str]:
        try:
            for cell in filter(None, splitter.cells(text)):
                if cell == "#":
                    return
                yield file.check_id(line, cell)
        except OpenQuote:
            raise file.error(line, "a quote is not closed; close or remove it") from None

    for line, text in lines:
        if not is_comment(text) and (first := next(rest := cells(line, text), None)):
            yield line, first, rest
