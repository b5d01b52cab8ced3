import sys

import duckdb
import networkx as nx
import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse

from localcore.errors import LocalcoreError, SourceError, UsageError
from tests.adapters.files.helpers import attempt, edge_set, edges, load, write

GRAPH = nx.karate_club_graph()
MATRIX = nx.to_scipy_sparse_array(GRAPH)


def csr(prefix, matrix):
    return {prefix + part: getattr(matrix, part) for part in ("data", "indices", "indptr", "shape")}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "save",
    [
        lambda file: scipy.sparse.save_npz(file, MATRIX),
        lambda file: scipy.sparse.save_npz(file, MATRIX.tocoo()),
        lambda file: np.savez(file, **csr("adj_", MATRIX), **csr("attr_", MATRIX[:, :9])),
        lambda file: np.savez(file, **csr("adj_matrix.", MATRIX), names=np.array([{}])),
        lambda file: np.savez(file, indptr=MATRIX.indptr, indices=MATRIX.indices),
        lambda file: np.savez(file, x=np.ones((34, 5)), edge_index=np.array(GRAPH.edges).T),
        lambda file: np.save(file, MATRIX.toarray()),
        lambda file: np.save(file, [(u, v, 0.5 + u) for u, v in GRAPH.edges]),
        lambda file: np.save(file, np.array([(u, v, 1) for u, v in GRAPH.edges]).T),
        lambda file: np.save(file, np.array(GRAPH.edges).astype(str)),
    ],
)
def test_numpy_files(tmp_path, save):
    with (tmp_path / "graph").open("wb") as file:
        save(file)
    graph, said = attempt(tmp_path / "graph")
    assert (edge_set(graph), said) == (edge_set(GRAPH), [])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array(GRAPH.edges) + 1.2e17, "lost digits"),
        (np.random.default_rng(0).random((9, 4)), "no graph"),
        ([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [1, 0, 0, 0]], "--bipartite.*--no-bipartite"),
        (nx.incidence_matrix(GRAPH).toarray(), "two entries"),
    ],
)
def test_doubtful_arrays_are_refused(tmp_path, array, message):
    np.save(tmp_path / "graph.npy", array)
    with pytest.raises(SourceError, match=message):
        load(tmp_path / "graph.npy")


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "graph.npz", adj=np.array([Trap(tmp_path / "sprung")]))
    with pytest.raises(SourceError, match="never unpickled"):
        load(tmp_path / "graph.npz")
    assert not (tmp_path / "sprung").exists()


def test_arrays_that_do_not_fit_each_other(tmp_path):
    np.savez(tmp_path / "graph.npz", indptr=[0, 1, 2], indices=[1, 99], shape=[2, 2])
    with pytest.raises(SourceError, match="not a valid npz"):
        load(tmp_path / "graph.npz")


def test_matlab_counts_from_one_and_names_its_other_matrices(tmp_path):
    path = tmp_path / "graph.mat"
    scipy.io.savemat(path, {"Problem": {"A": MATRIX, "id": 7}, "B": scipy.sparse.eye(3, k=1)})
    assert "--table Problem.A" in attempt(path)[1][0]
    graph, said = attempt(path, table="Problem.A")
    assert (edge_set(graph), said) == (edge_set(nx.convert_node_labels_to_integers(GRAPH, 1)), [])


def test_a_workbook_is_read_from_the_sheet_that_holds_edges(tmp_path):
    path = workbook(
        tmp_path / "book.xlsx",
        People=[("Nr", "Name"), *((v, f"Person {v}") for v in GRAPH)],
        Ties=[("Spring survey",), (), (None, "Wer", "Wen"), *((None, *e) for e in GRAPH.edges)],
        Grid=[(None, "a", "b", "c"), ("a", 0, 1, 0), ("b", 1, 0, None), ("c", 0, 0, 0)],
    )
    assert "--table Ties" in " ".join(attempt(path)[1])
    graph = load(path, table="ties")
    assert edge_set(graph) == edge_set(GRAPH)
    assert (graph.graph["header"], graph.graph["columns"]) == ("line 3", "2 (Wer), 3 (Wen)")
    assert edge_set(load(path, table="Grid")) == edges("a-b")
    with pytest.raises(UsageError, match="no sheet 'Links'"):
        load(path, table="Links")


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(SourceError, match="the limit"):
        load(tmp_path / "book.xlsx")


def test_parquet(tmp_path):
    path = tmp_path / "part[1].parquet"
    rows = "(1, 2.0::DOUBLE, [1]), (2, 3, []), (4, NULL, [])"
    duckdb.connect().execute(f"COPY (FROM (VALUES {rows}) t(src, dst, tags)) TO '{path}'")
    assert nx.to_dict_of_lists(load(path)) == {"1": ["2"], "2": ["1", "3"], "3": ["2"], "4": []}


def test_a_cut_file_or_a_missing_extra_takes_one_line(tmp_path, monkeypatch):
    book, matlab = workbook(tmp_path / "book.xlsx", a=[(1, 2)]), tmp_path / "graph.mat"
    scipy.io.savemat(matlab, {"A": MATRIX})
    matlab.write_bytes(matlab.read_bytes()[:300])
    with pytest.raises(SourceError, match="not a valid mat"):
        load(matlab)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(LocalcoreError, match=r"pip install '.\[tables\]'"):
        load(book)


@pytest.mark.parametrize("names", [("row", "col"), ("src", "dst")])
def test_the_two_ends_as_two_arrays(tmp_path, names):
    np.savez(tmp_path / "g.npz", **dict(zip(names, ([0, 1, 2], [1, 2, 3]), strict=True)))
    assert edge_set(load(tmp_path / "g.npz")) == edges("0-1 1-2 2-3")


@pytest.mark.parametrize(
    "text",
    [
        '{"source": {"0": 1, "1": 2, "2": 7}, "target": {"0": 2, "1": 3, "2": 1}}',
        '{"edge_index": [[1, 2, 7, 2, 3, 1], [2, 3, 1, 1, 2, 7]]}',
    ],
)
def test_json_by_columns(tmp_path, text):
    assert edge_set(load(write(tmp_path, text))) == edges("1-2 2-3 1-7")
