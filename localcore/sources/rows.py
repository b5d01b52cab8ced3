"""A table's own rows, as an adapter's `copy_rows` hands them over."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from localcore.kernels.csr import Ints

JSON_LINES = "{}"
"""In place of a delimiter: each line is a JSON value."""


class Lines(NamedTuple):
    """Whole lines in UTF-8."""

    delimiter: str
    header: bytes
    data: bytes


@dataclass(frozen=True)
class Rows:
    """Some rows with every column. The last three fields have them in the source's own form."""

    names: Sequence[str]
    count: int
    columns: Callable[[], Sequence[Sequence[Any]]]
    is_text: bool = False
    """Whether the cells are text because the source has no types."""
    lines: Lines | None = None
    query: str | None = None
    """For DuckDB."""
    frame: Any = None


IsWanted: TypeAlias = "Callable[[Ints, Ints], NDArray[np.bool_]]"
"""Tells which arcs are wanted, from the positions of their tails and heads in the arrays."""
WriteRows: TypeAlias = Callable[[Rows], None]
