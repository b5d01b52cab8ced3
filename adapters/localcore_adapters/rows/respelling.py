"""`Rules.id_of` for many cells at once: arrays pick out the few that Python must look at."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from localcore.output.spreadsheet import guard
from localcore_adapters.index.ids import FILLER, NAMED, Ids, Ints
from localcore_adapters.rows import spellings
from localcore_adapters.rows.rules import Rules

_NOT_ASCII = bytes(range(0x80, 0xF8))
_UNTIDY = bytes(range(33)) + b"'" + _NOT_ASCII
_CAPITALS = bytes(range(ord("A"), ord("Z") + 1))
_NOT_IN_NUMBERS = bytes(byte for byte in range(0xF8) if byte not in b"0123456789.,eE+-")
_FLOATS = re.compile(rf"\|({spellings.FLOAT})(?=\|)")
_THOUSANDS = re.compile(r"\|[0-9]{1,3}[,. '][0-9]{3}")
_MOST_TELLING = 2000  # The most ids of one kind that are reviewed.


def respelt(ids: Ids, ends: NDArray[np.uint8], rules: Rules) -> tuple[Ids, NDArray[np.bool_]]:
    """The ids in some cells, and which cells hold one. `ends` tells each cell's column."""
    if len(ids.names.sizes):
        is_whole = np.array(rules.is_whole) | bool(rules.options.clean_ids)
        if is_whole.any():
            ids = _without_point_zero(ids, is_whole[ends])
        if (is_odd := _may_change(ids, rules, is_whole.any())).any():
            places = np.flatnonzero(ids.numbers == NAMED)[is_odd]
            texts = ids.names.take(np.flatnonzero(is_odd)).texts()
            cells = [*zip(texts, ends[places].tolist(), strict=True)]
            found = {cell: rules.id_of(*cell) for cell in {*cells}}
            ids = ids.replaced(places, Ids.from_texts([*map(found.__getitem__, cells)]))
    if not (len(ids.names.sizes) or rules.options.null):
        return ids, np.ones(len(ends), np.bool_)
    is_null = ids.among(rules.nulls(0))
    if rules.nulls(1) != rules.nulls(0):
        is_null = np.where(ends, ids.among(rules.nulls(1)), is_null)
    return ids, ~is_null


def _without_point_zero(ids: Ids, is_whole: NDArray[np.bool_]) -> Ids:
    """Turn 7.0 into 7 on arrays: pandas writes a whole column so, and Python would be slow."""
    if b"." not in (data := ids.names.words.tobytes()) or b".0" + FILLER not in data:
        return ids
    places, (starts, stops) = np.flatnonzero(ids.numbers == NAMED), ids.names.spans()
    octets = np.frombuffer(data, np.uint8)
    is_float = (octets[stops - 2] == ord(".")) & (octets[stops - 1] == ord("0"))
    is_float &= is_whole[places] & (stops - starts < 18)  # Longer ones may have lost digits.
    numbers = Ids.from_spans(data, starts[is_float], stops[is_float] - 2).numbers
    return ids.replaced(places[is_float][numbers < NAMED], Ids(numbers[numbers < NAMED]))


def _may_change(ids: Ids, rules: Rules, has_floats: np.bool_) -> NDArray[np.bool_]:
    """Marks the names that `Rules.id_of` may spell otherwise."""
    names, signs = ids.names, b""
    if (rules.is_untidy or rules.options.clean_ids) and names.holding(_UNTIDY).any():
        joined = names.words.tobytes().replace(FILLER, b"|").decode(errors="surrogatepass")
        signs += _UNTIDY * spellings.may_be_untidy("|" + joined)
    if rules.options.ignore_case or rules.lowers_hexadecimal:
        signs += _CAPITALS + _NOT_ASCII
    if rules.unguards:
        signs += b"'"
    if rules.ungroups:
        signs += b",. '" + _NOT_ASCII
    found = names.holding(signs)
    if has_floats and (is_pointed := names.holding(b".,+")).any():
        found |= is_pointed & ~names.holding(_NOT_IN_NUMBERS)
    return found


def split_cells(pairs: Ids, sign: str) -> tuple[Ids, Ints]:
    """Each pair of the ids that a row's two cells list, and the row of each."""
    cells = [spellings.listed(text, sign) for text in pairs.texts()]
    rows = [[*itertools.product(*ends)] for ends in zip(cells[0::2], cells[1::2], strict=True)]
    ids = Ids.from_texts([text for found in rows for pair in found for text in pair])
    return ids, np.arange(len(rows)).repeat([*map(len, rows)])


def telling_ids(batches: Callable[[], Iterable[list[str]]], rules: Rules) -> set[str]:
    """The few ids that `reviewing.reviewed` must see.

    They are some words, marks of empty cells, damaged numbers, and ids that may be spelt twice.
    """
    words: list[str] = []
    odd: list[str] = []
    hashes = []
    for ids in batches():
        unusual = itertools.filterfalse(re.compile(r"-?[0-9]+").fullmatch, ids)
        words += itertools.islice(unusual, _MOST_TELLING - len(words))
        odd += {" ", *spellings.DOUBTFUL_NULLS}.intersection(ids)
        joined = f"|{'|'.join(ids)}|"
        odd += re.findall(r"\|(-[0-9]+)(?=\|)", joined)[:2]
        if rules.options.clean_ids is False:
            continue
        floats = _FLOATS.findall(joined)
        odd += itertools.islice(filter(spellings.is_damaged, floats), 1)
        for sign in "'=+-@" if re.search(r"\|['=+@-]", joined) else "":
            odd += itertools.islice((v for v in ids if v[0] == sign and guard(v) != v), 10)
        is_plain = not (floats or _THOUSANDS.search(joined) or spellings.may_be_untidy(joined))
        loosen = str.lower if is_plain else spellings.loosest
        hashes.append(np.fromiter(map(hash, map(loosen, ids)), np.int64, len(ids)))
    ordered = np.sort(np.concatenate([np.empty(0, np.int64), *hashes]))
    if len(twins := ordered[1:][ordered[1:] == ordered[:-1]][: 50 * _MOST_TELLING]):
        for ids, keys in zip(batches(), hashes, strict=True):
            odd += itertools.compress(ids, np.isin(keys, twins).tolist())
    return {*words, *odd}
