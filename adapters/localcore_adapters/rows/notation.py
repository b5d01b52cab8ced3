"""How a column writes its numbers. Only its other cells can tell what 1,500 or 1.500 means."""

import re
from collections.abc import Iterable

from localcore.textfiles.delimiters import is_number, number_in

DOUBTFUL = re.compile(r"\+?[1-9][0-9]{0,2}([.,])[0-9]{3}")

_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([.,'\u2019\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?"
)
_COMMAS, _POINTS, _DECIMAL_COMMA = "1,000.5", "1.000,5", "0,5"
_SIGNS: dict[tuple[str, ...], tuple[str, str]] = {
    (): (".", ""),
    (_COMMAS,): (".", ","),
    (_DECIMAL_COMMA,): (",", ""),
    (_POINTS,): (",", "."),
    (_DECIMAL_COMMA, _POINTS): (",", "."),
}
"""By a column's forms: the signs of its decimals and its thousands. Others prove neither."""


class Notation:
    """`forms` has an example of each form seen that plain numbers, such as 1000.5, lack."""

    def __init__(self, forms: Iterable[str] = ()) -> None:
        self.forms = tuple(forms)

    def learn(self, texts: Iterable[str]) -> None:
        self.forms = tuple(sorted({*self.forms, *filter(None, map(_form_of, texts))}))

    def value_of(self, text: str) -> float | None:
        """None if it is no number, or if its point or comma may or may not mark thousands."""
        if doubtful := DOUBTFUL.fullmatch(text := text.strip()):
            decimal, thousands = _SIGNS.get(self.forms, ("", ""))
            if doubtful[1] != thousands:
                return number_in(text) if doubtful[1] == decimal else None
        grouped = _GROUPED.fullmatch(text)
        return number_in(text.replace(grouped[1], "") if grouped else text)


def _form_of(text: str) -> str | None:
    if DOUBTFUL.fullmatch(text := text.strip()):
        return None
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] in ",.":
        return _COMMAS if grouped[1] == "," else _POINTS
    return _DECIMAL_COMMA if "," in text and (grouped or is_number(text)) else None
