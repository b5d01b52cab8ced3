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
from localcore_adapters.rows.weights import in_dict

_SAMPLED = 1000  # Lines, and characters of each.
_SIGNS_AS_SPACES = str.maketrans(",;:|[]", "      ")
_OWNER = re.compile(r"\s*+([^\s:]++)(?::|\s++->)(?!\S)\s*+(?:\[(.*)\]|(.*))\s*")  # As in "a: [b]".
_WEIGHT = r"[:,][-+]?[\d.]++(?:[eE][-+]?\d++)?(?!\S)"
_WEIGHTED = re.compile(rf"\s*[^\s:,]++:?((?:\s++[^\s:,]++{_WEIGHT})*+)\s*")
_HEADER = re.compile(r"(?i)\W*\w+\W+(neighbou?rs?|adjacen\w+|targets|friends)\W*")
_COUNTED = re.compile(r"\s*+(.*[^\s,;|])[\s,;|]++([0-9]{1,18})\s*")
_DATA = re.compile(r"[\s,;|]++(\{.*\}|[-+]?[0-9.]++)\s*$")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    read_items = _multiline if reading.format == "multiline" else _one_line_each
    return reading.pipeline.lists(chunked(read_items(file, options, reading)))


def _one_line_each(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Item]:
    sample = sample_lines(file)
    has_header = len(sample) > 1 and bool(_HEADER.fullmatch(sample[0]))
    has_header = has_header if options.header is None else options.header
    sample = sample[has_header:]
    if has_weights := not options.delimiter and _has_weights(sample):
        sample = [re.sub(_WEIGHT, "", text) for text in sample]
        reading.notes.append("the number after each neighbour is its weight")
        if reading.wants_values():
            yield from _weighted(file, has_header)
            return
    # Between numbers any sign separates, as in "1: [2, 3]".
    is_numeric = not options.delimiter and all(
        re.fullmatch(r"[\d\s,;:|\[\]]*", text) for text in sample
    )
    has_owners = all(map(_OWNER.fullmatch, sample))
    tails = [_OWNER.sub(r"\2\3", text) for text in sample] if has_owners else sample
    delimiter = options.delimiter or (SPACE if is_numeric else _delimiter(tails))
    reading.delimiter = name_of(delimiter)

    def plain(text: str) -> str:
        text = re.sub(_WEIGHT, "", text) if has_weights else text
        if has_owners and (owned := _OWNER.fullmatch(text)):
            text = owned[1] + delimiter + (owned[2] or owned[3] or "")
        return text.translate(_SIGNS_AS_SPACES) if is_numeric else text

    whole = [plain(text) for text in sample if len(text) < _SAMPLED]
    rows = [[*rest] for *_, rest in lists(file, enumerate(whole), delimiter)]
    has_counts = len(rows) > 2 and all(row[:1] == [str(len(row) - 1)] for row in rows)
    reading.notes += ["the second cell of each line is the count of neighbours"] * has_counts
    found = lists(file, ((line, plain(text)) for line, text in file.lines()), delimiter)
    for line, vertex, neighbors in itertools.islice(found, has_header, None):
        yield "vertices", (vertex,)
        for neighbor in itertools.islice(neighbors, has_counts, None):
            if neighbor.startswith(("{}", "{'")):
                raise file.error(
                    line, "expected neighbours, but found edge data; save it as an edge list"
                )
            yield "arcs", (vertex, neighbor)


def _weighted(file: TextFile, has_header: bool) -> Iterator[Item]:
    for line, owner, cells in itertools.islice(lists(file, file.lines(), SPACE), has_header, None):
        yield "vertices", (vertex := owner.removesuffix(":"),)
        for cell in cells:
            neighbor, *weight = re.split("[:,]", cell, maxsplit=1)
            yield "arcs", (vertex, neighbor), ("".join(weight), line)


def is_marked(sample: list[str]) -> bool:
    """Whether its signs show lists, as in ``a: b c``, and no table has that shape."""
    owned = [found for text in sample if (found := _OWNER.fullmatch(text))]
    if len(owned) < len(sample):
        return len({*map(len, map(str.split, sample))}) > 1 and _has_weights(sample)
    owners = {found[1] for found in owned}
    cells = [re.findall(r"[^\s,;]+", found[2] or found[3] or "") for found in owned]
    return len(owners) == len(owned) and any(row[1:] and owners & {*row} for row in cells)


def is_multiline(sample: list[str]) -> bool:
    """Whether each vertex is followed by as many lines of one neighbour as it says."""
    found: dict[str, set[str]] = {}
    lines, missing = iter(sample), 0
    for text in lines:
        if not (head := _COUNTED.fullmatch(text)) or head[1] in found:
            return False
        below = [*itertools.islice(lines, int(head[2]))]
        if any(text.rstrip().endswith("}") for text in below):
            return all(text.rstrip().endswith("}") for text in below)
        found[head[1]] = {_DATA.sub("", text).strip() for text in below} - {head[1]}
        missing += int(head[2]) - len(found[head[1]])
    # Without networkx's braces, the counts must fit, and the neighbours must have lists.
    neighbors = set().union(*found.values())
    if len(sample) == _SAMPLED:  # Part of a long edge list could pass, but not with lone ids.
        return len(found) > 2 and sum(map(bool, map(_COUNTED.fullmatch, sample))) == len(found)
    if all(re.fullmatch(r"[\d\s,;|]+", text) and _COUNTED.fullmatch(text) for text in sample):
        return False  # Pairs of whole numbers are edges.
    return len(found) > 2 and len(neighbors) > 1 and not missing and neighbors <= found.keys()


def _multiline(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Item]:
    lines = (pair for pair in file.lines() if pair[1].strip() and not is_comment(pair[1]))
    for line, text in lines:
        if not (head := _COUNTED.fullmatch(text)):
            raise file.error(line, "expected a vertex and its count of neighbours; fix the line")
        vertex, count = file.check_id(line, head[1]), int(head[2])
        below = [*itertools.islice(lines, count)]
        check_count(file, options, f"neighbours of {excerpt(vertex)}", count, len(below))
        yield "vertices", (vertex,)
        for at, entry in below:
            if neighbor := file.check_id(at, _DATA.sub("", entry).strip()):
                weight = (_weight(entry, reading.weight, reading), at) if reading.weight else None
                yield "arcs", (vertex, neighbor), weight


def _weight(entry: str, name: str, reading: Reading) -> str:
    data = found[1] if (found := _DATA.search(entry)) else "{}"
    return data if data[0] != "{" and reading.wants_values() else in_dict(data, name)


def _has_weights(sample: list[str]) -> bool:
    """As in ``1 2:0.5 3:7``. One such cell on each line could be a list with commas."""
    matches = [_WEIGHTED.fullmatch(text) for text in sample if len(text) < _SAMPLED]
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
    texts = (text[:_SAMPLED] for _, text in lines_of(file.head()))
    return list(itertools.islice((t for t in texts if t.strip() and not is_comment(t)), _SAMPLED))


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
