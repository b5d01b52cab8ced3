import csv
import json
import os
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from localcore import CoreNumber, LocalcoreError
from localcore.cli.output import Output
from localcore.output import formats
from localcore.output.columns import CodedColumn, DigitsColumn
from localcore.output.spreadsheet import guard, unguard
from tests.cli.running import LESMIS, rows, run, start

awkward = st.text(st.sampled_from("=+-@' \t\r\n\",;#a1.eé\x1b"), max_size=6)


@given(awkward)
def test_the_guard_is_undone_exactly_and_leaves_no_formula(text):
    guarded = guard(text)
    assert unguard(guarded) == text
    if guarded.lstrip(" ")[:1] in tuple("=+-@\t\r"):
        assert float(guarded) == float(text)


@pytest.mark.parametrize("text", ["-5", "+1.5e-3", "007", "a=b", "'tis"])
def test_harmless_cells_get_no_guard(text):
    assert guard(text) == text


@given(st.lists(awkward, min_size=1, max_size=5), st.sampled_from(",\t"), st.booleans())
def test_csv_and_jsonl_read_back(ids, delimiter, guarded):
    columns = [ids, list(range(len(ids)))]
    table = formats.Delimited(["vertex", "n"], delimiter, guard=guarded, on_terminal=False)
    header, *rows = csv.reader(table.lines(columns, True), delimiter=delimiter)
    assert header == ["vertex", "n"]
    assert [row[0] for row in rows] == [guard(text) if guarded else text for text in ids]
    lines = formats.JsonLines(["vertex", "n%"], on_terminal=False).lines(columns, True)
    assert [json.loads(line) for line in lines] == [
        {"vertex": text, "n%": n} for n, text in enumerate(ids)
    ]


@pytest.mark.parametrize(
    "format",
    [
        formats.Table(["vertex"], {}),
        formats.Delimited(["vertex"], ",", guard=True, on_terminal=True),
        formats.JsonLines(["vertex"], on_terminal=True),
    ],
)
def test_no_control_code_reaches_a_terminal(format):
    line = format.lines([["[red]\x1b[2J\x9b\u202e\n"]], True)[-1]
    assert line.isprintable()
    assert "[red]" in line


@pytest.mark.parametrize(
    ("format", "expected"),
    [
        ("table", "id      n    x   ok\n007     1  0.5  yes\n東京  200    -   no\n"),
        ("csv", "id,n,x,ok\n007,1,0.5,true\n東京,200,,false\n"),
        (
            "jsonl",
            '{"id": "007", "n": 1, "x": 0.5, "ok": true}\n'
            '{"id": "東京", "n": 200, "x": null, "ok": false}\n',
        ),
    ],
)
def test_rows_and_columns_give_the_same_text(tmp_path, format, expected):
    output, fields = Output(format, tmp_path / "out"), ["id", "n", "x", "ok"]
    rows = [("007", 1, np.float64(0.5), np.True_), ("東京", np.int32(200), None, False)]
    output.write_all(fields, rows)
    assert output.path.read_text("utf-8") == expected
    with output.rows(fields) as writer:
        writer.write_columns(
            {"id": ["007", "東京"], "n": [1, 200], "x": [0.5, None], "ok": [True, False]}
        )
    assert output.path.read_text("utf-8") == expected
    codes, values = np.array([1, 0]), {"n": [200, 1], "x": [None, 0.5], "ok": [False, True]}
    with output.rows(fields) as writer:
        coded = {field: CodedColumn(column, codes) for field, column in values.items()}
        writer.write_columns({"id": ["007", "東京"], **coded})
    assert output.path.read_text("utf-8") == expected


plain_numbers = st.integers(0, 18).flatmap(lambda digits: st.integers(0, 10**digits - 1))


@given(st.lists(st.tuples(plain_numbers, st.integers(0, 2))), st.lists(awkward, min_size=3))
def test_digits_held_as_numbers_are_written_as_their_texts(pairs, values):
    numbers, codes = np.array(pairs, np.uint64).reshape(-1, 2).T
    arrays = [DigitsColumn(numbers), CodedColumn(values, codes.astype(np.int32))]
    lists = [[str(number) for number, _ in pairs], [values[code] for _, code in pairs]]
    assert [list(column[1:]) for column in arrays] == [column[1:] for column in lists]
    for format in (
        formats.Delimited(["id", "x"], ",", guard=True, on_terminal=False),
        formats.JsonLines(["id", "x"], on_terminal=False),
    ):
        assert format.text(arrays, True) == format.text(lists, True)


