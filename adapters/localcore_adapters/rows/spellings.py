"""Ids that may not mean what they say: two spellings of one id, and marks for no id."""

import itertools
import re
import shlex
import unicodedata
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from localcore.output.spreadsheet import unguard
from localcore.sources.protocol import DIRECTED
from localcore.textfiles.text import excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.index.ids import FILLER
from localcore_adapters.index.index import Index
from localcore_adapters.rows.sides import LEFT, RIGHT

_NULLS = ["\\N", "NULL", "null", "None", "NaN", "nan", "N/A", "#N/A", "<NA>"]
_FLOAT = re.compile(r"-?(0|[1-9][0-9]{0,30})(\.0+|(\.[0-9]{1,30})?[eE]\+[0-2]?[0-9])")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff"))
_ODD = re.compile(r"\.0+\n|[eE]\+|'[-+=@' \t]|[^\S \n]| \s|\n |[\u200b\u2060\ufeff]")
_MOST_COMPARED = 50_000
_MOST_STRAY_NAMES = 20  # Among numbers, so few are more likely gaps or a row of totals.


def clean(text: str) -> str:
    """The plain spelling: 2 for 2.0, single spaces, composed accents, no spreadsheet guard."""
    if text.isalnum() and text.isascii():
        return text
    text = " ".join(unicodedata.normalize("NFC", unguard(text)).translate(_INVISIBLE).split())
    if _FLOAT.fullmatch(text) and (number := Decimal(text)) == int(number):
        return str(int(number))
    return text


def doubts(index: Index, options: ReadOptions, reading: Mapping[str, Any]) -> Iterator[str]:
    """The warnings that the finished graph calls for."""
    sides = (LEFT, RIGHT) if reading["bipartite"] else ("",)

    def places(text: str) -> list[int]:
        return [place for side in sides if (place := index.position(side + text)) >= 0]

    def has_one_edge(at: int) -> bool:
        degree = int(index.arrays.offsets[at + 1] - index.arrays.offsets[at])
        if degree <= 1 and options.direction in DIRECTED:
            degree += int((index.arrays.targets == at).sum())
        return degree <= 1

    suspect = reading["header_suspect"]
    if suspect and all(has_one_edge(at) for end in suspect[0] for at in places(end)):
        yield suspect[1]
    if options.clean_ids is None and (problem := _second_spelling(index, len(sides[0]))):
        yield f"{problem}; respell with --clean-ids, or keep ids as they are with --no-clean-ids"
    elif options.null is None:
        yield from _strays(index, reading)
    if options.null is None:
        for mark in filter(places, [*_NULLS, *reading["null_suspects"]]):
            yield (
                f"{mark} is read as a vertex, but may mark a missing id; say so with "
                f"--null {shlex.quote(mark)}, or confirm with --null ''"
            )


def _strays(index: Index, reading: Mapping[str, Any]) -> Iterator[str]:
    """Warn of a few ids that are words, where nearly all are numbers."""
    most = min(_MOST_STRAY_NAMES, index.row_count // 10, index.vertex_count // 4)
    if reading["format"] in ("edgelist", "excel") and 0 < index.name_count <= most:
        names = sorted({*next(index.all_names()).texts()} - {*_NULLS, *reading["null_suspects"]})
        if names:
            yield (
                f"nearly all ids are numbers, but not {', '.join(map(excerpt, names[:3]))}; check "
                f"those rows, and give --null {shlex.quote(names[0][:40])} if that marks no id"
            )


def _second_spelling(index: Index, prefix: int) -> str | None:
    """`prefix` is the length of the mark of a side."""
    seen: dict[str, str] = {}
    for name in itertools.islice(_odd_names(index, prefix), _MOST_COMPARED):
        side, bare = name[:prefix], name[prefix:]
        if unguard(bare) != bare:
            return f"the id {excerpt(name)} has the apostrophe that guards a cell in a spreadsheet"
        plain = side + clean(bare)
        other = plain if index.position(plain) >= 0 else seen.setdefault(plain, name)
        if other != name:
            return f"{excerpt(other)} and {excerpt(name)} are read as two vertices, but may be one"
    return None


def _odd_names(index: Index, prefix: int) -> Iterator[str]:
    """Those that `clean` would change. Most batches are ruled out without splitting them."""
    for names in index.all_names():
        text = "\n" + names.words.tobytes().replace(FILLER, b"\n").decode(errors="ignore")
        if text.isascii() and not any(sign in text for sign in ".+' \t"):
            continue
        if _ODD.search(text) or not unicodedata.is_normalized("NFC", text):
            yield from (name for name in names.texts() if clean(name[prefix:]) != name[prefix:])
