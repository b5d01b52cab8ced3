"""The rows of all vertices from the arrays, as blocks of columns.

Each row counts its own list as its one fetch.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from localcore.engine.arrays.whole import WholeArrays, shown
from localcore.output.columns import CodedColumn
from localcore.output.progress import progress
from localcore.records import CoreChange, CoreMember, Row, from_columns

if TYPE_CHECKING:
    from localcore.kernels.csr import Ints

R = TypeVar("R", bound=Row | CoreChange | CoreMember)
Block: TypeAlias = dict[str, Sequence[Any]]
"""Many rows, as a column for each field of their record."""

_ROWS, _ROWS_WHEN_INDUCED = 1 << 16, 1024


def cores(whole: WholeArrays) -> Iterator[Block]:
    whole.cores()  # Before the rows' progress is shown.
    for positions in positions_of_all(whole):
        yield core_block(whole, positions, fetches=1)


def core_block(whole: WholeArrays, positions: Ints, fetches: int) -> Block:
    block = _block(
        whole, positions, {"lower": whole.cores()[positions]}, exact=True, fetches=fetches
    )
    return block | {"upper": block["lower"]}


def estimates(whole: WholeArrays, delta: int, induced: bool) -> Iterator[Block]:
    k_hat = whole.all_k_hat(delta)
    if induced:
        whole.cores()  # A ball whose bound has reached the core number needs no more work.
    for positions in positions_of_all(whole, _ROWS_WHEN_INDUCED if induced else _ROWS):
        values = {"k_hat": k_hat[positions]}
        if induced:
            values["k_breve"] = whole.k_breve(positions, delta)[0]
        yield _block(whole, positions, values, delta=delta, k_breve=None, fetches=1)


def records(record: type[R], block: Block) -> list[R]:
    """The block's rows. A field with no column gets its default."""
    columns = (block.get(field.name, repeat(field.default)) for field in dataclasses.fields(record))
    return from_columns(record, len(block["vertex"]), columns)


def positions_of_all(whole: WholeArrays, at_once: int = _ROWS) -> Iterator[Ints]:
    import numpy as np

    with progress("Vertices", whole.size) as advance:
        for start in range(0, whole.size, at_once):
            yield (positions := np.arange(start, min(start + at_once, whole.size)))
            advance(len(positions))


def _block(
    whole: WholeArrays, positions: Ints, values: dict[str, Ints], **constants: object
) -> Block:
    """Vertices with the same degree and `values` share a code, which makes them quick to write."""
    import numpy as np

    from localcore.kernels.sorting import distinct_rows

    values = {"degree": whole.strengths(positions), **values}
    numbers = {field: whole.as_numbers(column) for field, column in values.items()}
    keys = list(numbers.values())
    if whole.weights is not None:  # Sums of weights may not fit in 32 bits, and their ranks do.
        keys = [np.unique(column, return_inverse=True)[1] for column in keys]
    examples, codes = distinct_rows(keys)
    constants |= {"status": "ok"}
    table: dict[str, Sequence[object]] = {
        field: [value] * len(examples) for field, value in constants.items()
    }
    table |= {field: shown(column[examples]) for field, column in numbers.items()}
    coded = {field: CodedColumn(column, codes) for field, column in table.items()}
    return {"vertex": whole.vertices(positions), **coded}
