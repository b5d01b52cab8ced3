"""What a table's ids show: marks of empty cells, second spellings, damage and lists."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import chain, islice, permutations

from localcore.errors import SourceError
from localcore.textfiles.text import excerpt
from localcore_adapters.rows import spellings
from localcore_adapters.rows.rules import Rules, doubtful_mark, stray_words
from localcore_adapters.rows.spellings import NULLS_AMONG_NUMBERS, tidy, ungrouped, whole
from localcore_adapters.rows.table import Table

_MOST_STRAYS = 20  # So few words among numbers are more likely gaps than ids.
_WHOLE, _PADDED = re.compile(r"-?[0-9]+"), re.compile(r"0[0-9]{1,30}")


def with_kinds(table: Table, rules: Rules, columns: list[list[str]]) -> Rules:
    """The rules with `is_numeric` and `is_whole` set. Refuses a few words among numbers."""
    marks = {*rules.nulls(0), *NULLS_AMONG_NUMBERS}
    values = [{*map(tidy, {*cells})} - marks for cells in columns]
    numbers = [{*filter(spellings.is_numeral, found)} for found in values]
    all_numbers = numbers[0] | numbers[1]
    are_few = 3 * len((values[0] | values[1]) - all_numbers) <= len(all_numbers)
    for cells, found, numeric in zip(columns, values, numbers, strict=True):
        words = found - numeric
        is_few = 0 < len(words) <= min(_MOST_STRAYS, len(numeric) // (1 if are_few else 4))
        if is_few and 2 * sum(c in words for c in cells) <= len(cells):
            if "" not in rules.options.null:
                raise table.refusal(stray_words(sorted(words)))
            found -= words
    # Among a few codes such as 007, a mark such as NA is more likely a code than a gap.
    used_marks = {*columns[0], *columns[1]}.intersection(NULLS_AMONG_NUMBERS)
    are_codes = len(all_numbers) <= len(used_marks) and any(
        re.match(r"0\d", v) for v in all_numbers
    )
    is_numeric = [
        (found or values[0] | values[1]) <= all_numbers and bool(all_numbers) and not are_codes
        for found in values
    ]
    is_whole = [
        numeric and all(_WHOLE.fullmatch(whole(v)) for v in found)
        for numeric, found in zip(is_numeric, values, strict=True)
    ]
    if rules.options.clean_ids is False or (all(is_numeric) and not all(is_whole)):
        is_whole = [False, False]
    has_negative = "" in rules.options.null or any(number[0] == "-" for number in all_numbers)
    return replace(
        rules, is_numeric=tuple(is_numeric), is_whole=tuple(is_whole), has_negative_ids=has_negative
    )


def refuse_lost_zeros(table: Table, columns: list[list[str]]) -> None:
    """Refuse ids such as 007 in one column, if the other has only spellings such as 7."""
    for one, other in permutations(map(set, columns)):
        padded = sorted(text for text in one if _PADDED.fullmatch(text))
        twins = [text for text in padded if str(int(text)) in other and str(int(text)) not in one]
        if twins[2:] and not any(map(_PADDED.fullmatch, other)):
            raise table.refusal(
                f"one column has {twins[-1]} and the other {int(twins[-1])}, so it may have lost "
                "its leading zeros; export both as text, or keep them apart with --no-clean-ids"
            )


def reviewed(table: Table, rules: Rules, ids: Collection[str]) -> Rules:
    """The rules that leave each of these vertices one spelling, or a refusal."""
    options = rules.options
    damaged = [*filter(spellings.is_damaged, ids), *spellings.rounded_by_a_spreadsheet(ids)]
    if damaged and options.clean_ids is not False:
        raise table.refusal(
            f"the id {min(damaged)} was saved as a float or rounded, and has lost digits, so "
            "vertices may have merged; export the ids again as text, or accept them with "
            "--no-clean-ids"
        )
    if all(rules.is_numeric):
        words = sorted(text for text in ids if not spellings.is_numeral(text))
        if 0 < len(words) <= _MOST_STRAYS and "" not in options.null:
            raise table.refusal(stray_words(words))
        if "" not in options.null and (mark := _number_for_none(table, rules, ids)):
            raise table.refusal(doubtful_mark(mark))
        if len(words) > _MOST_STRAYS:
            return replace(rules, is_numeric=(False, False), is_whole=(False, False))
        if all(rules.is_whole) and not all(map(_WHOLE.fullmatch, {*ids}.difference(words))):
            return replace(rules, is_whole=(False, False))
    for mark in spellings.DOUBTFUL_NULLS:
        if mark in ids and "" not in options.null:
            raise table.refusal(doubtful_mark(mark))
    return rules if options.clean_ids is False else _with_one_spelling(table, rules, ids)


def _number_for_none(table: Table, rules: Rules, ids: Collection[str]) -> str | None:
    """A lone negative id such as -1 or -999, or a 0 among the parents that is no row's id."""
    tails, heads = ([*map(whole, table.column(place))] for place in rules.ends)
    negative = [text for text in ids if text[0] == "-"]
    if len(negative) == 1 and spellings.NUMBER_FOR_NONE.fullmatch(mark := negative[0]):
        is_a_vertex = mark in tails and (
            mark in heads or (tails.count(mark) == 1 and not table.names)
        )
        return None if is_a_vertex else mark
    is_keyed = table.name(rules.ends[0]).lower() == "id" and len({*tails}) == len(tails)
    return "0" if is_keyed and "0" in ids and "0" in {*heads} - {*tails} else None


