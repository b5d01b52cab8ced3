"""The start of a delimited file, as each delimiter would split it: titles, header and rows."""

from __future__ import annotations

import itertools
import re
from collections import Counter

from localcore.textfiles import delimiters, headers
from localcore.textfiles.rows import PADDING, SPACE, RowReader, Splitter
from localcore.textfiles.text import HEAD_BYTES, TextFile, lines_after, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.rows import names as naming
from localcore_adapters.rows.options import numbered_place, place_of
from localcore_adapters.rows.table import SAMPLE_ROWS, Table

_CHARACTERS = 1 << 17
_FRAME = re.compile(r"(?=.*---)[-+|:\s]+|\(\d+ rows?( affected)?\)\s*")
"""The rules and the count that Markdown and SQL shells put round their rows."""
_NETWORKX_DATA = re.compile(r"([ \t,;|])\{['}]")


def is_comment(text: str, marks: str = "#%") -> bool:
    """`marks` start a comment even without a space after them. A table's frame counts as one."""
    text = text.lstrip(PADDING)
    if text.startswith(("-", "+", "|", ":", "(")):
        return _FRAME.fullmatch(text) is not None
    return text.startswith(("#", "%")) and (text[0] in marks or text[1:2] in PADDING + "#%")


def samples(file: TextFile, options: ReadOptions) -> list[Sample]:
    """One for each delimiter that fits, the likeliest first; none if the file has no row."""
    marks = {None: _comment_marks(file), True: "#%", False: ""}[options.comments]
    lines, size = [], 0
    for line, text in lines_of(file.head()):
        if text.strip(PADDING) and not is_comment(text, marks):
            lines.append((line, text))
            size += len(text)
            if len(lines) == SAMPLE_ROWS or (
                size > _CHARACTERS and len(lines) > headers.MAX_TITLES
            ):
                break
    if not lines:
        if _size(file) >= HEAD_BYTES:
            raise file.error(
                None, f"its first {HEAD_BYTES >> 20} MiB, the limit, holds no row; cut the comments"
            )
        return []
    # networkx ends each row with a dict, whose own spaces and commas mean nothing.
    matches = (text.rstrip().endswith("}") and _NETWORKX_DATA.search(text) for _, text in lines)
    signs = {match[1] if match else None for match in matches}
    before_dict = signs.pop() if len(signs) == 1 else None
    given = options.delimiter or before_dict
    texts = [text for _, text in lines]
    fitting = {given: {}} if given else delimiters.rank_delimiters(texts, naming.named_pairs)
    found = (
        Sample(file, options, delimiter, evidence, marks, lines[-1][0], bool(before_dict))
        for delimiter, evidence in fitting.items()
    )
    return [sample for sample in found if sample.top()]


