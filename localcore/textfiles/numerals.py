"""A column of numbers, in whichever way its spreadsheet spells them."""

import math
import re
from collections.abc import Sequence

from localcore.textfiles.text import excerpt

TRUTH = dict.fromkeys(["true", "yes", "y", "t", "1", "wahr", "vrai", "verdadero"], True)
TRUTH |= dict.fromkeys(["false", "no", "n", "f", "0", "falsch", "faux", "falso"], False)

_SPACES = " \xa0\u202f'\u2019"
_SIGNS = "%$€£¥₹"


class Unreadable(ValueError):
    """The cell at `place` is no number, or could be two."""

    def __init__(self, place: int, problem: str) -> None:
        super().__init__(problem)
        self.place = place


def read_numbers(cells: Sequence[str]) -> list[float]:
    """The whole column has one decimal mark: a point, or else a comma. True is 1, and false 0.

    All the cells may carry the same currency sign, or a per cent sign: 5% is 0.05.
    """
    for sign in _SIGNS:
        if all(_has_sign(cell.strip(), sign) for cell in cells):
            bare = [re.sub(rf"[{sign}]\s*", "", cell) for cell in cells]
            return [value / 100 if sign == "%" else value for value in read_numbers(bare)]
    by_point, by_comma = _read(cells, ".", ","), _read(cells, ",", ".")
    if len(by_point) == len(by_comma) == len(cells):
        # No format writes decimals as both 1.200 and 950, but points between thousands look so.
        grouped = any("." not in cell for cell in cells) and any(
            "." in cell and cell.endswith("0") for cell in map(str.strip, cells)
        )
        for place, cell in enumerate(cells):
            if ("," in cell or grouped) and by_point[place] != by_comma[place]:
                raise Unreadable(
                    place,
                    f"{excerpt(cell)} could be {by_point[place]:.12g} or {by_comma[place]:.12g}; "
                    "write no thousands separator, and decimals with a point in every row",
                )
    values = max(by_point, by_comma, key=len)
    if len(values) < len(cells):
        cell = cells[len(values)]
        if _read([cell], ".", ",") or _read([cell], ",", "."):
            problem = "has another decimal mark than the rows above; use a point throughout"
        else:
            problem = "is not a number; write digits alone, without a unit"
        raise Unreadable(len(values), f"{excerpt(cell)} {problem}")
    return values


def _has_sign(cell: str, sign: str) -> bool:
    at_an_end = cell.lstrip("-+\u2212").startswith(sign) or cell.endswith(sign)
    return at_an_end and cell.count(sign) == 1


def _read(cells: Sequence[str], decimal: str, thousands: str) -> list[float]:
    """As many of the first cells as are numbers with these marks."""
    separators = thousands + _SPACES
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{separators}][0-9]{{3}})+"
    pattern = re.compile(
        rf"[-+\u2212]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    plain = str.maketrans("\u2212" + decimal, "-.", separators)
    values = []
    for cell in map(str.strip, cells):
        if pattern.fullmatch(cell) and math.isfinite(value := float(cell.translate(plain))):
            values.append(value)
        elif len(cell) > 1 and cell.lower() in TRUTH:
            values.append(float(TRUTH[cell.lower()]))
        else:
            break
    return values
