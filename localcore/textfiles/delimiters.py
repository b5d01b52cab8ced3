"""Telling a table's delimiter from its first lines."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

from localcore.textfiles.rows import PADDING, SPACE, Splitter

NAMES = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", SPACE: "space"}

_Table: TypeAlias = list[list[str]]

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
    if not lines:
        return [SPACE]
    if declared := declared_delimiter(lines[0]):
        return [declared]
    for sign in ";|,":
        if "\t" not in lines[0].strip() and is_header(Splitter(sign).split_line(lines[0])):
            return [sign]

    # Only what is outside quotes and comments can tell.
    bare = _QUOTED.sub("q", "\n".join(text[:10_000].rstrip("\r\n") for text in lines))
    lines = [text.partition(" # ")[0].replace('"', "q") for text in bare.split("\n")]
    lines = [text for text in lines if text.strip(PADDING + ",;|")]
    tables = {delimiter: list(map(Splitter(delimiter).split, lines)) for delimiter in NAMES}
    fits = {sign: sum(sum(map(bool, row)) > 1 for row in rows) for sign, rows in tables.items()}
    enough = max(min(len(lines) / 2, fits[SPACE]), 1)
    signs = [sign for sign in NAMES if sign != SPACE and fits[sign] >= enough]
    if not signs:
        return [SPACE]
    best = max(fits[sign] for sign in signs)
    for sign in signs:
        if fits[sign] == best and any(map(is_header, tables[sign][:20])):
            return [sign]
    if "\t" in signs:
        return [SPACE if _tabs_are_spaces(tables["\t"], tables[SPACE]) else "\t"]
    signs = [sign for sign in signs if fits[sign] >= 0.9 * best]
    if len(signs) > 1 and not re.search(r",\S", bare):
        signs = [sign for sign in signs if sign != ","]  # As in "Smith, J.;Doe, K."
    if fits[SPACE] >= best:
        if _is_even_without(signs, tables[SPACE]):
            return [SPACE]
        signs.append(SPACE)
    return _among_rivals({sign: tables[sign] for sign in signs})


def _among_rivals(tables: dict[str, _Table]) -> list[str]:
    """The right delimiter leaves the others out of the first two cells, where the ids are."""
    clean = [sign for sign, rows in tables.items() if not _usually_holds(rows, {*tables} - {sign})]
    if len(clean) == 1 and all(map(is_number, tables[clean[0]][-1][:2])):
        return clean
    for inner, outer in itertools.permutations(tables, 2):
        if inner != SPACE and _joins_parts_of_ids(inner, tables[outer]):
            return [outer, inner]
    signs = [sign for sign in tables if sign != SPACE]
    # After two words, a sign may be a decimal comma or may end a name like "Jean de Valjean".
    later = (cell for row in tables.get(SPACE, [])[1:] for cell in row[2:] if {*cell} & {*signs})
    if len(clean) == 1 and (clean != [SPACE] or all(map(is_number, later))):
        return clean
    return [sign for sign in signs if not _usually_holds(tables[sign], {*signs} - {sign})] or signs


def _usually_holds(rows: _Table, signs: set[str]) -> bool:
    holding = sum(any(sign in cell for cell in row[:2] for sign in signs) for row in rows)
    return holding * 2 > len(rows)


def _tabs_are_spaces(by_tab: _Table, by_space: _Table) -> bool:
    """Whether tabs and spaces are mixed freely, as against spaces being parts of ids."""
    filled = ([cell for cell in row if cell] for row in by_tab)
    pairs = list(zip(filled, by_space, strict=True))
    all_numbers = all(is_number(cell) for words in by_space[1:] for cell in words)
    if all_numbers and any(SPACE in cell for cells in by_tab[1:] for cell in cells[:2]):
        return True
    tabbed = [(cells, words) for cells, words in pairs if len(cells) > 1]
    widths = {len(cells) for cells, _ in tabbed}
    some_lack_tabs = any(len(cells) == 1 and len(words) in widths for cells, words in pairs)
    is_aligned = (
        widths == {2} and len({tuple(map(bool, row[:2])) for row in by_tab if any(row[1:])}) > 1
    )
    return all(cells == words for cells, words in tabbed) and (some_lack_tabs or is_aligned)


def _joins_parts_of_ids(sign: str, rows: _Table) -> bool:
    """Whether every row could be two ids with the sign inside, as in "0,1 0,2"."""
    return all(
        len(row) > 1
        and row[0].count(sign) == row[1].count(sign) > 0
        and all(cell == cell.strip(sign) for cell in row[:2])
        for row in rows
    )


def _is_even_without(signs: list[str], by_space: _Table) -> bool:
    """Whether spaces make an even table, of which many rows have none of the signs."""
    lacking = sum({*"".join(row)}.isdisjoint(signs) for row in by_space)
    return len(set(map(len, by_space))) == 1 and lacking * 10 > len(by_space)
