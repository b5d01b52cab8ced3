"""Doubts that several formats share: weights of zero, and fewer rows than are declared."""

import re

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.scan import Table

_ZERO = re.compile(r"[-+]?(0+([.,]0*)?|\.0+)([eE][-+]?0+)?")


class Zeros:
    """Rows whose weight is zero: skipped if the user says so, and else edges with one warning."""

    def __init__(self, options: ReadOptions, reading: Reading, column: int | None) -> None:
        self._skips = options.skip_zeros
        self._reading = reading
        self.column = None if options.skip_zeros is False else column

    def may_be_in(self, table: Table) -> bool:
        """Whether these rows must go through `skips` one by one."""
        return self.column is not None and table.may_hold_zero(self.column)

    def skips(self, line: int, cells: list[str]) -> bool:
        column = self.column
        if column is None or column >= len(cells) or not _ZERO.fullmatch(cells[column]):
            return False
        return self.found_in(f"line {line}")

    def found_in(self, row: str) -> bool:
        """Call when `row` has a weight of zero. Warns once, unless such rows are skipped."""
        if not self._skips and self.column is not None:
            self._reading.warnings.append(
                f"{row} has a weight of zero in column {self.column + 1}, and such rows count as "
                "edges; leave them out with --skip-zeros, or confirm with --no-skip-zeros"
            )
            self.column = None
        return bool(self._skips)


def cut_short(
    file: TextFile, options: ReadOptions, reading: Reading, problem: str, *, refuse: bool = False
) -> None:
    """Tell that there is less than the file declares. Refuse where the format makes that sure."""
    if options.allow_short:
        return
    advice = "it seems cut short, so get a whole copy, or confirm with --allow-short"
    if refuse:
        raise file.error(None, f"{problem}; {advice}")
    reading.warnings.append(f"{problem}; {advice}")
