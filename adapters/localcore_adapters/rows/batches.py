"""A table's rows in bulk, as its source hands them to the pipeline."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localcore.errors import SourceError
from localcore.kernels.sorting import distinct_with_places
from localcore.sources.rows import Rows
from localcore.textfiles.values import is_zero, spelling, too_large
from localcore_adapters.index.chunks import Kind
from localcore_adapters.index.ids import FILLER, NAMED, Ids, Names
from localcore_adapters.rows.notation import Notation
from localcore_adapters.rows.spellings import BLANKS

Cells: TypeAlias = Ids | NDArray[Any] | Sequence[object]
"""One column of some rows. An array may be masked."""

_PLAIN_NUMBERS = b"0123456789.eE+-"


class Batch(NamedTuple):
    """Some rows. The ends of a row that is not `kept` are vertices, but no edge."""

    ends: Ids
    """Pairs end to end, with "" for an empty cell."""
    weights: Cells | None = None
    kept: NDArray[np.bool_] | None = None
    kind: Kind = "arcs"
    own_rows: Callable[[NDArray[np.bool_]], Rows] | None = None
    """Gives the marked rows with every column."""
    lines: Sequence[int | None] | None = None
    label: str | None = None
    """The file of those lines, where a source has several."""


def batch_of(
    tails: Cells, heads: Cells, weights: Cells | None = None, kept: NDArray[np.bool_] | None = None
) -> Batch:
    return Batch(Ids.paired(ids_of(tails), ids_of(heads)), weights, kept)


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
            raise SourceError(too_large(numbers.dtype, exact), fatal=True)
    is_plain &= numbers < np.uint64(exact)
    ids = Ids(np.where(is_plain, numbers, 0).astype(np.uint64))
    if is_plain.all():
        return ids
    others = np.ma.masked_array(numbers, is_empty)[~is_plain]
    return ids.replaced(
        np.flatnonzero(~is_plain), Ids.from_texts([*map(spelling, others.tolist())])
    )


def weights_of(cells: Cells, notation: Notation) -> NDArray[np.float64]:
    """NaN for a cell that is no number. `notation` learns from the cells."""
    if isinstance(cells, list | tuple) and {*map(type, cells)} <= {int, float}:
        with suppress(OverflowError):
            return np.array(cells, np.float64)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf":
        if cells.dtype.kind == "f" and cells.itemsize < 8:  # A float32 of 0.1 means one tenth too.
            few, at = np.unique(np.ma.filled(cells, np.nan), return_inverse=True)
            return few.astype(str).astype(np.float64)[at]
        return np.asarray(np.ma.filled(cells.astype(np.float64), np.nan))
    ids = ids_of(cells)
    weights, names = ids.numbers.astype(np.float64), ids.names
    if len(names.words) == len(names.sizes) > 0:  # Short texts are few, so each is parsed once.
        words, places = distinct_with_places(names.words)
        values = _parsed(Names(words, names.sizes[: len(words)]), notation)[places]
    else:
        values = _parsed(names, notation)
    weights[ids.numbers == NAMED] = values
    return weights


def _parsed(names: Names, notation: Notation) -> NDArray[np.float64]:
    data = names.words.tobytes()
    if not (notation.forms or data.translate(None, _PLAIN_NUMBERS + FILLER)):
        words = data.replace(FILLER, b" ").split()
        with suppress(ValueError):  # A cell is empty, or only has the signs of a number.
            return np.fromiter(map(float, words), np.float64, len(names.sizes))
    notation.learn(texts := names.texts())
    return np.array([*map(notation.value_of, texts)], np.float64)


def zeros_of(cells: Cells, blanks_too: bool) -> NDArray[np.bool_]:
    """Which cells are zero or false, or else blank."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
        values = np.ma.filled(cells.astype(np.float64), np.nan)
        return np.asarray((values == 0) | (blanks_too & np.isnan(values)))
    ids = ids_of(cells)
    zeros: NDArray[np.bool_] = ids.numbers == 0
    texts = ids.names.texts()
    found = {text: is_zero(text) or (blanks_too and text in BLANKS) for text in {*texts}}
    zeros[ids.numbers == NAMED] = [*map(found.get, texts)]
    return zeros


def text_at(cells: Cells, row: int) -> str:
    if isinstance(cells, Ids):
        return cells.first(row + 1)[-1]
    cell = cells[row]
    if cell is np.ma.masked:
        return ""
    return str(cell) if isinstance(cell, np.generic) else spelling(cell)
