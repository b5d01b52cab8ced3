"""Graphs that are already in memory: data frames, arrays of pairs, sparse matrices and igraph's.

`tables` and `graphs` turn each kind of source into `Arcs`,
and `adapter` sorts those into lists. Nothing is written to disk.
"""

from typing import Any

from localcore.sources.protocol import Options, check_options, direction_of
from localcore.sources.registry import library_of
from localcore_adapters.memory.frames import graphs, tables
from localcore_adapters.memory.frames.adapter import FrameAdapter
from localcore_adapters.rows.options import ROW_OPTIONS, RowOptions


def open_source(source: Any, options: Options) -> FrameAdapter:
    """The adapter for a copy of the edges as they are now."""
    direction, library = direction_of(options, takes_all=True), library_of(source)
    if library == "igraph":
        check_options(options, ["direction", "weight"], "an igraph graph")
        arcs = graphs.from_igraph(source, RowOptions.parse(options))
    elif library == "scipy":
        check_options(options, ["direction", "bipartite", "weight"], "a sparse matrix")
        arcs = graphs.from_sparse(source, RowOptions.parse(options))
    else:
        check_options(options, ROW_OPTIONS, "a frame or an array")
        arcs = tables.from_table(source, RowOptions.parse(options))
    return FrameAdapter(arcs, direction)
