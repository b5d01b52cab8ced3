"""A file is read right, or the user is told the flag that makes it so."""

import csv
import os
import random
from collections import Counter

import networkx as nx
import pytest

from localcore.output.formats import Delimited
from localcore.textfiles import streams
from localcore.textfiles import text as text_files
from localcore_adapters.files.readers import collisions
from tests.adapters.files import layouts
from tests.adapters.files.helpers import (
    attempt,
    edge_set,
    edges,
    is_settled_by_advice,
    load,
    write,
)
from tests.reference import SHARED, needs_shared

NAMED_FORMATS = {".lgl": "LGL", ".tgf": "TGF", ".g6": "graph6"}


def misread_files():
    if not SHARED.is_dir():
        return []
    with (SHARED / "misread" / "expected.tsv").open(encoding="utf-8") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file, delimiter="\t")]


@needs_shared
@pytest.mark.parametrize("row", misread_files())
def test_files_that_were_misread(row):
    def is_right(graph):
        cores = nx.core_number(graph).values()
        figures = len(graph), len(graph.edges), max(cores), sum(cores)
        return list(map(str, figures)) == list(row.values())[1:5]

    path = SHARED / "misread" / row["file"]
    graph, said = attempt(path)
    if row["with_no_flags"] == "warn":
        assert "--allow-short" in said[0]
    elif row["with_no_flags"] == "read":
        assert is_right(graph)
    elif path.suffix in NAMED_FORMATS:
        assert graph is None and NAMED_FORMATS[path.suffix] in said[0]
    else:
        assert (graph and is_right(graph)) or is_settled_by_advice(path, is_right, said)


def test_generated_layouts(tmp_path):
    """For a longer run and its figures, set LOCALCORE_LAYOUTS and give pytest -s."""
    count, tally, silent = int(os.environ.get("LOCALCORE_LAYOUTS", 50)), Counter(), []
    for seed in range(100_000, 100_000 + count):
        case = layouts.case(seed)
        path = write(tmp_path, case.text.encode())

        def is_right(graph, case=case):
            return edge_set(graph) == case.edges

        graph, said = attempt(path)
        right = graph is not None and is_right(graph)
        if not right and not is_settled_by_advice(path, is_right, said):
            # The flag may be right though the message offers other columns.
            is_told = "--columns" in str(said) and is_right(load(path, columns=case.columns))
            tally.update(other_columns_offered=is_told)
            silent += [f"{case.about}: {said}"] * (not is_told)
        tally.update(right=right, clean=case.is_clean, warned=case.is_clean and right and any(said))
    print(f"{count} files: {dict(tally)}; {len(silent)} without the right flag", *silent, sep="\n")
    assert not silent
    assert tally["right"] > 0.9 * count
    # A short run cannot measure a share of 2%, so it gets two standard errors more.
    most = 0.02 * tally["clean"]
    assert tally["warned"] < most + (2 * most**0.5 if count < 2000 else 0)


MATRIX_MARKET = "%%MatrixMarket matrix coordinate real general / "


