"""Keeping a spreadsheet from running a CSV cell as a formula, in a way that can be undone."""

import re
from collections.abc import Iterable

# Text that already looks guarded gets one more apostrophe, so that `unguard` is exact.
_FORMULA = re.compile(r"[' ]*[-+=@\t\r\n]")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SIGNS = "-+=@\t\r\n"


def guard(cell: str) -> str:
    """`cell`, after an apostrophe if a spreadsheet would run it. Plain numbers are left alone."""
    return "'" + cell if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unguard(cell: str) -> str:
    """The inverse of `guard`."""
    return cell[1:] if cell.startswith("'") and guard(cell[1:]) == cell else cell


def surely_safe(cells: Iterable[str]) -> bool:
    """A quick test for a whole column: if true, `guard` would change none of `cells`."""
    text = "".join(cells)
    return not any(sign in text for sign in _SIGNS)
