"""What a table's cells mean, as its sample shows. The options overrule the sample."""

from __future__ import annotations

import re
import shlex
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from localcore.textfiles.delimiters import is_number
from localcore.textfiles.text import excerpt
from localcore_adapters.rows import sides, spellings, weighing
from localcore_adapters.rows.ends import choose_ends
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.spellings import NULLS, NULLS_AMONG_NUMBERS, tidy, whole
from localcore_adapters.rows.table import Pair, Table
from localcore_adapters.rows.values import is_zero

_MOST_STRAYS = 20  # So few words among numbers are more likely gaps than ids.
_WHOLE = re.compile(r"-?[0-9]+")
_RESPELT = "an id such as {} may have another spelling; keep ids as they are with --no-clean-ids"
_ZEROS = "it may list every pair, with zero for no edge; give --skip-zeros or --no-skip-zeros"


class NeedsScan(Exception):
    """A row shows that look-ups could miss others. The text names the flag that settles it."""


@dataclass(frozen=True)
class Rules:
    """How rows become arcs. Each pair of values has one for each end."""

    options: RowOptions
    ends: Pair = (0, 1)
    weight: int | None = None
    """The column in which a zero means that the row is no edge."""
    is_two_sided: bool = False
    is_numeric: tuple[bool, ...] = (False, False)
    is_whole: tuple[bool, ...] = (False, False)
    """Whether 2.0 is 2."""
    is_untidy: bool = False
    lowers_hexadecimal: bool = False
    own_nulls: tuple[str, ...] = ()
    needs_scan: str | None = None
    """Why look-ups cannot apply these rules, if they cannot."""

    def nulls(self, end: int) -> tuple[str, ...]:
        """The texts that stand for an empty cell."""
        if "" in self.options.null:
            return self.options.null
        among_numbers = NULLS_AMONG_NUMBERS if self.is_numeric[end] else ()
        return "", *self.options.null, *self.own_nulls, *among_numbers

    def id_of(self, text: str, end: int) -> str:
        """The id in a cell, or "" if it holds none."""
        if text in self.nulls(end):
            return ""
        if self.is_untidy or self.options.clean_ids:
            text = tidy(text)
        if self.is_whole[end] or self.options.clean_ids:
            text = whole(text)
        if self.options.ignore_case or (self.lowers_hexadecimal and spellings.is_hexadecimal(text)):
            text = text.lower()
        return "" if text in self.nulls(end) else text

    def met(self, texts: Iterable[str], end: int) -> list[str]:
        """The ids in the cells that a look-up found. Raises `NeedsScan` if one casts doubt."""
        ids = []
        for text in texts:
            if text in self.nulls(end):
                text = ""
            elif not text.isdecimal():
                self._check_met(text, end)
            ids.append(text)
        return ids

    def _check_met(self, text: str, end: int) -> None:
        is_odd = tidy(text) != text or spellings.is_damaged(text)
        if self.id_of(text, end) != text or (is_odd and self.options.clean_ids is None):
            raise NeedsScan(_RESPELT.format(excerpt(text)))
        if self.is_numeric[end] and not is_number(text) and "" not in self.options.null:
            raise NeedsScan(_strays([text]))


def judge(table: Table, options: RowOptions, ends: Pair | None = None) -> Rules:
    """The rules that the sample calls for, or a refusal. `ends` are chosen unless given."""
    ends = ends or choose_ends(table, options)
    columns = [table.column(place) for place in ends]
    # BioGRID writes "-" for an id that it lacks.
    is_biogrid = all("interactor" in table.name(place).lower() for place in ends)
    rules = Rules(options, ends, own_nulls=(*NULLS, "-") if is_biogrid else NULLS)
    if options.split is None:
        _refuse_lists(table, columns)
    elif options.split:
        columns = [
            [v for c in cells for v in spellings.listed(c, options.split)] for cells in columns
        ]
    rules = _with_kinds(table, rules, columns)
    tails, heads = ({rules.id_of(c, end) for c in {*cells}} for end, cells in enumerate(columns))
    for ids in (tails, heads) if options.bipartite else (tails | heads,):
        rules = reviewed(table, rules, ids - {""})
    rules = replace(rules, needs_scan=_why_spellings_need_a_scan(rules, columns))
    pairs = [(rules.id_of(u, 0), rules.id_of(v, 1)) for u, v in zip(*columns, strict=False)]
    pairs = [pair for pair in pairs if all(pair) and not options.split]
    return _with_zeros(table, _with_sides(table, rules, pairs), pairs)


def reviewed(table: Table, rules: Rules, ids: Collection[str]) -> Rules:
    """The rules that leave each of these vertices one spelling, or a refusal."""
    options = rules.options
    if options.clean_ids is not False and (
        lost := min(filter(spellings.is_damaged, ids), default="")
    ):
        raise table.refusal(
            f"the id {lost} was saved as a float or rounded, and has lost digits, so vertices may "
            "have merged; export the ids again as text, or accept them with --no-clean-ids"
        )
    if all(rules.is_numeric):
        words = sorted(text for text in ids if not is_number(text))
        if 0 < len(words) <= _MOST_STRAYS and "" not in options.null:
            raise table.refusal(_strays(words))
        if len(words) > _MOST_STRAYS:
            return replace(rules, is_numeric=(False, False), is_whole=(False, False))
        if all(rules.is_whole) and not all(map(_WHOLE.fullmatch, {*ids}.difference(words))):
            return replace(rules, is_whole=(False, False))
    for mark in spellings.DOUBTFUL_NULLS:
        if mark in ids and "" not in options.null:
            raise table.refusal(
                f"{mark!r} may be an id or mark an empty cell; {_null_flags([mark])}"
            )
    return rules if options.clean_ids is False else _with_one_spelling(table, rules, ids)


