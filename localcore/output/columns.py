"""Long columns held as arrays, which can be written without an object for each cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from localcore.kernels.csr import Ints

_FILLER = b"\xff"  # Never occurs in UTF-8.


class CodedColumn(Sequence[Any]):
    """A long column of few values: row i has ``values[codes[i]]``."""

    def __init__(self, values: Sequence[Any], codes: Ints) -> None:
        self.values, self.codes = values, codes

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Any]:
        import numpy as np

        cells: list[Any] = np.fromiter(self.values, object).take(self.codes).tolist()
        return iter(cells)

    def __getitem__(self, at: int | slice) -> Any:
        if isinstance(at, slice):
            return CodedColumn(self.values, self.codes[at])
        return self.values[self.codes[at]]


class DigitsColumn(Sequence[str]):
    """Ids that are plain numbers, 0 or more: row i has ``str(numbers[i])``."""

    def __init__(self, numbers: Ints) -> None:
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[str]:
        return map(repr, self.numbers.tolist())  # A third quicker than `str`.

    def __getitem__(self, at: int | slice) -> Any:
        return DigitsColumn(self.numbers[at]) if isinstance(at, slice) else str(self.numbers[at])

    def joined_with(self, endings: CodedColumn) -> str:
        """The text of all the rows: each row's digits, and then its ending."""
        import numpy as np

        # Rows are built in a matrix of bytes. Filler pads them to one width, and is then removed.
        highest = self.numbers.max(initial=0)
        digits = len(str(highest))
        spelt = [bytes(digits) + ending.encode() for ending in endings.values]
        width = max(map(len, spelt), default=digits)
        table = np.frombuffer(b"".join(row.ljust(width, _FILLER) for row in spelt), np.uint8)
        rows = table.reshape(-1, width).take(endings.codes, axis=0)
        rest = self.numbers.astype(np.min_scalar_type(highest))
        for place in reversed(range(digits)):
            higher = rest // 10
            rows[:, place] = rest - 10 * higher + ord("0")
            if place < digits - 1:
                rows[rest == 0, place] = ord(_FILLER)
            rest = higher
        return rows.tobytes().translate(None, _FILLER).decode()
