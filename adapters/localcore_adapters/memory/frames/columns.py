"""The columns of a frame or an array, and the numbering of the ids in one."""

from __future__ import annotations

import itertools
import logging
import math
import sys
from collections import defaultdict
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localcore.errors import UsageError
from localcore.kernels.sorting import distinct_with_places
from localcore.sources.protocol import Vertex
from localcore_adapters.index.ids import Ints

_AT_ONCE = 1 << 18

logger = logging.getLogger("localcore")


class Numbered(NamedTuple):
    """Each row's place in `ids`. An id may be None, and may be there twice."""

    ids: list[Vertex]
    codes: Ints


class Column:
    """A narwhals series, or a numpy array that may be masked."""

    def __init__(self, name: str, values: Any) -> None:
        self.name, self._values = name, values
        self._is_array = isinstance(values, np.ndarray)

    def __len__(self) -> int:
        return len(self._values)

    def texts(self, rows: list[int]) -> list[str]:
        """For weighing: "" where there is no id."""
        some = Column(self.name, self._values[rows])
        is_null, values = some._split()
        cells = map(as_id, _as_list(values))
        ids = (None if null else next(cells) for null in is_null.tolist())
        return ["" if vertex is None else str(vertex)[:200] for vertex in ids]

    def has_zero(self) -> bool:
        numbers = _as_numbers(self._split()[1])
        return numbers is not None and bool((numbers == 0).any())

    def numbered(self) -> Numbered:
        is_null, values = self._split()
        numbers = _as_numbers(values)
        if numbers is not None and numbers.dtype.kind == "f":
            numbers = self._whole(numbers)
        ids, codes = self._hashed(values) if numbers is None else _sorted(numbers)
        if not is_null.any():
            return Numbered(ids, codes)
        with_gaps = np.full(len(is_null), len(ids), np.int32)
        with_gaps[~is_null] = codes
        return Numbered([*ids, None], with_gaps)

    def _split(self) -> tuple[NDArray[np.bool_], Any]:
        """Which cells are empty, and the others."""
        values = self._values
        if self._is_array:
            is_null, values = np.ma.getmaskarray(values), np.ma.getdata(values)
            if values.dtype.kind == "f":
                is_null = is_null | np.isnan(values)
        else:
            is_null = np.asarray(values.is_null().to_numpy(), np.bool_)
        if is_null.any():
            values = values[~is_null] if self._is_array else values.drop_nulls()
        return is_null, values

    def _whole(self, numbers: NDArray[Any]) -> NDArray[Any] | None:
        """A frame with a gap stores the number 7 as 7.0."""
        largest = float(np.abs(numbers).max(initial=0))
        if largest > 2.0 ** (int(np.finfo(numbers.dtype).nmant) + 1):
            logger.warning(
                "the column %r holds ids as floats that are too large to be exact, so some may "
                "have merged; load it as integers that may be null, or as text",
                self.name,
            )
        is_whole = largest < 2**63 and (numbers == np.trunc(numbers)).all()
        return numbers.astype(np.int64) if is_whole else None

    def _hashed(self, values: Any) -> Numbered:
        place_of: dict[Any, int] = defaultdict(itertools.count().__next__)
        codes = np.empty(len(values), np.int32)
        try:
            for start in range(0, len(values), _AT_ONCE):
                cells = _as_list(values[start : start + _AT_ONCE])
                codes[start : start + len(cells)] = list(map(place_of.__getitem__, cells))
        except TypeError:
            raise UsageError(
                f"the column {self.name!r} holds lists or records, not ids; explode it to a row "
                "for each edge, or give the option columns"
            ) from None
        return Numbered(list(map(as_id, place_of)), codes)


def columns_of(table: Any) -> list[Column]:
    """An array's columns have the name "", unless it is structured. A named index comes last."""
    if isinstance(table, np.ndarray):
        return _array_columns(table)
    import narwhals

    if type(table).__module__.startswith("pyarrow") and hasattr(table, "schema"):
        table = sys.modules["pyarrow"].table(table)  # Also a batch, or a stream of them.
    if hasattr(type(table), "to_frame"):  # A series, whose index may hold the ends.
        table = table.to_frame()
    try:
        frame: Any = narwhals.from_native(table)
        frame = frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    except (TypeError, narwhals.exceptions.DuplicateError) as error:
        raise UsageError(
            f"this {type(table).__name__} cannot be read ({str(error).splitlines()[0]}); pass a "
            "frame with a column for each end of an edge, each under a name of its own"
        ) from error
    columns = [Column(str(name), frame.get_column(name)) for name in frame.columns]
    if (index := narwhals.maybe_get_index(frame)) is not None:  # Where groupby puts the ends.
        columns += (
            Column(str(name), narwhals.from_native(index.to_frame().iloc[:, at], series_only=True))
            for at, name in enumerate(index.names)
            if name is not None and name not in frame.columns
        )
    return columns


def as_id(cell: Any) -> Vertex:
    """Python's own value, with 7 for 7.0, and None for an empty cell."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, float | Decimal):
        is_whole = math.isfinite(cell) and cell == int(cell)
        return int(cell) if is_whole else None if math.isnan(cell) else cell
    pandas = sys.modules.get("pandas")
    is_empty = cell == "" if isinstance(cell, str) else pandas is not None and cell is pandas.NA
    vertex: Vertex = None if is_empty else cell
    return vertex


def _array_columns(array: NDArray[Any]) -> list[Column]:
    if array.ndim == 1 and array.dtype.names:
        return [Column(name, array[name]) for name in array.dtype.names]
    if array.ndim != 2:
        raise UsageError(f"an array of shape {array.shape} is no list of edges; make it (m, 2)")
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    if len(array) == 2 and array.shape[1] > 3:  # An edge in each column, as in an edge_index.
        array = array.T
    return [Column("", column) for column in array.T]


def _as_list(values: Any) -> list[Any]:
    return values.tolist() if isinstance(values, np.ndarray) else list(values.to_list())


def _as_numbers(values: Any) -> NDArray[Any] | None:
    """None unless they are integers or floats that numpy can hold."""
    if not isinstance(values, np.ndarray):
        kind = values.dtype
        if not (kind.is_integer() or kind.is_float()) or "128" in str(kind):
            return None
        values = values.to_numpy()
    return values if values.dtype.kind in "iuf" else None


def _sorted(numbers: NDArray[Any]) -> Numbered:
    if not len(numbers):
        return Numbered([], np.empty(0, np.int32))
    lowest = int(numbers.min())
    keys = numbers.astype(np.uint64) - np.uint64(lowest % 2**64)
    if (highest := int(keys.max())) < 4 * len(keys):  # Dense enough for a table of all.
        is_used = np.zeros(highest + 1, np.bool_)
        is_used[places := keys.view(np.int64)] = True
        codes = (np.cumsum(is_used, dtype=np.int32) - 1)[places]
        used = np.flatnonzero(is_used).tolist()
    else:
        unique, codes = distinct_with_places(keys)
        used = unique.tolist()
    return Numbered([lowest + key for key in used], codes)
