"""The delimiters that could separate a table's cells, with the evidence for each."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from localcore.textfiles.rows import BRACKETS, PADDING, SPACE, Splitter

NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACE: "space"}

# The rarer a sign is inside an id, the likelier that it is there to separate.
_CUSTOM = {"\t": 7, ";": 5, "|": 5, ",": 4.5, SPACE: 0, BRACKETS: 0}
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]++|"")*+"(?![^\s,;|])')
_OTHER_SIGNS = re.compile(r"[^\w\s\"'.()\[\]{}]{2,8}|[:~^§→\x01\x1f]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def number_in(text: str) -> float | None:
    """Its value, with a point or a comma before the decimals; None if it is no number."""
    return float(text.replace(",", ".")) if is_number(text) else None


_DECLARATION = re.compile(r'(?i)"?sep=([^\w"\r\n])"?[\r\n]*')


def name_of(delimiter: str) -> str:
    return "brackets" if delimiter == BRACKETS else NAMES.get(delimiter, delimiter)


def declared_delimiter(text: str) -> str | None:
    """The delimiter that Excel's ``sep=;`` line names, if this is one."""
    match = _DECLARATION.fullmatch(text)
    return match[1] if match else None


def rank_delimiters(
    lines: Sequence[str], is_named: Callable[[list[str]], object]
) -> dict[str, dict[str, float]]:
    """The delimiters that split `lines`, best first. `is_named` knows a header by its names."""
    if lines and (declared := declared_delimiter(lines[0])):
        return {declared: {}}
    # Signs inside quotes and comments do not count.
    bare = _QUOTED.sub("q", "\n".join(text[:10_000].rstrip("\r\n") for text in lines[:200]))
    texts = [text.partition(" # ")[0].replace('"', "q") for text in bare.split("\n")]
    texts = [text for text in texts if text.strip(PADDING + ",;|")]
    others = Counter(sign for text in texts for sign in _OTHER_SIGNS.findall(text)[:1])
    signs = [*NAMES, *(sign for sign, _ in others.most_common(1) if {*sign}.isdisjoint(NAMES))]
    signs += [BRACKETS] * all(text.lstrip().startswith("(") for text in texts)
    tables = {sign: list(map(Splitter(sign).split, texts)) for sign in signs}
    splits = {sign: sum(len(row) > 1 for row in rows) for sign, rows in tables.items()}
    most = max(*splits.values(), 1)
    found = {}
    for sign, rows in tables.items():
        named = sign != SPACE and any(map(is_named, map(Splitter(sign).split_line, lines[:20])))
        if 2 * splits[sign] >= most or (named and splits[sign]):
            found[sign] = {
                "a customary delimiter": _CUSTOM.get(sign, 3 if f" {sign} " in bare else -4),
                "the delimiter splits a header": 8 * named,
                "the delimiter leaves lines whole": -12 * (1 - splits[sign] / most),
                "rows differ in width": -3
                * (1 - max(Counter(map(len, rows)).values()) / len(rows)),
                "cells are split wrongly": -sum(map(_badly_split, rows)) / len(rows),
            }
    if "\t" in found and SPACE in found and _tabs_are_spaces(tables["\t"], tables[SPACE]):
        del found["\t"]
    return dict(sorted(found.items(), key=lambda item: -sum(item[1].values()))) or {SPACE: {}}


def _badly_split(row: list[str]) -> int:
    """The points that a row loses for what its first two cells, the likely ids, still hold."""
    if row and row[0].startswith(("(", "[")) and not re.search(r"[)\]]", row[0]):
        return 12
    if any(re.fullmatch(r"[\d.]+( +[\d.]+)+", cell) for cell in row[:2]):
        return 8
    return 4 * any(re.search(r"[\t;|]|,(?! )", cell) for cell in row[:2])


def _tabs_are_spaces(by_tab: list[list[str]], by_space: list[list[str]]) -> bool:
    """Whether tabs only stand between words, and some rows have spaces or more tabs for them."""
    pairs = list(zip(([*filter(None, row)] for row in by_tab), by_space, strict=True))
    widths = {len(cells) for cells, _ in pairs if len(cells) > 1}
    places = {tuple(map(bool, row[:2])) for row in by_tab if sum(map(bool, row)) > 1}
    is_mixed = any(len(cells) == 1 and len(words) in widths for cells, words in pairs)
    agree = all(cells == words for cells, words in pairs if len(cells) > 1)
    return agree and (is_mixed or (widths == {2} and len(places) > 1))
