"""Telling a table's delimiter from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence

from localcore.textfiles.rows import PADDING, SPACE, Splitter

NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACE: "space"}

_QUOTED = re.compile(r'(?<![^\s,;|])"(?:[^"]++|"")*+"(?![^\s,;|])')
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def declared_delimiter(text: str) -> str | None:
    """The delimiter that Excel's ``sep=;`` line names, if this is one."""
    match = re.fullmatch(r'(?i)"?sep=([^\w"\r\n])"?[\r\n]*', text)
    return match[1] if match else None


def likely_delimiters(lines: Sequence[str], is_header: Callable[[list[str]], bool]) -> list[str]:
    """The delimiters that fit `lines`, best first. More than one means real doubt."""
    if lines and (declared := declared_delimiter(lines[0])):
        return [declared]
    for sign in ";|,":
        if lines and is_header(Splitter(sign).split_line(lines[0])):
            return [sign]
    # Only what is outside quotes can tell.
    bare = _QUOTED.sub("q", "\n".join(text[:10_000].rstrip("\r\n") for text in lines))
    lines = [text for text in bare.split("\n") if text.strip(PADDING + ",;|")]
    tables = {
        delimiter: [Splitter(delimiter).split(text.replace('"', "q")) for text in lines]
        for delimiter in NAMES
    }
    shares = {
        delimiter: sum(len(row) > 1 and sum(map(bool, row)) > 1 for row in rows)
        for delimiter, rows in tables.items()
    }
    signs = [sign for sign in NAMES if sign != SPACE and shares[sign] * 2 >= max(len(lines), 1)]
    if not signs and shares[SPACE] * 2 < len(lines):
        signs = [sign for sign in NAMES if sign != SPACE and shares[sign] >= max(shares[SPACE], 1)]
    if not signs:
        return [SPACE]
    for sign in signs:
        if any(map(is_header, tables[sign][:20])) and shares[sign] >= max(
            map(shares.__getitem__, signs)
        ):
            return [sign]
    if "\t" in signs:
        return [SPACE if _tabs_are_spaces(tables["\t"], tables[SPACE]) else "\t"]
    if any(map(is_header, tables[SPACE][:1])) and not any(sign in lines[0] for sign in signs):
        return [SPACE]
    best = max(shares[sign] for sign in signs)
    signs = [sign for sign in signs if shares[sign] >= 0.9 * best]
    spaces_fit = shares[SPACE] >= best and _usual_width(tables[SPACE]) > 1
    rivals = [*signs, SPACE] if spaces_fit else signs

    # The right delimiter leaves the others out of the first two cells, where the ids are.
    clean = [sign for sign in rivals if not _usually_holds(tables[sign], set(rivals) - {sign})]
    if len(clean) == 1 and all(is_number(cell) for cell in tables[clean[0]][-1][:2]):
        return clean
    if len(signs) == 1 and spaces_fit and _joins_parts_of_ids(signs[0], tables[SPACE]):
        return [signs[0], SPACE]
    if spaces_fit and len(signs) == 1 and _is_in_some_ids(signs[0], tables[SPACE]):
        return [SPACE]
    if len(clean) == 1 and (clean != [SPACE] or not _usually_holds_two(tables[SPACE], signs)):
        return clean
    if len(signs) > 1 and not any(re.search(r",\S", text) for text in lines):
        signs = [sign for sign in signs if sign != ","]  # As in "Smith, J.;Doe, K."
    clean = [sign for sign in signs if not _usually_holds(tables[sign], set(signs) - {sign})]
    return clean or signs


def _usual_width(rows: list[list[str]]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def _usually_holds(rows: list[list[str]], signs: set[str]) -> bool:
    holding = sum(any(sign in cell for cell in row[:2] for sign in signs) for row in rows)
    return holding * 2 > len(rows)


def _usually_holds_two(rows: list[list[str]], signs: list[str]) -> bool:
    """Whether a sign follows a first name of several words, as in "Jean de Valjean,Cosette"."""
    return not all(
        is_number(cell) for row in rows[1:] for cell in row[2:] if set(cell) & set(signs)
    )


def _tabs_are_spaces(by_tab: list[list[str]], by_space: list[list[str]]) -> bool:
    """Whether tabs and spaces are mixed freely, as against spaces being parts of ids."""
    filled = ([cell for cell in row if cell] for row in by_tab)
    pairs = list(zip(filled, by_space, strict=True))
    if all(is_number(cell) for _, words in pairs[1:] for cell in words) and any(
        SPACE in cell for cells, _ in pairs[1:] for cell in cells[:2]
    ):
        return True
    widths = {len(cells) for cells, _ in pairs} - {1}
    tabbed_agree = all(cells == words for cells, words in pairs if len(cells) > 1)
    return tabbed_agree and any(len(cells) == 1 and len(words) in widths for cells, words in pairs)


def _joins_parts_of_ids(sign: str, by_space: list[list[str]]) -> bool:
    """Whether every row could be two ids with the sign inside, as in "0,1 0,2"."""
    return all(
        len(row) > 1
        and row[0].count(sign) == row[1].count(sign) > 0
        and all(cell == cell.strip(sign) for cell in row[:2])
        for row in by_space
    )


def _is_in_some_ids(sign: str, by_space: list[list[str]]) -> bool:
    """Whether spaces make an even table of which only some rows have the sign."""
    lacking = sum(sign not in "".join(row) for row in by_space[1:])
    return len(set(map(len, by_space))) == 1 and lacking * 10 > len(by_space)
