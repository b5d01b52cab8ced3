"""From a frame or an array, with a row for each edge, to its arcs."""

from __future__ import annotations

import functools
import itertools
import logging
from contextlib import suppress
from typing import Any

import numpy as np

from localcore.errors import UsageError
from localcore.sources.protocol import Vertex
from localcore_adapters.index.chunks import Chunk, ReadAgain
from localcore_adapters.index.ids import NAMED, Ids, Ints, Names
from localcore_adapters.index.numbering import Collision, deduplicate
from localcore_adapters.memory.frames.adapter import INTEGER, Arcs
from localcore_adapters.memory.frames.columns import Column, collected, columns_of
from localcore_adapters.memory.frames.own_rows import copy_rows
from localcore_adapters.rows.columns import ColumnsTable
from localcore_adapters.rows.ends import choose_ends
from localcore_adapters.rows.options import RowOptions
from localcore_adapters.rows.pipeline import Pipeline
from localcore_adapters.rows.rules import Rules

logger = logging.getLogger("localcore")


def from_table(frame: Any, options: RowOptions) -> Arcs:
    objects: dict[Vertex, str] = {}
    columns = columns_of(eager := collected(frame), objects)
    names = [column.name for column in columns] if any(c.name for c in columns) else []
    table = ColumnsTable(f"the {type(frame).__name__}", names, columns, options.where)
    table.keeps_case = True
    if columns[1:] and not table.sample:
        nothing, ids = np.empty(0, np.int32), Ids.from_texts([])
        copy = functools.partial(copy_rows, eager, table, Rules(options), ids, 0)
        none = np.empty(0) if options.weight else None
        return Arcs([], nothing, nothing, copy_rows=copy, weights=none)
    pipeline = Pipeline(options)
    places = choose_ends(table, options)
    _refuse_nested(ends := [columns[place] for place in places])
    pipeline.judge(table, places)
    for column in columns:
        column.holds_ids = column in ends
    for seed in itertools.count():
        with suppress(Collision, ReadAgain):
            chunks = sorted(
                pipeline.chunks(pipeline.rows(table)), key=lambda c: c.kind == "vertices"
            )
            ids, codes = _numbered(chunks, seed)
            are_numbers = not (
                len(ids.names.sizes)
                or pipeline.rules.is_two_sided
                or any(columns[at].has_text for at in pipeline.rules.ends)
            )
            texts = [] if are_numbers else ids.texts()
            if len(ids.names.sizes):
                pipeline.review_ids([texts].copy)
            break
    _refuse_nested(ends)
    how = "; ".join([table.in_words(pipeline.rules.ends), *pipeline.notes()])
    logger.info("%s is read by the columns %s", table.label, how)
    originals = {text: value for value, text in objects.items()}
    vertices: list[Vertex]
    if are_numbers:
        vertices = ids.numbers.tolist()
    elif pipeline.rules.is_two_sided:
        vertices = [text[0] + str(originals.get(text[1:], text[1:])) for text in texts]
    elif any(column.has_text for column in ends):  # Among ids that are text, 7 is "7".
        vertices = [originals.get(text, text) for text in texts]
    else:
        vertices = [int(t) if INTEGER.fullmatch(t) else originals.get(t, t) for t in texts]
    paired = sum(len(chunk.ids.numbers) for chunk in chunks if chunk.kind != "vertices")
    copy = functools.partial(copy_rows, eager, table, pipeline.rules, ids, seed)
    tails, heads = codes[0:paired:2], codes[1:paired:2]
    arcs = Arcs(vertices, tails, heads, pipeline.rules.has_arcs, copy, pipeline.rules.vertex)
    weights = [chunk.weights for chunk in chunks if chunk.weights is not None]
    arcs = arcs._replace(side_names=pipeline.side_names)
    return arcs._replace(weights=np.concatenate(weights) if options.weight else None)


def _refuse_nested(ends: list[Column]) -> None:
    if nested := [column.name for column in ends if column.has_lists]:
        raise UsageError(
            f"the column {nested[0]!r} holds lists or records, not ids; explode it to a row for "
            "each edge, or give the option columns"
        )


def _numbered(chunks: list[Chunk], seed: int) -> tuple[Ids, Ints]:
    """The distinct ids, and the place among them of each id of the chunks.

    Plain numbers are in rising order, unless there are names: then all are as they first occur.
    """
    keys = np.concatenate([chunk.ids.keys(seed) for chunk in chunks])
    is_sided = chunks[0].ids.is_sided
    if (highest := int(keys.max(initial=0))) <= 4 * len(keys):  # Dense enough for a table of all.
        is_used = np.zeros(highest + 1, np.bool_)
        is_used[places := keys.view(np.int64)] = True
        ids = Ids(np.flatnonzero(is_used).astype(np.uint64), is_sided=is_sided)
        return ids, (np.cumsum(is_used, dtype=np.int32) - 1)[places]
    unique, names, codes = deduplicate(keys, Names.joined(chunk.ids.names for chunk in chunks))
    ids = Ids(unique.clip(max=np.uint64(NAMED)), names, is_sided)
    if not len(names.sizes):
        return ids, codes
    firsts = np.full(len(unique), len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    order = firsts.argsort()
    rows = order[ids.numbers[order] == NAMED] - (len(unique) - len(names.sizes))
    return Ids(ids.numbers[order], names.take(rows), is_sided), order.argsort()[codes]
