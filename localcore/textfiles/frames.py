"""Users' frames and series, of pandas, polars or pyarrow, as plain lists."""

from collections.abc import Hashable
from typing import Any

import narwhals as nw

from localcore.errors import UsageError
from localcore.textfiles.tables import id_column
from localcore.textfiles.text import excerpt
from localcore.textfiles.values import EXACT_FLOATS


def columns_of(table: Any) -> dict[str, list[Any]] | None:
    """A frame's columns, or a series as one column, with None for each empty cell.

    The result is None for any other object.
    """
    if hasattr(table, "to_pylist") and not hasattr(type(table), "columns"):
        return {"": table.to_pylist()}  # narwhals takes only pyarrow's chunked arrays.
    if hasattr(type(table), "columns") and getattr(getattr(table, "index", None), "name", None):
        table = table.reset_index(allow_duplicates=True)  # pandas often keeps ids in the index.
    try:
        found = nw.from_native(table, allow_series=True, pass_through=True)
    except nw.exceptions.DuplicateError:
        raise UsageError("two columns of the frame have one name; rename or drop one") from None
    if isinstance(found, nw.LazyFrame):
        found = found.collect()
    if isinstance(found, nw.Series):
        return {"": _cells(found)}
    if isinstance(found, nw.DataFrame):
        return {str(name): _cells(found.get_column(name)) for name in found.columns}
    return None


def vertices_of(table: Any) -> Any:
    """The ids in a series, or in a frame's column of ids. Any other object is returned as it is."""
    if (columns := columns_of(table)) is None:
        return table
    return as_ids(columns[id_heading(list(columns))])


def id_heading(headings: list[str]) -> str:
    """The frame's only column, or the one that is named as ids are."""
    if (at := 0 if len(headings) == 1 else id_column(headings)) is None:
        raise UsageError(
            f"cannot tell which of the frame's columns ({', '.join(map(excerpt, headings[:8]))}) "
            "has the ids; pass that column, or name it 'vertex'"
        )
    return headings[at]


def as_ids(cells: list[Any]) -> list[Hashable]:
    """pandas turns whole numbers into floats beside an empty cell, so 7.0 is read as 7."""
    if None in cells:
        raise UsageError(f"row {cells.index(None) + 1} has no id; drop the empty cells")
    if not all(isinstance(cell, float) and cell.is_integer() for cell in cells):
        return cells
    if any(abs(cell) >= EXACT_FLOATS for cell in cells):
        raise UsageError("the ids are floats too large to be exact; read them as text or integers")
    return list(map(int, cells))


def _cells(series: nw.Series[Any]) -> list[Any]:
    pairs = zip(series.to_list(), series.is_null().to_list(), strict=True)
    return [None if is_null or cell != cell else cell for cell, is_null in pairs]
