"""Picking rows out of a frame or an array, which keeps its library and its types."""

from typing import Any

import numpy as np

from localcore.sources.rows import IsWanted, Rows, WriteRows
from localcore_adapters.index.ids import Ids
from localcore_adapters.memory.frames.columns import is_edge_index
from localcore_adapters.rows.rules import Rules
from localcore_adapters.rows.sieve import Positions, Sieve
from localcore_adapters.rows.table import Table


def copy_rows(
    frame: Any,
    table: Table,
    rules: Rules,
    ids: Ids,
    seed: int,
    is_wanted: IsWanted,
    write: WriteRows,
) -> None:
    """`frame` is from `collected`, and `ids` are its vertices."""
    sieve = Sieve(rules, Positions(ids.keys(seed), seed), is_wanted, write)
    marks = [sieve.wanted(batch) for batch in sieve.rows(table)] if table.sample else []
    rows = np.flatnonzero(np.concatenate([np.empty(0, np.bool_), *marks]))
    if isinstance(frame, np.ndarray):
        picked = frame[:, rows] if is_edge_index(frame) else frame[rows]
    else:
        picked = (frame[rows] if len(rows) else frame.head(0)).to_native()
    write(Rows(table.names, len(rows), list, frame=picked))
