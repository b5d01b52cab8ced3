"""Adjacency lists: each line is a vertex and then its neighbours, or networkx's multiline form."""

import itertools
import re
from collections.abc import Iterable, Iterator

from localcore.textfiles.delimiters import NAMES, name_of
from localcore.textfiles.rows import BRACKETS, SPACE, OpenQuote, Splitter
from localcore.textfiles.text import TextFile, excerpt, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import check_count
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import is_comment
from localcore_adapters.index.chunks import Chunk, Item, chunked

_SAMPLED_CHARACTERS = 1000  # Of each line.
_SIGNS_AS_SPACES = str.maketrans(",;:|[]", "      ")
_WEIGHT = r"[:,][-+]?[\d.]++(?:[eE][-+]?\d++)?(?!\S)"
_WEIGHTED = re.compile(rf"\s*[^\s:,]++:?((?:\s++[^\s:,]++{_WEIGHT})*+)\s*")
_VERTEX_AND_COUNT = re.compile(r"\s*+(.*\S)\s++([0-9]{1,18})\s*")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    if reading.format == "multiline":
        return chunked(_multiline(file, options))
    sample = sample_lines(file)
    if has_weights := not options.delimiter and _has_weights(sample):
        sample = [re.sub(_WEIGHT, "", text) for text in sample]
        reading.notes.append("the number after each neighbour is its weight")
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
            if has_weights:
                text = re.sub(_WEIGHT, "", text)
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


def is_multiline(sample: list[str]) -> bool:
    """Whether each vertex is followed by as many lines of one neighbour as it says."""
    lines, counts, has_data = iter(sample), [], False
    for text in lines:
        if not (head := _VERTEX_AND_COUNT.fullmatch(text)):
            return False
        counts.append(int(head[2]))
        for below in itertools.islice(lines, counts[-1]):
            has_data |= below.rstrip().endswith("}")
            if not has_data and len(below.split()) > 1:
                return False
    return has_data or (len(counts) > 2 and 1 < max(counts) <= sum(counts) < len(sample))


def _multiline(file: TextFile, options: ReadOptions) -> Iterator[Item]:
    lines = (pair for pair in file.lines() if pair[1].strip() and not is_comment(pair[1]))
    for line, text in lines:
        if not (head := _VERTEX_AND_COUNT.fullmatch(text)):
            raise file.error(line, "expected a vertex and its count of neighbours; fix the line")
        vertex, count = file.check_id(line, head[1]), int(head[2])
        yield "vertices", (vertex,)
        found = 0
        for line, below in itertools.islice(lines, count):
            neighbor = below.partition(" {")[0].strip()
            found += 1
            yield "arcs", (vertex, file.check_id(line, neighbor))
        check_count(file, options, f"neighbours of {excerpt(vertex)}", count, found)


def _has_weights(sample: list[str]) -> bool:
    """As in ``1 2:0.5 3:7``. One such cell on each line could be a list with commas."""
    matches = [_WEIGHTED.fullmatch(text) for text in sample if len(text) < _SAMPLED_CHARACTERS]
    return all(matches) and any(len(match[1].split()) > 1 for match in matches if match)


def _delimiter(sample: list[str]) -> str:
    """The first sign that is on half the lines that have several parts."""
    texts = [text.strip() for text in sample]
    if texts and all(re.match(r"\([^()]*, [^()]*\)( |$)", text) for text in texts):
        return BRACKETS
    several = [text for text in texts if any(sign in text for sign in NAMES)]
    fitting = (sign for sign in NAMES if 2 * sum(sign in text for text in several) >= len(several))
    return next(fitting, SPACE) if several else SPACE


def sample_lines(file: TextFile) -> list[str]:
    texts = (text[:_SAMPLED_CHARACTERS] for _, text in lines_of(file.head()))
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