@pytest.mark.parametrize(
    ("text", "options", "confirmation", "expected"),
    [
        ("1,2.0 / 2,3", {"clean_ids": True}, {"clean_ids": False}, "1-2 2-3"),
        ("7,1e+05 / 100000,8", {"clean_ids": True}, {"clean_ids": False}, "7-100000 8-100000"),
        ("a\xa0b,c / c,d / d,a  b", {"clean_ids": True}, {"clean_ids": False}, "a_b-c c-d d-a_b"),
        ("e\u0301,a / a,b / b,é", {"clean_ids": True}, {"clean_ids": False}, "é-a a-b b-é"),
        ("1,2 / 2,\\N", {"null": "\\N"}, {"null": ""}, "1-2"),
        ("a,b / NULL,b", {"null": ["NULL"]}, {"null": []}, "a-b"),
        ("a,b / b,None", {"null": "None"}, {"null": ""}, "a-b"),
        ('"a","b" / "b",NA', {"null": "NA"}, {"null": ""}, "a-b"),
        ("a,b,1 / b,c,0.0 / c,a,2", {"skip_zeros": True}, {"skip_zeros": False}, "a-b c-a"),
        ("a b {'weight': 0} / b c {}", {"skip_zeros": True}, {"skip_zeros": False}, "b-c"),
        (
            MATRIX_MARKET + "3 3 2 / 1 2 0 / 2 3 1",
            {"skip_zeros": True},
            {"skip_zeros": False},
            "2-3",
        ),
        ("*Vertices 3 / *Edges / 1 2 0 / 2 3", {"skip_zeros": True}, {"skip_zeros": False}, "2-3"),
        ("# Nodes: 9 Edges: 30 / 1 2", {"allow_short": True}, None, "1-2"),
        ("% sym unweighted / % 9 5 5 / 1 2", {"allow_short": True}, None, "1-2"),
        ("p edge 2 9 / e 1 2", {"allow_short": True}, None, "1-2"),
        (MATRIX_MARKET + "3 3 2 / 1 2 1", {"allow_short": True}, None, "1-2"),
        ("userId,movieId / 1,1 / 1,2", {"bipartite": True}, {"bipartite": False}, "L1-R1 L1-R2"),
        (
            ",p,q,r,s / a,1,1,0,0 / b,1,0,1,0 / c,0,1,1,1 / d,0,0,0,1 / e,0,0,0,0",
            {"input_format": "incidence"},
            {"bipartite": True},
            "a-b a-c b-c c-d",
        ),
    ],
)
def test_a_doubt_names_the_flag_that_settles_it(tmp_path, text, options, confirmation, expected):
    path = write(tmp_path, text)
    *_, said = attempt(path)[1]
    assert "--" + next(iter(options)).replace("_", "-") in said
    graph, said = attempt(path, **options)
    assert (edge_set(graph), said) == (edges(expected), [])
    if confirmation:
        graph, _ = attempt(path, **confirmation)
        assert edge_set(graph) != edges(expected) and not attempt(path, **confirmation)[1]


@pytest.mark.parametrize(
    "text",
    [
        "007,7 / 7,1.10 / 1.10,1.1",
        "1.0,2.0 / 2.0,3.0",
        '"NA","EU" / "EU","AS"',
        "from,to,time / a,b,0 / b,c,5 / c,a,7",
        "userId,movieId / 1,11 / 2,11",
        "user_id,friend_id / 1,2 / 2,3 / 3,1",
        "# Nodes: 3 Edges: 4 / 1 2 / 2 3",
    ],
)
def test_no_needless_warning(tmp_path, text):
    graph, said = attempt(write(tmp_path, text))
    assert graph.edges and not said


def test_ids_that_collide_only_far_below_the_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "PIECE_BYTES", 1 << 12)
    monkeypatch.setattr(text_files, "HEAD_BYTES", 1 << 12)
    monkeypatch.setattr(collisions, "_COMPARED_IDS", 1 << 10)
    rows = "".join(f"{number // 9},{10**6 + number}\n" for number in range(3000))
    [said] = attempt(write(tmp_path, f"user_id,item_id\n{rows}5,17\n".encode()))[1]
    assert "'17' is in both" in said


def test_a_star_whose_centre_looks_like_a_constant(tmp_path):
    rows = (f"{n * 7919 % 10007 + 10**6};{1990 + n * n % 31};1234567;x{n % 4}" for n in range(100))
    assert "--columns" in attempt(write(tmp_path, " / ".join(rows)))[1][0]


@pytest.mark.parametrize("seed", range(2))
def test_two_kinds_without_names(tmp_path, seed):
    """As in MovieLens' u.data: only the rows far below the sample show that the ids are apart."""
    rng = random.Random(seed)
    pairs = [(rng.randint(1, 300), rng.randint(1, 900)) for _ in range(9000)]
    pairs.sort(key=lambda pair: pair[0] == pair[1])
    [said] = attempt(write(tmp_path, " / ".join(f"{u} {v}" for u, v in pairs)))[1]
    assert "--bipartite" in said
    assert not attempt(write(tmp_path, " / ".join(f"{u} {v}" for u, v in pairs if u != v)))[1]


def test_an_exported_id_with_the_spreadsheet_guard(tmp_path):
    table = Delimited(["source", "target"], ",", guard=True, on_terminal=False)
    path = write(tmp_path, " / ".join(table.lines([["@a", "b"], ["b", "c"]], True)))
    assert "--clean-ids" in attempt(path)[1][0]
    assert edge_set(attempt(path, clean_ids=True)[0]) == edges("@a-b b-c")
