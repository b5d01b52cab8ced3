"""Telling numbers that only count a table's rows or columns from ids.

`0,1` is both pandas' header and the commonest first edge, and a parent table's first column counts
its rows too. So these look for what a plain list of edges would hardly have.
"""

from __future__ import annotations

import re

from localcore.textfiles.delimiters import is_number

_FEW_VERTICES = 10  # Among so few, any edge may come first by chance.
_CHANCE_RISES = 10  # Weights do not rise from sibling to sibling more often than this by chance.
_LAST_NUMBER = re.compile(r"\D*([0-9]{1,18})")


def counts_rows(table: list[list[str]]) -> bool:
    return any(
        all(cells[0] == str(number) for number, cells in enumerate(table, start))
        for start in (0, 1)
    )


def counts_columns(cells: list[str]) -> bool:
    return len(cells) > 1 and all(cell == str(place) for place, cell in enumerate(cells))


def names_columns_after_index(first: list[str], below: list[list[str]]) -> bool:
    """Whether `first` is like ``index,0,1``, with nothing but numbers below its words."""
    named = first.index("0") if "0" in first else 0
    return (
        named > 0
        and counts_columns(first[named:])
        and not any(map(is_number, first[:named]))
        and all(cell.isdigit() for cells in below for cell in cells[:named])
    )


def first_row_is_out_of_place(table: list[list[str]]) -> bool:
    """Whether a first row like ``0,1`` or ``node1,node2`` is not how these edges would begin.

    Edges that begin with their lowest ids go on from there, whether they are sorted or their ids
    were given out on the way.
    """
    first, *below = table
    if any(cells[:2] == first[:2] for cells in below):
        return False  # It is an edge anyway.
    has_weights = any(len(cell) < 4 and cell.isdigit() for cells in below for cell in cells[2:3])
    if first[2:3] == ["2"] and len(below) > 1 and not has_weights:
        return True  # A whole weight above fractions, dates or words.
    opening, following = _numbers_of(first[:2]), _numbers_of(below[0][:2])
    if not (opening and following):
        return False
    ids = {cell for cells in below for cell in cells[:2]}
    if len(ids) <= _FEW_VERTICES and ids >= {*first[:2]}:
        return min(following) < min(opening)
    return not min(opening) <= min(following) <= max(opening) + 1


def has_edges_after_row_numbers(table: list[list[str]]) -> bool:
    """Whether column 1 counts the rows, and column 3 is more like ids than like weights."""
    if len(table) < 3 or not counts_rows(table):
        return False
    if not all(len(cells) > 2 and cells[1].isdigit() and cells[2].isdigit() for cells in table):
        return False
    rows, tails, heads = (_numbers_of([cells[place] for cells in table]) for place in range(3))
    if not (tails and heads):
        return False
    if tails[:-1] == rows[1:]:
        return False  # A path or a ring.
    pairs = list(zip(tails, heads, strict=True))
    edges = {(tail, head) for tail, head in pairs if tail != head}
    if len(edges) < 0.8 * len(pairs):
        return False
    is_sorted = pairs == sorted(pairs)
    if is_sorted and heads != sorted(heads) and len(edges) > len({*tails}) + _CHANCE_RISES:
        return True
    if not _is_tree(dict(zip(rows, tails, strict=True))):
        return max(tails) <= 2 * max(heads) and max(heads) <= 2 * max(tails)
    # Edges in the order of their first ends make a tree with their row numbers too.
    is_in_order = is_sorted or (tails == sorted(tails) and all(u < v for u, v in pairs))
    return is_in_order and len(edges) >= len({*tails, *heads})


def _is_tree(parents: dict[int, int]) -> bool:
    """Whether each vertex comes after its parent, or all lead to one root."""
    if all(parent <= child for child, parent in parents.items()):
        return True
    for _ in range(len(parents).bit_length()):
        parents = {child: parents.get(parent, parent) for child, parent in parents.items()}
    return len({*parents.values()}) == 1


def _numbers_of(cells: list[str]) -> list[int]:
    """The number that each cell ends with; none at all if one lacks it."""
    matches = [_LAST_NUMBER.fullmatch(cell) for cell in cells]
    return [int(match[1]) for match in matches if match] if all(matches) else []