class Sample(Table):
    """`lines` are those of the rows of `top`, which begins below the titles."""

    def __init__(
        self,
        file: TextFile,
        options: ReadOptions,
        delimiter: str,
        evidence: dict[str, float],
        marks: str,
        last_line: int,
        has_dicts: bool,
    ) -> None:
        is_partial = any(lines_after(last_line, file.head())) or _size(file) >= HEAD_BYTES
        super().__init__(file.name, [], [], not is_partial)
        self.delimiter, self.evidence, self.marks = delimiter, evidence, marks
        self.has_dicts = has_dicts and not options.columns
        self._given_names = [
            c for c in options.columns or () if numbered_place(c.lstrip("#")) is None
        ]
        self._split = Splitter(delimiter).split_line
        self.notes: list[str] = []
        self.header_line: int | None = None
        self.is_doubtful = self.is_first_row_suspect = False

        def skip(line: int, text: str) -> bool:
            return is_comment(text, marks) or delimiters.declared_delimiter(text) is not None

        sampled = itertools.takewhile(lambda pair: pair[0] <= last_line, lines_of(file.head()))
        numbered = list(RowReader(file, delimiter, skip).rows(sampled))
        self.lines = [line for line, _ in numbered]
        self._top = [cells[:2] if self.has_dicts else cells for _, cells in numbered]
        if self._top:
            self._find_header(file, options.header)
        first = self.header_line in self.lines[:1]
        self.sample = [cells for cells in self._top[first:] if cells != self.names]
        if self.names and self.sample and self.sample[-1][:2] == ["Total", ""]:
            self.sample.pop()
        self.start = [*self.lines, last_line + 1][first]
        if self.names and headers.lacks_a_corner(self.names, self.sample):
            self.names = ["", *self.names]
        self.usual_width = Counter(map(len, self.sample or [self.names])).most_common(1)[0][0]
        if self.usual_width > 2:
            # Later rows join the sample, since a sorted file begins with few values in a column.
            later = b"".join(b.data for b in lines_after(last_line, file.head())).splitlines()
            step = 1 + max(len(later) // SAMPLE_ROWS, sum(map(len, later)) // _CHARACTERS)
            texts = (text for text in map(bytes.decode, later[::step]) if not skip(0, text))
            self.sample += (
                cells for cells in map(self._split, texts) if len(cells) == self.usual_width
            )

    def top(self) -> list[list[str]]:
        return self._top

    def _find_header(self, file: TextFile, has_header: bool | None) -> None:
        top = headers.find_top(self._top, self._naming)
        titles, is_named = top.titles, top.evidence["its names"] >= headers.NAMED
        commented = None if is_named or has_header is False else self._commented_header(file)
        if commented:
            self.header_line, self.names = commented
            titles = sum(line < self.header_line for line in self.lines)
        elif has_header or (has_header is None and (top.has_header or self._given_names)):
            self.header_line, self.names = self.lines[titles], self._top[titles]
        is_sure = commented or self._given_names or (0, 1) in naming.plain_pairs(self.names[:2])
        self.is_doubtful = top.is_doubtful and not is_sure
        if top.has_header:
            self.is_first_row_suspect = top.rests_on_looks and not commented
        else:
            self.is_first_row_suspect = len(self._top) > titles + 2 and not top.is_like_data
        if titles:
            line = self.header_line or self.lines[titles]
            self.notes.append(f"what is above line {line} is skipped as a title")
        del self._top[:titles], self.lines[:titles]

    def _naming(self, cells: list[str], below: headers.Rows) -> float:
        if self._given_names and all(place_of(n, cells) is not None for n in self._given_names):
            return 3 * headers.NAMED
        for first, _ in naming.named_pairs(cells)[:1]:
            # node1, node2 above node3, node4 is an edge.
            stems = {
                _stem(row[first]) for row in (below or self._top[:-1])[:50] if first < len(row)
            }
            is_numbered = _stem(cells[first]) in stems - {cells[first]}
            return headers.NAMED * (not is_numbered and len(cells) + 1 >= len([cells, *below][-1]))
        values = {cell for row in below[:50] for cell in row[:50]}
        new = [cell for cell in cells[:50] if cell not in values]
        if cells[2:] and any(map(naming.names_an_attribute, new)):
            return headers.NAMED - 1
        if cells[:2] in (["u", "v"], ["V1", "V2"], ["X1", "X2"]) and cells[:2] == new[:2]:
            return 9 * (cells[0] == "u" or _stem(cells[0]) not in map(_stem, values))
        return (0, 3, 9)[sum(map(naming.names_a_vertex, {*cells[:2]}.intersection(new)))]

    def _commented_header(self, file: TextFile) -> tuple[int, list[str]] | None:
        """The first comment near the top that names the columns of the table."""
        top = self._top[: headers.MAX_TITLES]
        for line, text in lines_of(file.head()):
            if line > self.lines[len(top) - 1]:
                break
            cells = self._split(text.lstrip(" #%")) if is_comment(text) else []
            # "# arcs from to" is prose, whatever its width.
            is_prose = self.delimiter == SPACE and ("from" in cells[1:] or ":" in text)
            if len(cells) in map(len, top) and self._naming(cells, []) >= headers.NAMED + is_prose:
                above = sum(number < line for number in self.lines)
                return (line, cells) if headers.are_titles(top[:above], self._top[above:]) else None
        return None


def _size(file: TextFile) -> int:
    return sum(len(block.data) for block in file.head())


def _stem(cell: str) -> str:
    return re.sub(r"\d+|(?<![^\W\d_])[^\W\d_](?![^\W\d_]|\d)", "#", cell[:200])


def _comment_marks(file: TextFile) -> str:
    """The signs that start a comment. # is none of them if second cells are like "#tag"."""
    start = b"".join(block.data for block in file.head()[:1])[:_CHARACTERS]
    if b"#" not in start:
        return "#%"
    tagged = rb"(?:^|[\r\n])([^\s#%,;|]|#[^\s#%,;|])[^\s,;|]*+[ \t,;|]++#[^\s#%,;|]"
    first_letters = re.findall(tagged, start)
    # One line like "#nodes #edges" is a comment.
    return "%" if len(first_letters) > 1 or len(b"".join(first_letters)) == 1 else "#%"