def _with_one_spelling(table: Table, rules: Rules, ids: Collection[str]) -> Rules:
    groups = defaultdict(list)
    for text in sorted(ids):
        groups[spellings.loosest(text)].append(text)
        if text.startswith("'") and not tidy(text).startswith("'"):  # As our CSV output guards it.
            rules = replace(rules, is_untidy=True)
    keeps_case = table.keeps_case or rules.options.ignore_case is False
    for texts in (texts for texts in groups.values() if texts[1:]):
        tidied = sorted({*map(tidy, texts)})
        if len(tidied) < len(texts):
            rules = replace(rules, is_untidy=True)
        spelt = sorted({*map(whole, tidied)})
        if len(spelt) < len(tidied) and any(rules.is_numeric):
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


def _with_kinds(table: Table, rules: Rules, columns: list[list[str]]) -> Rules:
    """Tell which columns hold numbers. Refuses a few words among them."""
    marks = {*rules.nulls(0), *NULLS_AMONG_NUMBERS}
    values = [{*map(tidy, {*cells})} - marks for cells in columns]
    numbers = [{*filter(is_number, found)} for found in values]
    all_numbers = numbers[0] | numbers[1]
    for cells, found, numeric in zip(columns, values, numbers, strict=True):
        words = found - numeric
        is_few = 0 < len(words) <= min(_MOST_STRAYS, len(all_numbers) // 4, len(numeric))
        if is_few and 2 * sum(c in words for c in cells) < len(cells):
            if "" not in rules.options.null:
                raise table.refusal(_strays(sorted(words)))
            found -= words
    # Beside as few codes like 007, NA is a code too.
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
    return replace(rules, is_numeric=tuple(is_numeric), is_whole=tuple(is_whole))


def _with_sides(table: Table, rules: Rules, pairs: list[tuple[str, str]]) -> Rules:
    if rules.options.bipartite is not None:
        return replace(rules, is_two_sided=rules.options.bipartite)
    tally = sides.Tally.of(pairs)
    verdict = sides.must_part(table, rules.ends, tally, all(rules.is_numeric))
    if verdict is None and table.is_whole:
        raise table.refusal(sides.doubt(table, rules.ends))
    may_collide = sides.say_two_kinds(table, rules.ends) and all(rules.is_numeric)
    if verdict is None or (may_collide and not (verdict or table.is_whole or tally.avoids_loops)):
        return replace(rules, needs_scan=sides.doubt(table, rules.ends))
    return replace(rules, is_two_sided=verdict)


def _with_zeros(table: Table, rules: Rules, pairs: list[tuple[str, str]]) -> Rules:
    if rules.options.skip_zeros is False:
        return rules
    weight = weighing.weight_column(table, rules.ends)
    if rules.options.skip_zeros and weight is None and table.sample:
        raise table.refusal("no column looks like weights; name it 'weight', or drop --skip-zeros")
    if rules.options.skip_zeros or weight is None:
        return replace(rules, weight=weight)
    if not (zeros := sum(map(is_zero, table.column(weight)))):
        return rules
    proper = {pair for pair in pairs if rules.is_two_sided or pair[0] != pair[1]}
    tails, heads = ({pair[end] for pair in pairs} for end in (0, 1))
    grid = len(tails) * len(heads) - (0 if rules.is_two_sided else len(tails & heads))
    if not table.is_whole:
        may_be_matrix = 3 * len(proper) > grid or 2 * zeros > len(pairs)
        return replace(rules, weight=weight, needs_scan=_ZEROS) if may_be_matrix else rules
    count = len(tails | heads)
    is_triangle = not rules.is_two_sided and 2 * len({*map(frozenset, proper)}) == count**2 - count
    is_matrix = min(len(tails), len(heads)) > 1 and (len(proper) == grid or is_triangle)
    return replace(rules, weight=weight) if is_matrix else rules


def _why_spellings_need_a_scan(rules: Rules, columns: list[list[str]]) -> str | None:
    """A look-up finds an id only as it is spelt."""
    for option in "split", "ignore_case", "clean_ids":
        if getattr(rules.options, option) and (option == "split" or not all(rules.is_numeric)):
            return f"--{option.replace('_', '-')} must see every id; drop it"
    try:
        for end, cells in enumerate(columns):
            rules.met(dict.fromkeys(cells), end)
    except NeedsScan as why:
        return str(why)
    return None


def _refuse_lists(table: Table, columns: list[list[str]]) -> None:
    """Refuse cells whose parts are ids of their own, unlike those of "Doe, J"."""
    ids = {*columns[0], *columns[1]} - {""}
    for sign in ",;|":
        cells = sorted(text for text in ids if sign in text)
        lists = [spellings.listed(text, sign) for text in cells]
        known = [part in ids for parts in lists for part in parts]
        is_ragged = sign != "," and len({*map(len, lists)}) > 1 and any(known)
        is_bracketed = cells and all(text.startswith(("['", '["')) for text in cells)
        if 2 * sum(known) > len(known) or is_ragged or is_bracketed:
            raise table.refusal(
                f"the cell {excerpt(cells[0])} seems to list several ids; make each an edge with "
                f"--split '{sign}', or read it as one id with --split ''"
            )


def _strays(words: list[str]) -> str:
    shown = ", ".join(map(excerpt, words[:3]))
    return f"the ids are numbers, but for {shown}; {_null_flags(words[:3])}"


def _null_flags(marks: list[str]) -> str:
    flags = " ".join(f"--null {shlex.quote(mark[:40])}" for mark in marks)
    return f"give {flags} for an empty cell, or --null '' for a vertex"
