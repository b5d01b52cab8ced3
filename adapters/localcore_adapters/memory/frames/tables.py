"""From a frame or an array, with a row for each edge, to its arcs."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from localcore.errors import UsageError
from localcore.sources.protocol import Options, Vertex
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import typed
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.memory.frames.adapter import Arcs
from localcore_adapters.memory.frames.columns import Column, Numbered, columns_of
from localcore_adapters.rows import sides, weighing
from localcore_adapters.rows.weighing import Pair, Rows

_MOST_WEIGHED = 200  # Columns.

logger = logging.getLogger("localcore")


def from_table(table: Any, given: Options) -> Arcs:
    options, columns = ReadOptions.parse(given), columns_of(table)
    label = f"the {type(table).__name__}"
    if len(columns) < 2:
        raise UsageError(f"{label} needs two columns, one for each end of an edge")
    names = [column.name for column in columns] if any(c.name for c in columns) else []
    sampled = [row for row in typed.SAMPLED if row < len(columns[0])]
    if not sampled:
        return Arcs([], np.empty(0, np.int32), np.empty(0, np.int32))
    weighed = columns if options.columns else columns[:_MOST_WEIGHED]
    rows = [*map(list, zip(*(column.texts(sampled) for column in weighed), strict=True))]
    reading = Reading("frame")
    ends = typed.choose_ends(label, names, rows, options, reading)
    if ends is None or max(ends) >= len(columns):
        problem = f"has {len(columns)} columns" if ends else "looks like a matrix"
        raise UsageError(
            f"{label} {problem}; name an edge's two ends with the option columns, or pass a matrix "
            "as scipy.sparse.coo_array(matrix)"
        )
    tails, heads = (columns[at].numbered() for at in ends)
    arcs = _joined(tails, heads, bool(options.bipartite))
    logger.info("%s is read by the columns %s", label, reading.columns)
    warnings = reading.warnings + reading.changes
    if options.bipartite is None and (vertex := _collision(arcs, names, rows, ends)) is not None:
        first, second = (columns[at].name or str(at + 1) for at in ends)
        warnings.append(sides.collision_warning(first, second, str(vertex)))
    if not options.columns and (weights := _zero_weights(columns, names, rows, ends)):
        warnings.append(
            f"the column {weights} has weights of zero, and such rows count as edges; filter them "
            "out, or confirm with the option columns"
        )
    for warning in warnings:
        logger.warning("%s: %s", label, warning)
    return arcs


def _joined(tails: Numbered, heads: Numbered, bipartite: bool) -> Arcs:
    """One numbering for both columns. Among ids that are text, 7 is "7"."""
    ids = [tails.ids, heads.ids]
    kinds = {type(vertex) for side in ids for vertex in side} - {type(None)}
    if bipartite:
        marks = zip(ids, (sides.LEFT, sides.RIGHT), strict=True)
        ids = [[None if v is None else f"{mark}{v}" for v in side] for side, mark in marks]
    elif kinds >= {int, str}:
        ids = [[str(v) if type(v) is int else v for v in side] for side in ids]
    found: dict[Any, None] = dict.fromkeys(ids[0] + ids[1])
    found.pop(None, None)
    vertices: list[Vertex] = sorted(found) if kinds == {int} and not bipartite else list(found)
    place_of = dict(zip([None, *vertices], range(-1, len(vertices)), strict=True))
    first, second = (
        np.array(list(map(place_of.__getitem__, side)), np.int32)[column.codes]
        for side, column in zip(ids, (tails, heads), strict=True)
    )
    is_edge = (first >= 0) & (second >= 0)
    return Arcs(vertices, first[is_edge], second[is_edge], is_directed=not bipartite)


def _collision(arcs: Arcs, names: list[str], rows: Rows, ends: Pair) -> Vertex:
    """An id that seems to mean one thing in each column, or None."""
    is_shown = weighing.has_two_kinds(names, rows, ends)
    if not is_shown and not weighing.may_have_two_kinds(names, rows, ends):
        return None
    tails, heads = (np.bincount(e, minlength=len(arcs.vertices)) for e in (arcs.tails, arcs.heads))
    matches = tails * heads.astype(float)
    loops = int(np.count_nonzero(arcs.tails == arcs.heads))
    values = int(np.count_nonzero(tails)), int(np.count_nonzero(heads))
    by_chance = float(matches.sum()) / max(len(arcs.tails), 1)
    if matches.any() and (is_shown or weighing.meet_by_chance(loops, by_chance, values)):
        return arcs.vertices[int(matches.argmax())]
    return None


def _zero_weights(columns: list[Column], names: list[str], rows: Rows, ends: Pair) -> str | None:
    at = weighing.weight_column(names, rows, ends)
    return None if at is None or not columns[at].has_zero() else repr(columns[at].name or at + 1)