def test_a_row_is_in_the_file_as_soon_as_it_is_written(tmp_path):
    output = Output("csv", tmp_path / "out")
    with output.rows(["vertex", "lower"]) as writer:
        writer.write_rows([CoreNumber("a", 3, 2, 2, True, 1, "ok")])
        assert output.path.read_text() == "vertex,lower\na,2\n"
        writer.write_rows([{"lower": 1, "vertex": "b"}])
        writer.write_columns({"vertex": ["c"] * 40_000, "lower": range(40_000)})
    assert output.path.read_text().splitlines()[2:] == ["b,1", *(f"c,{n}" for n in range(40_000))]


def test_a_failure_before_the_first_row_leaves_the_file(tmp_path):
    output = Output("csv", tmp_path / "out")
    output.path.write_text("precious")
    with pytest.raises(ZeroDivisionError), output.rows(["a"]) as writer:
        writer.write_rows([[1 / 0]])
    assert output.path.read_text() == "precious"
    output.write_all(["a"], [])
    assert output.path.read_text() == "a\n"


def test_a_disk_too_full_for_the_first_rows_leaves_the_file(tmp_path):
    resource = pytest.importorskip("resource")
    path = tmp_path / "results" / "out.csv"
    path.parent.mkdir()
    path.write_text("precious")
    rows("estimate", LESMIS, "Valjean")  # Builds the index while there is room.
    process = start(
        *("estimate", LESMIS, "--all", "--no-cache", "-o", path),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # It would leave a torn .pyc file.
    )
    assert f"cannot write {path}" in process.communicate()[1]
    assert [file.read_text() for file in path.parent.iterdir()] == ["precious"]


def test_later_rows_follow_those_that_replaced_a_file(tmp_path):
    output = Output("csv", tmp_path / "out")
    output.path.write_text("an earlier and longer result")
    with output.rows(["a"]) as writer:
        writer.write_rows([[1]])
        writer.write_rows([[2]])
    assert output.path.read_text() == "a\n1\n2\n"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_named():
    with pytest.raises(LocalcoreError, match=r"No space left.*free some"):
        Output("csv", Path("/dev/full")).write_all(["a"], [[1]])


def test_parquet_has_the_rows_of_jsonl_with_nullable_integers(tmp_path):
    query = "estimate", LESMIS, "Valjean", "nobody", "--no-cache"
    assert run(*query, "-o", tmp_path / "rows.parquet").exit_code == 1
    table = pq.read_table(tmp_path / "rows.parquet")
    assert table.to_pylist() == rows(*query, code=1)
    assert list(map(str, table.schema.types)) == ["string", *["int64"] * 5, "string"]


def test_parquet_keeps_text_and_the_rows_before_a_failure(tmp_path):
    path = tmp_path / "it's [1].parquet"
    written = [("007", 1, True), ('=a,\r\n"b\\', 0.5, None), (" NULL", None, np.True_)]
    with pytest.raises(KeyboardInterrupt), Output("parquet", path).rows("xyz") as writer:
        for row in written:
            writer.write_rows([row])
        raise KeyboardInterrupt
    assert [tuple(row.values()) for row in pq.read_table(path).to_pylist()] == written
    with pytest.raises(KeyboardInterrupt), Output("parquet", path).rows("xyz"):
        raise KeyboardInterrupt
    assert len(pq.read_table(path)) == 3
    Output("parquet", path).write_all(["vertex", "lower"], [])
    assert list(map(str, pq.read_table(path).schema.types)) == ["string", "int64"]


@pytest.mark.parametrize("name", ["cores.gexf", "cores.GraphML"])
def test_rows_are_not_written_to_a_graph_file(tmp_path, name):
    result = run("core", LESMIS, "--all", "-o", tmp_path / name)
    assert result.exit_code == 2 and not (tmp_path / name).exists()
    assert "innermost, community and cache export" in result.stderr
