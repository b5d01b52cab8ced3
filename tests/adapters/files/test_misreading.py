"""A file is read right, or refused with the flag that reads it."""

import csv
import os
from collections import Counter

import networkx as nx
import pytest

from tests.adapters.files import layouts
from tests.adapters.files.helpers import (
    attempt,
    edge_set,
    is_settled_by_advice,
    write,
)
from tests.reference import SHARED, needs_shared

NAMED_FORMATS = {".lgl": "LGL", ".tgf": "TGF", ".g6": "graph6", ".tntp": "TNTP"}


def shared_files(folder):
    if not SHARED.is_dir():
        return []
    with (SHARED / folder / "expected.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [pytest.param(SHARED / folder / row["file"], row, id=row["file"]) for row in rows]


@needs_shared
@pytest.mark.parametrize(("path", "row"), shared_files("misread") + shared_files("doubtful"))
def test_files_that_were_misread(path, row):
    def is_right(graph):
        cores = nx.core_number(graph).values()
        figures = len(graph), len(graph.edges), max(cores), sum(cores)
        return list(map(str, figures)) == list(row.values())[1:5]

    graph, said = attempt(path)
    if row["with_no_flags"] in ("warn", "refuse"):
        assert graph is None
    elif graph or row["with_no_flags"] == "read":
        assert is_right(graph) and not said
    elif path.suffix in NAMED_FORMATS:
        assert NAMED_FORMATS[path.suffix] in said[0]
    else:
        assert is_settled_by_advice(path, is_right, said)


def test_generated_layouts(tmp_path):
    """For a longer run and its figures, set LOCALCORE_LAYOUTS and give pytest -s."""
    count, tally, wrong = int(os.environ.get("LOCALCORE_LAYOUTS", 50)), Counter(), []
    for seed in range(100_000, 100_000 + count):
        case = layouts.case(seed)
        path = write(tmp_path, case.text.encode())

        def is_right(graph, case=case):
            return edge_set(graph) == case.edges

        graph, said = attempt(path)
        if not graph and "--columns" in said[0]:  # It offers only the likeliest.
            said.append("--columns {},{}".format(*case.columns))
        if not (is_right(graph) if graph else is_settled_by_advice(path, is_right, said[::-1])):
            wrong.append(f"{case.about}: {said}")
        tally.update(read=bool(graph), clean=case.is_clean, needless=case.is_clean and any(said))
    print(f"{count} files: {dict(tally)}; {len(wrong)} wrong or ill advised", *wrong, sep="\n")
    assert not wrong
    assert tally["read"] > 0.85 * count
    # A short run cannot measure a share of 1%, so it gets three standard errors more.
    most = 0.01 * tally["clean"]
    assert tally["needless"] < most + (3 * most**0.5 if count < 2000 else 0)


def test_a_star_whose_centre_looks_like_a_constant(tmp_path):
    rows = (f"{n * 7919 % 10007 + 10**6};{1990 + n * n % 31};1234567;x{n % 4}" for n in range(100))
    assert "--columns" in attempt(write(tmp_path, " / ".join(rows)))[1][0]
