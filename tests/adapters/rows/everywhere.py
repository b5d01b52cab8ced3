"""Seeded tables that disguise a known graph, and the check that a source reads that graph."""

import itertools
import random
from typing import NamedTuple

import igraph
import narwhals

import localcore
from localcore.errors import LocalcoreError


class Case(NamedTuple):
    """Each column holds one type, or None. `needs_scan`: look-ups alone may refuse it."""

    columns: dict
    options: dict
    cores: dict
    needs_scan: bool
    arcs: list
    """For each row, its arc or None."""

    @property
    def rows(self):
        return list(zip(*self.columns.values(), strict=True))


def case(seed):
    rng = random.Random(seed)
    is_melted, is_two_sided, is_words = (rng.random() < 0.25 for _ in range(3))
    size, options = rng.choice([8, 12, 40]), {}
    pairs = list(itertools.product(range(1, size + 1), repeat=2))
    if not is_melted:
        pairs = rng.sample(pairs, min(size * size // 2, 150))
    weights = [rng.choice([0, 0, 1, 3]) for _ in pairs]
    years = [rng.randint(2018, 2022) for _ in pairs]

    names = ["source", "target"]
    if is_two_sided and (is_words or rng.random() < 0.5):
        options["bipartite"] = True
    elif is_two_sided:
        names, pairs[0] = ["userId", "movieId"], (1, 1)
    else:
        options["direction"] = rng.choice(["either", "either", "mutual", "out", "in"])
    if not is_melted and rng.random() < 0.3:
        options["skip_zeros"] = True
    if rng.random() < 0.3:
        options["where"] = "year >= 2020"

    spell = "n {}".format if is_words else int
    ids = [[spell(u), spell(v)] for u, v in pairs]
    cells = [list(pair) for pair in ids]
    disguise = (
        "none" if is_melted else rng.choice(["none", "gaps", "marks", "own mark", "spelling"])
    )
    for row in rng.sample(range(1, len(pairs)), 4) if disguise != "none" else ():
        if disguise == "spelling":
            cells[row][1] = ids[row][1].replace(" ", "\xa0") if is_words else f"{ids[row][1]}.0"
        else:
            marks = {"gaps": [None], "marks": ["\\N", "NULL"][: 2 - is_words], "own mark": ["gone"]}
            ids[row][1], cells[row][1] = None, rng.choice(marks[disguise])
    if disguise == "own mark":
        options["null"] = "gone"
    if disguise == "spelling" and (is_two_sided or rng.random() < 0.5):
        options["clean_ids"] = True
    tails, heads = map(list, zip(*cells, strict=True))
    if disguise not in ("none", "gaps"):
        heads = list(map(str, heads))

    if is_two_sided:
        ids = [[f"L{u}", v and f"R{v}"] for u, v in ids]
    skips_zeros = is_melted or "skip_zeros" in options
    arcs = [
        tuple(map(str, pair))
        if all(pair) and (weight or not skips_zeros) and (year >= 2020 or "where" not in options)
        else None
        for pair, weight, year in zip(ids, weights, years, strict=True)
    ]
    cores = _cores(
        {v for pair in ids for v in pair if v},
        filter(None, arcs),
        options.get("direction", "either"),
    )
    columns = dict(zip([*names, "weight", "year"], [tails, heads, weights, years], strict=True))
    return Case(columns, options, cores, disguise == "spelling" or (is_melted and size == 40), arcs)


def check(case, source, scan=None, **more):
    """`scan` is a database's option of that name."""
    options = case.options | more | ({"scan": scan} if scan else {})
    try:
        rows = localcore.core_numbers(
            source, [*case.cores, "NULL"] if scan == "never" else None, options=options, cache=False
        )
    except LocalcoreError as error:
        if not (scan == "never" and case.needs_scan and "--scan" in str(error)):
            raise
        return
    found = {str(row.vertex): (row.lower, row.upper) for row in rows if row.status != "missing"}
    assert found == {vertex: (core, core) for vertex, core in case.cores.items()}


def check_rows(case, source, **more):
    """`extract` gives the rows of the 2-core, in their order and with their cells as they were."""
    inside = {vertex for vertex, core in case.cores.items() if core >= 2}
    is_mutual = case.options.get("direction") == "mutual"
    expected = [
        row
        for row, arc in zip(case.rows, case.arcs, strict=True)
        if arc and len(inside & {*arc}) == 2 and (not is_mutual or arc[::-1] in case.arcs)
    ]
    found = localcore.extract(source, 2, edges=True, options=case.options | more)
    found = found if isinstance(found, list) else narwhals.from_native(found).rows(named=True)
    assert all(list(row) == list(case.columns) for row in found)
    assert [_texts(row.values()) for row in found] == list(map(_texts, expected))


def _texts(cells):
    return [str(int(cell) if isinstance(cell, float) else cell) for cell in cells]


def _cores(vertices, arcs, direction):
    graph = igraph.Graph(directed=True)
    graph.add_vertices(sorted(map(str, vertices)))
    graph.add_edges([tuple(map(str, arc)) for arc in arcs])
    graph.simplify()
    if direction in ("either", "mutual"):
        graph, direction = graph.as_undirected("mutual" if direction == "mutual" else True), "all"
    return dict(zip(graph.vs["name"], graph.coreness(direction), strict=True))
