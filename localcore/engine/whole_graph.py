"""Answers from the arrays of a source that has them, for either kind of support."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from localcore.engine.session import Session
from localcore.engine.threads import parallel_map
from localcore.output.columns import CodedColumn, DigitsColumn
from localcore.output.progress import progress
from localcore.records import CoreNumber
from localcore.sources.protocol import GraphArrays

if TYPE_CHECKING:
    from localcore.kernels.csr import Ints, Lists

Columns: TypeAlias = dict[str, Sequence[Any]]

_ROWS = 1 << 16
_ROWS_WHEN_INDUCED = 1024


class WholeArrays:
    """Chooses the kernels, and keeps what whole passes have found."""

    def __init__(self, arrays: GraphArrays, is_directed: bool) -> None:
        self.offsets, self.targets, self.ids = arrays.offsets, arrays.targets, arrays.ids
        self.size, self.is_directed = len(arrays.offsets) - 1, is_directed
        self.known_cores: Ints | None = None
        self._k_hat: tuple[int, Ints] | None = None
        self._lists_read = 0

    @classmethod
    async def of(cls, session: Session) -> WholeArrays:
        return cls(await session.client.all_arrays(), session.client.is_directed)

    @cached_property
    def dependents(self) -> Lists | None:
        """None where support is symmetric."""
        if not self.is_directed:
            return None
        from localcore.kernels.directed import transposed

        return transposed(self.offsets, self.targets)

    def cores(self) -> Ints:
        from localcore.kernels.decomposition import core_numbers

        if self.known_cores is None:
            with progress("Decomposing", self.size) as advance:
                self.known_cores = core_numbers(
                    self.offsets, self.targets, advance, self.dependents
                )
        return self.known_cores

    def vertices(self, positions: Ints) -> Sequence[Any]:
        """An index whose ids are all plain numbers has them as `numbers`."""
        numbers = getattr(self.ids, "numbers", None)
        if numbers is None:
            return self.ids.vertices(positions)
        return DigitsColumn(numbers[positions])

    def degrees(self, positions: Ints) -> list[int]:
        degrees: list[int] = (self.offsets[positions + 1] - self.offsets[positions]).tolist()
        return degrees

    def rows(self, positions: Ints) -> list[CoreNumber]:
        columns = (
            self.ids.vertices(positions),
            self.degrees(positions),
            self.cores()[positions].tolist(),
        )
        return [
            CoreNumber(x, degree, k, k, True, 0, "ok")
            for x, degree, k in zip(*columns, strict=True)
        ]

    def all_k_hat(self, delta: int) -> Ints:
        from localcore.kernels.rounds import k_hat_all

        if self._k_hat is None or self._k_hat[0] != delta:
            with progress("Propagating", delta * self.size) as advance:
                values = k_hat_all(
                    self.offsets, self.targets, delta, advance, self.dependents, parallel_map
                )
            self._k_hat, self._lists_read = (delta, values), 0
        return self._k_hat[1]

    def k_hat(self, positions: Ints, delta: int) -> tuple[Ints, int]:
        """With how many lists were read for it."""
        from localcore.kernels.rounds import k_hat_some

        is_known = self._k_hat is not None and self._k_hat[0] == delta
        # Past `size`, the batches so far have read as much as whole passes would.
        if is_known or self.is_directed or self._lists_read > self.size:
            return self.all_k_hat(delta)[positions], len(positions)
        values, read = k_hat_some(self.offsets, self.targets, positions, delta)
        self._lists_read += read // (delta + 1)
        return values, read

    def k_breve(self, positions: Ints, delta: int) -> tuple[Ints, int]:
        from localcore.kernels.balls import k_breve_some
        from localcore.kernels.directed import k_breve_directed

        if self.is_directed:
            values = k_breve_directed(self.offsets, self.targets, positions, delta, self.cores())
            return values, len(positions)
        return k_breve_some(self.offsets, self.targets, positions, delta, self.known_cores)


async def core_columns(session: Session) -> AsyncIterator[Columns]:
    """The fields of `CoreNumber`. Each row counts its own list as its one fetch."""
    whole = await WholeArrays.of(session)
    cores = whole.cores()
    async for positions in _blocks(session, whole, _ROWS):
        columns = _columns(whole, positions, {"lower": cores[positions]}, exact=True)
        yield columns | {"upper": columns["lower"]}


async def estimate_columns(session: Session, delta: int, induced: bool) -> AsyncIterator[Columns]:
    """The fields of `Estimate`. Each row counts its own list as its one fetch."""
    whole = await WholeArrays.of(session)
    k_hat = whole.all_k_hat(delta)
    if induced:
        whole.cores()  # They save time.
    async for positions in _blocks(session, whole, _ROWS_WHEN_INDUCED if induced else _ROWS):
        values = {"k_hat": k_hat[positions]}
        if induced:
            values["k_breve"] = whole.k_breve(positions, delta)[0]
        yield _columns(whole, positions, values, delta=delta, k_breve=None)


async def _blocks(session: Session, whole: WholeArrays, rows: int) -> AsyncIterator[Ints]:
    import numpy as np

    with progress("Vertices", whole.size) as advance:
        for start in range(0, whole.size, rows):
            await asyncio.sleep(0)  # Lets Ctrl-C in.
            positions = np.arange(start, min(start + rows, whole.size))
            session.stats.requests += len(positions)
            yield positions
            advance(len(positions))


def _columns(
    whole: WholeArrays, positions: Ints, values: dict[str, Ints], **constants: object
) -> Columns:
    """Vertices with the same degree and `values` share a code, which makes them quick to write."""
    from localcore.kernels.csr import spans
    from localcore.kernels.sorting import distinct_rows

    values = {"degree": spans(whole.offsets, positions)[1], **values}
    examples, codes = distinct_rows(list(values.values()))
    constants |= {"fetches": 1, "status": "ok"}
    table = {field: [value] * len(examples) for field, value in constants.items()}
    table |= {field: column[examples].tolist() for field, column in values.items()}
    coded = {field: CodedColumn(column, codes) for field, column in table.items()}
    return {"vertex": whole.vertices(positions), **coded}