def _with_one_spelling(table: Table, rules: Rules, ids: Collection[str]) -> Rules:
    groups = defaultdict(list)
    for text in sorted(ids):
        groups[spellings.loosest(text)].append(text)
    if spellings.are_guarded(ids):
        rules = replace(rules, unguards=True)
    if "" in groups:  # A cell of spaces is empty.
        rules = replace(rules, is_untidy=True)
    keeps_case = table.keeps_case or rules.options.ignore_case is False
    for texts in (texts for texts in groups.values() if texts[1:]):
        tidied = sorted({*map(tidy, texts)})
        if len(tidied) < len(texts):
            rules = replace(rules, is_untidy=True)
        plain = {*map(ungrouped, tidied)}
        if len(plain) < len(tidied):
            rules = replace(rules, ungroups=True)
        spelt = {*map(whole, plain)}
        if len(spelt) < len(plain) and any(rules.is_numeric):
            raise table.refusal(
                f"{excerpt(tidied[0])} and {excerpt(tidied[1])} may be one id; join them with "
                "--clean-ids, or keep them apart with --no-clean-ids"
            )
        if len(spelt) == 1 or keeps_case:
            continue
        if spellings.is_hexadecimal(tidied[0]):
            rules = replace(rules, lowers_hexadecimal=True)
        elif not (keeps_case := spellings.are_codes(ids)):
            raise table.refusal(
                f"{excerpt(tidied[0])} and {excerpt(tidied[1])} differ only in letter case; join "
                "them with --ignore-case, or keep them apart with --no-ignore-case"
            )
    return rules


def refuse_lists(table: Table, columns: list[list[str]]) -> None:
    """Refuse cells whose parts are ids of their own, unlike those of "Doe, J"."""
    ids = {*columns[0], *columns[1]} - {""}
    for sign in ",;| ":
        cells = sorted(text for text in ids if sign in text.strip())
        lists = [spellings.listed(text, sign) for text in cells]
        uses = Counter(part for parts in lists for part in parts)
        known = sum(count for part, count in uses.items() if part in ids)
        # Lists have many lengths, and their parts recur. So do those of "Lyon, Rhône, France",
        # but each in its own place.
        lasts = {parts[-1] for parts in lists}
        is_unordered = 5 * len(lasts.intersection(parts[0] for parts in lists)) > len(lasts) + 10
        is_prose = sign == " " or (any(", " in text for text in cells) and not is_unordered)
        lengths = {*map(len, lists)}
        is_ragged = len(lengths) > 1 or (is_unordered and lengths != {2})
        is_ragged &= known > 0 or 1.5 * len(uses) <= uses.total()
        is_ragged &= sign in ";|" or not is_prose
        is_bracketed = cells and all(text.startswith(("['", '["')) for text in cells)
        if known > (0.9 if sign == " " else 0.5) * uses.total() or is_ragged or is_bracketed:
            raise _list_refusal(table, cells[0], sign)


def refuse_rare_lists(table: Table, batches: Callable[[], Iterable[list[str]]]) -> None:
    """Among all the vertices, refuse those that are other vertices with a sign between them."""
    signed = (ids for ids in batches() if any(map("".join(ids).__contains__, ";|,")))
    some = [*islice(filter(re.compile("[;|,]").search, chain.from_iterable(signed)), 1000)]
    for sign in ";|,":
        cells = [text for text in some if sign in text]
        parts = {part for text in cells for part in text.split(sign)}
        known = sum(len(parts.intersection(ids)) for ids in batches()) if parts else 0
        if known > 0.9 * len(parts):
            raise _list_refusal(table, cells[0], sign)


def _list_refusal(table: Table, cell: str, sign: str) -> SourceError:
    return table.refusal(
        f"the cell {excerpt(cell)} seems to list several ids; make each an edge with "
        f"--split '{sign}', or read it as one id with --split ''"
    )
