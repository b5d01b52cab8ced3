"""What a table's cells mean. `judging` decides that, and look-ups and the pipeline apply it."""

from __future__ import annotations

import shlex
from collections.abc import Iterable
from dataclasses import dataclass

from localcore.output.spreadsheet import unguard
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.text import excerpt
from localcore_adapters.rows import spellings
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.spellings import NULLS_AMONG_NUMBERS, tidy, ungrouped, whole
from localcore_adapters.rows.table import Pair

_RESPELT = "an id such as {} may have another spelling; keep ids as they are with --no-clean-ids"


class NeedsScan(Exception):
    """A row shows that look-ups could miss others. The text names the flag that settles it."""


@dataclass(frozen=True)
class Rules:
    """How rows become arcs. `is_numeric` and `is_whole` have a value for each end."""

    options: RowOptions
    ends: Pair = (0, 1)
    weight: int | None = None
    """The column of weights. Without the option `weight`, it is read only for its zeros."""
    is_two_sided: bool = False
    adds_pairs: bool = False
    """Whether the table calls its rows undirected, so the weights of a,b and b,a add up."""
    is_numeric: tuple[bool, ...] = (False, False)
    has_negative_ids: bool = False
    """Whether the sample or the options show that -1 is a vertex."""
    is_whole: tuple[bool, ...] = (False, False)
    """Whether 2.0 is 2."""
    unguards: bool = False
    """Whether '@a is @a."""
    is_untidy: bool = False
    ungroups: bool = False
    """Whether 1,029 is 1029."""
    lowers_hexadecimal: bool = False
    weight_forms: tuple[str, ...] = ()
    """Those of the weights' `Notation`."""
    own_nulls: tuple[str, ...] = ()
    needs_scan: str | None = None
    """Why look-ups cannot apply these rules, if they cannot."""

    @property
    def has_arcs(self) -> bool:
        """Whether the order of a row's ends can matter."""
        return not (self.is_two_sided or self.adds_pairs)

    @property
    def skips_zeros(self) -> bool:
        """Whether a row whose weight is zero is no edge."""
        return bool(
            self.options.skip_zeros or (self.weight is not None and not self.options.weight)
        )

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
        if self.unguards or self.options.clean_ids:
            text = unguard(text)
        if self.is_untidy or self.options.clean_ids:
            text = tidy(text)
        if self.ungroups:
            text = ungrouped(tidy(text))
        if self.is_whole[end] or self.options.clean_ids:
            text = whole(text)
        if self.options.ignore_case or (self.lowers_hexadecimal and spellings.is_hexadecimal(text)):
            text = text.lower()
        return "" if text in self.nulls(end) else text

    def vertex(self, asked: str) -> str:
        """The vertex that a user means, who may spell it as some row does."""
        respells = self.unguards or self.is_untidy or self.ungroups or self.lowers_hexadecimal
        if not (respells or self.options.clean_ids or self.options.ignore_case):
            return asked
        side, text = (asked[:1], asked[1:]) if self.is_two_sided else ("", asked)
        return side + (self.id_of(text, side == "R") or text)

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
        is_odd = ungrouped(tidy(unguard(text))) != text or spellings.is_damaged(text)
        if self.id_of(text, end) != text or (is_odd and self.options.clean_ids is None):
            raise NeedsScan(_RESPELT.format(excerpt(text)))
        if self.is_numeric[end] and not is_number(text) and "" not in self.options.null:
            raise NeedsScan(stray_words([text]))
        may_be_none = self.is_numeric[end] and not self.has_negative_ids
        if may_be_none and spellings.NUMBER_FOR_NONE.fullmatch(text):
            raise NeedsScan(doubtful_mark(text))


def doubtful_mark(mark: str) -> str:
    return f"{mark!r} may be an id or mark an empty cell; {_null_flags([mark])}"


def stray_words(words: list[str]) -> str:
    shown = ", ".join(map(excerpt, words[:3]))
    return f"the ids are numbers, but for {shown}; {_null_flags(words[:3])}"


def _null_flags(marks: list[str]) -> str:
    flags = " ".join(f"--null {shlex.quote(mark[:40])}" for mark in marks)
    return f"give {flags} for an empty cell, or --null '' for a vertex"
