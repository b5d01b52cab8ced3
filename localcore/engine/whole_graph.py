"""Answers for every vertex of a source that has arrays, as chunks of columns."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Any, TypeAlias

from localcore.engine.session import Session
from localcore.output.progress import progress
from localcore.sources.protocol import GraphArrays

if TYPE_CHECKING:
    from numpy.typing import NDArray

Columns: TypeAlias = dict[str, list[Any]]

_ROWS = 1 << 15
_ROWS_WHEN_INDUCED = 1024


def decompose(arrays: GraphArrays) -> NDArray[Any]:
    """Every vertex's core number."""
    from localcore.kernels.decomposition import core_numbers

    with progress("Decomposing", len(arrays.offsets) - 1) as advance:
        return core_numbers(arrays.offsets, arrays.targets, advance)


def propagate(arrays: GraphArrays, delta: int) -> NDArray[Any]:
    """Every vertex's `k_hat`."""
    from localcore.kernels.rounds import k_hat_all

    with progress("Propagating", delta * (len(arrays.offsets) - 1)) as advance:
        return k_hat_all(arrays.offsets, arrays.targets, delta, advance)


async def core_columns(session: Session) -> AsyncIterator[Columns]:
    """The fields of `CoreNumber`. Each row counts its own list as its one fetch."""
    arrays = await session.client.all_arrays()
    cores = decompose(arrays)
    async for positions, columns in _chunks(session, arrays, _ROWS):
        values = cores[positions].tolist()
        yield columns | {"lower": values, "upper": values, "exact": [True] * len(values)}


async def estimate_columns(session: Session, delta: int, induced: bool) -> AsyncIterator[Columns]:
    """The fields of `Estimate`. Each row counts its own list as its one fetch."""
    from localcore.kernels.balls import k_breve_some

    arrays = await session.client.all_arrays()
    k_hat = propagate(arrays, delta)
    cores = decompose(arrays) if induced else None
    async for positions, columns in _chunks(
        session, arrays, _ROWS_WHEN_INDUCED if induced else _ROWS
    ):
        k_breve: list[int | None] = [None] * len(positions)
        if induced:
            values, _ = k_breve_some(arrays.offsets, arrays.targets, positions, delta, cores)
            k_breve = values.tolist()
        yield columns | {
            "delta": [delta] * len(positions),
            "k_hat": k_hat[positions].tolist(),
            "k_breve": k_breve,
        }


async def _chunks(
    session: Session, arrays: GraphArrays, rows: int
) -> AsyncIterator[tuple[NDArray[Any], Columns]]:
    import numpy as np

    size = len(arrays.offsets) - 1
    with progress("Vertices", size) as advance:
        for start in range(0, size, rows):
            await asyncio.sleep(0)  # Lets Ctrl-C in.
            positions = np.arange(start, min(start + rows, size))
            session.stats.requests += len(positions)
            columns: Columns = {
                "vertex": arrays.ids.vertices(positions),
                "degree": np.diff(arrays.offsets[start : start + rows + 1]).tolist(),
                "fetches": [1] * len(positions),
                "status": ["ok"] * len(positions),
            }
            yield positions, columns
            advance(len(positions))
