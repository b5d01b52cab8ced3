"""The columns of a frame or an array, as cells that the pipeline takes."""

from __future__ import annotations

import numbers
import sys
from typing import Any

import numpy as np

from localcore.errors import UsageError
from localcore.sources.protocol import Vertex
from localcore.textfiles.values import spelling
from localcore_adapters.rows.batches import Cells


class Column:
    """A narwhals series, or a numpy array that may be masked.

    The pipeline takes ids as text. `objects` has the text of each that is neither text nor a whole
    number, such as a tuple, so that it can get its type back.
    """

    def __init__(self, name: str, values: Any, objects: dict[Vertex, str]) -> None:
        self.name, self._values, self._objects = name, values, objects
        self.has_text = self.has_lists = False
        self.holds_ids = True

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, rows: slice) -> Cells:
        # Arrow takes no slice with a step.
        values = self._values[[*range(len(self))[rows]] if rows.step else rows]
        if not isinstance(values, np.ndarray):
            kind, is_null = values.dtype, np.asarray(values.is_null().to_numpy(), np.bool_)
            is_number = (kind.is_integer() or kind.is_float()) and "128" not in str(kind)
            present = values.drop_nulls() if is_null.any() else values
            if is_number:
                present = present.to_numpy()
            else:
                present = np.fromiter(present.to_list(), object, len(present))
            values = np.zeros(len(is_null), present.dtype)
            values[~is_null] = present
            values = np.ma.masked_array(values, is_null)
        if values.dtype.kind == "f" and self.holds_ids:
            for fraction in np.unique(values[values != np.trunc(values)]).tolist():
                self._text(fraction)
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
            return values
        cells = values.tolist()
        kinds = {*map(type, cells)}
        self.has_text |= any(issubclass(kind, str) for kind in kinds)
        return cells if kinds == {str} else [*map(self._text, cells)]

    def _text(self, cell: Any) -> str:
        cell = cell.item() if isinstance(cell, np.generic) else cell
        if cell is getattr(sys.modules.get("pandas"), "NA", None):
            return ""
        text = spelling(cell)
        is_whole = isinstance(cell, numbers.Number) and text.removeprefix("-").isdecimal()
        if isinstance(cell, str) or is_whole or not text:
            return text
        try:
            # Two objects may print alike, and a number must stay one for the checks.
            unique = text if isinstance(cell, numbers.Number) else f"{text} #{len(self._objects)}"
            return self._objects.setdefault(cell, unique)
        except TypeError:
            self.has_lists = True
            return ""


def collected(table: Any) -> Any:
    """An array as it is, and anything else as an eager narwhals frame."""
    if isinstance(table, np.ndarray):
        return table
    import narwhals

    if type(table).__module__.startswith("pyarrow") and hasattr(table, "schema"):
        table = sys.modules["pyarrow"].table(table)  # Also a batch, or a stream of them.
    if hasattr(type(table), "to_frame"):  # A series, whose index may hold the ends.
        table = table.to_frame()
    try:
        frame: Any = narwhals.from_native(table)
        return frame.collect() if isinstance(frame, narwhals.LazyFrame) else frame
    except (TypeError, narwhals.exceptions.DuplicateError) as error:
        raise UsageError(
            f"this {type(table).__name__} cannot be read ({str(error).splitlines()[0]}); pass a "
            "frame with a column for each end of an edge, each under a name of its own"
        ) from error


def is_edge_index(array: Any) -> bool:
    """Whether it has an edge in each column."""
    return bool(array.ndim == 2 and len(array) == 2 and array.shape[1] > 3)


def columns_of(frame: Any, objects: dict[Vertex, str]) -> list[Column]:
    """An array's columns have the name "", unless it is structured. A named index comes last."""
    if isinstance(frame, np.ndarray):
        return [Column(name, values, objects) for name, values in _array_columns(frame)]
    import narwhals

    columns = [Column(str(name), frame.get_column(name), objects) for name in frame.columns]
    if (index := narwhals.maybe_get_index(frame)) is not None:  # Where groupby puts the ends.
        columns += (
            Column(
                str(name),
                narwhals.from_native(index.to_frame().iloc[:, at], series_only=True),
                objects,
            )
            for at, name in enumerate(index.names)
            if name is not None and name not in frame.columns
        )
    return columns


def _array_columns(array: Any) -> list[tuple[str, Any]]:
    if array.ndim == 1 and array.dtype.names:
        return [(name, array[name]) for name in array.dtype.names]
    if array.ndim != 2:
        raise UsageError(f"an array of shape {array.shape} is no list of edges; make it (m, 2)")
    array = np.asarray(array) if isinstance(array, np.matrix) else array
    if is_edge_index(array):
        array = array.T
    return [("", column) for column in array.T]
