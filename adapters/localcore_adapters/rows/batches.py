"""A table's rows in bulk, as its source hands them to the pipeline."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localcore.errors import SourceError
from localcore.sources.rows import Rows
from localcore.textfiles.delimiters import number_in
from localcore_adapters.index.chunks import Kind
from localcore_adapters.index.ids import NAMED, Ids
from localcore_adapters.rows.spellings import BLANKS
from localcore_adapters.rows.values import is_zero, spelling

Cells: TypeAlias = Ids | NDArray[Any] | Sequence[object]
"""One column of some rows. An array may be masked."""


class Batch(NamedTuple):
    """Some rows. The ends of a row that is not `kept` are vertices, but no edge."""

    ends: Ids
    """Pairs end to end, with "" for an empty cell."""
    weights: NDArray[np.float64] | None = None
    """NaN where a row has none."""
    kept: NDArray[np.bool_] | None = None
    kind: Kind = "arcs"
    own_rows: Callable[[NDArray[np.bool_]], Rows] | None = None
    """Gives the marked rows with every column."""


def batch_of(
    tails: Cells, heads: Cells, weights: Cells | None = None, kept: NDArray[np.bool_] | None = None
) -> Batch:
    ends = Ids.paired(ids_of(tails), ids_of(heads))
    return Batch(ends, None if weights is None else weights_of(weights), kept)


def ids_of(cells: Cells) -> Ids:
    if isinstance(cells, Ids):
        return cells
    if not isinstance(cells, np.ndarray) or cells.dtype.kind not in "iuf":
        values: Any = cells.tolist() if isinstance(cells, np.ndarray) else cells
        if (kinds := {*map(type, values)}) == {int}:
            with suppress(OverflowError):
                return ids_of(np.fromiter(values, np.int64, len(values)))
        return Ids.from_texts(values if kinds <= {str} else [*map(spelling, values)])
    numbers, exact = np.ma.filled(cells, 0), 10**18
    is_empty = np.ma.getmaskarray(cells) | (numbers != numbers)
    is_plain = ~is_empty & (numbers >= 0)
    if numbers.dtype.kind == "f":
        exact = 2 ** (int(np.finfo(numbers.dtype).nmant) + 1)
        is_plain &= numbers == np.trunc(numbers)
        if numbers.itemsize < 8 and (np.abs(numbers) >= exact).any():
            raise SourceError(
                f"the ids are {numbers.dtype} and reach {exact:,}, so they have lost digits and "
                "vertices may have merged; export them again as integers or text",
                fatal=True,
            )
    is_plain &= numbers < np.uint64(exact)
    ids = Ids(np.where(is_plain, numbers, 0).astype(np.uint64))
    if is_plain.all():
        return ids
    others = np.ma.masked_array(numbers, is_empty)[~is_plain]
    return ids.replaced(
        np.flatnonzero(~is_plain), Ids.from_texts([*map(spelling, others.tolist())])
    )


def weights_of(cells: Cells) -> NDArray[np.float64]:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        return np.asarray(np.ma.filled(cells.astype(np.float64), np.nan))
    ids = ids_of(cells)
    weights, texts = ids.numbers.astype(np.float64), ids.names.texts()
    values = {text: _weight(text) for text in {*texts}}
    weights[ids.numbers == NAMED] = np.array([*map(values.get, texts)], np.float64)
    return weights


def _weight(text: str) -> float:
    """Any other word than false, such as true, counts as 1."""
    return np.nan if text in BLANKS else 0 if is_zero(text) else number_in(text) or 1
