import csv
import io
import os
import random
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from localcore.errors import LocalcoreError, SourceError
from localcore.output.formats import Delimited
from localcore.textfiles import read_rows, read_vertices


def write(folder, text):
    path = folder / "table.csv"
    path.write_bytes(text.replace(" / ", "\n").encode())
    return path


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", []),
        ("\ufeff a \r\n\r\n007\r\n", ["a", "007"]),
        ("# note / #tag / b", ["#tag", "b"]),
        ('Doe, J / "Roe, K" / New York / " x "', ["Doe, J", "Roe, K", "New York", " x "]),
        ("vertex / a / id", ["a", "id"]),
        ("a / name / id", ["a", "name", "id"]),
        ("Picked in May /  / Vertex ID / a", ["a"]),
        ('Picked in May / "" / id / a', ["a"]),
        ("Title;; / Label;Id;Size / x;a;1 / ;; / y;b;2", ["a", "b"]),
        ("vertex,degree / '=x,1 / b,2", ["=x", "b"]),
        ("vertex  degree / a            1", ["a"]),
        ("a,, / b,,", ["a", "b"]),
        ("a b\t1 / c\t2", ["a b", "c"]),
    ],
)
def test_vertices(tmp_path, text, expected):
    assert list(read_vertices(write(tmp_path, text))) == expected


@pytest.mark.parametrize("text", ['a / "b / c', "x,id / 1,", "a / " + "b" * 10_001], ids=range(3))
def test_a_bad_vertex_file_names_the_line(tmp_path, text):
    with pytest.raises(SourceError, match="line 2"):
        list(read_vertices(write(tmp_path, text)))


def test_vertices_from_a_pipe_come_as_they_are_written(monkeypatch):
    reader, writer = os.pipe()
    with open(reader) as stdin, open(writer, "wb", buffering=0) as pipe:
        monkeypatch.setattr(sys, "stdin", stdin)
        vertices = read_vertices("-")
        for vertex in "first", "second":
            pipe.write(vertex.encode() + b"\n")
            assert next(vertices) == vertex
        pipe.close()
        assert list(vertices) == []


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", " "])
def test_rows(tmp_path, delimiter):
    text = '# Title / # a note / vertex,cluster /  / "a, b",1 / #c,2'.replace(",", delimiter)
    assert list(read_rows(write(tmp_path, text))) == [
        (3, ["vertex", "cluster"]),
        (5, [f"a{delimiter} b", "1"]),
        (6, ["#c", "2"]),
    ]


@given(st.lists(st.text(' \t\r\n,;|"#%aé\xa0', min_size=1), min_size=1))
def test_quoted_cells_come_back_exactly(tmp_path_factory, cells):
    rows = [["vertex", "cluster"], *([cell, "1"] for cell in cells)]
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    path = write(tmp_path_factory.getbasetemp(), text.getvalue())
    assert [cells for _, cells in read_rows(path)] == rows


@pytest.mark.parametrize("padding", "\u200b\ufeff\xa0 ")
def test_padded_ids_come_back_from_our_own_csv(tmp_path, padding):
    ids = [padding + "a", "a" + padding, "a"]
    table = Delimited(["vertex", "n"], ",", guard=True, on_terminal=False)
    path = write(tmp_path, "\n".join(table.lines([ids, [1, 2, 3]], True)))
    assert list(read_vertices(path)) == ids


@pytest.mark.parametrize("reader", [read_rows, read_vertices])
def test_fuzzed_tables_give_rows_or_our_error(tmp_path, reader):
    rng = random.Random(0)
    parts = [*'\n\n\n\r,,;\t| ""#1aé', "id", "sep=", "vertex"]
    outcomes = set()
    for _ in range(500):
        try:
            assert all(reader(write(tmp_path, "".join(rng.choices(parts, k=rng.randrange(25))))))
            outcomes.add("rows")
        except LocalcoreError:
            outcomes.add("error")
    assert outcomes == {"rows", "error"}
