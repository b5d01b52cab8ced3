"""Frames, arrays, sparse matrices and igraph graphs."""

import datetime
import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import localcore
from localcore.errors import UsageError
from localcore.sources.registry import open_adapter
from localcore.testing import AdapterContract
from localcore_adapters.memory.frames.adapter import FrameAdapter
from localcore_adapters.memory.frames.graphs import from_sparse
from localcore_adapters.rows.options import RowOptions

TABLES = {
    "pandas": pd.DataFrame,
    "categories": lambda columns: pd.DataFrame(columns).astype("category"),
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "batch": pa.record_batch,
    "array": lambda columns: np.array([*columns.values()]).T,
    "records": lambda columns: pd.DataFrame(columns).to_records(index=False),
}


def columns_of(pairs):
    return dict(zip(["src", "dst"], map(list, zip(*pairs, strict=True)), strict=True))


def cores(source, **options):
    return {row.vertex: row.lower for row in localcore.core_numbers(source, options=options)}


class Frames(AdapterContract):
    """Without the tests that would only skip."""

    test_pages = test_pages_many = test_neighbors_many = test_renewal_misses_no_change = None
    test_list_cost = test_origin = test_suggest = test_directions = None
    test_the_fingerprint_follows_the_graph = None
    test_closing_leaves_no_task_and_can_be_repeated = None


class TestPandas(Frames):
    kind = "pandas"

    def source(self, graph, folder):
        return TABLES[self.kind](columns_of(graph.edges))


class TestPolars(TestPandas):
    kind = "polars"


class TestArrow(TestPandas):
    kind = "arrow"


class TestArray(TestPandas):
    kind = "array"


class TestIgraph(Frames):
    def source(self, graph, folder):
        return igraph.Graph.TupleList(graph.edges)


class TestSparse(Frames):
    """A matrix's ids are numbers from 0, and the contract's are text, so they are renamed."""

    def source(self, graph, folder):
        arcs = from_sparse(nx.to_scipy_sparse_array(graph), RowOptions.parse({}))
        return FrameAdapter(arcs._replace(vertices=list(graph)), "either")


@pytest.mark.parametrize("kind", [*TABLES, "sparse", "igraph"])
def test_every_direction_against_igraph(kind):
    rng = random.Random(kind)
    arcs = [(rng.randrange(30), rng.randrange(30)) for _ in range(300)]
    graph = igraph.Graph(30, arcs, directed=True)
    if kind == "sparse":
        source = scipy.sparse.coo_array((np.ones(len(arcs)), np.array(arcs).T))
    else:
        source = graph.copy() if kind == "igraph" else TABLES[kind](columns_of(arcs))
    graph.simplify()
    for direction, wanted in {
        "out": graph.coreness("out"),
        "in": graph.coreness("in"),
        "either": graph.as_undirected("collapse").coreness(),
        "mutual": graph.as_undirected("mutual").coreness(),
    }.items():
        assert cores(source, direction=direction) == dict(enumerate(wanted))
        rows = localcore.core_numbers(source, [np.int64(3), "4"], options={"direction": direction})
        assert [row.lower for row in rows] == wanted[3:5]


BIG, DAY = 2**62 + 1, datetime.date(2020, 1, 1)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (pd.DataFrame({"a": [1, 2, 4], "b": [2, None, None]}), {1: 1, 2: 1, 4: 0}),
        (pd.DataFrame({"a": [BIG, None], "b": [-BIG, 3]}, dtype="Int64"), {-BIG: 1, 3: 0, BIG: 1}),
        (pl.DataFrame({"a": [BIG, None], "b": [2.0, float("nan")]}), {2: 1, BIG: 1}),
        (pd.DataFrame({"a": [1, 7], "b": ["007", "1"]}), {"1": 1, "7": 1, "007": 1}),
        (pa.table({"a": ["x", None, ""], "b": ["y", "z", "w"]}), {"x": 1, "y": 1, "z": 0, "w": 0}),
        (pd.DataFrame({"a": [(0, 1), DAY], "b": [DAY, pd.NA]}, [5, 5]), {(0, 1): 1, DAY: 1}),
        (np.array([[0, 2**64 - 1]], np.uint64), {0: 1, 2**64 - 1: 1}),
        (np.array([[-128, 127]], np.int8), {-128: 1, 127: 1}),
        (np.ma.masked_equal([[1, 2], [3, 0]], 0), {1: 1, 2: 1, 3: 0}),
        (np.array([[0, 1, 2, 2], [1, 2, 0, 3]]), {0: 2, 1: 2, 2: 2, 3: 1}),
        (pd.DataFrame({"a": [], "b": []}), {}),
        (
            scipy.sparse.coo_matrix(([1, 0, 1, -1], ([0, 1, 2, 2], [1, 2, 0, 0]))),
            {0: 1, 1: 1, 2: 0},
        ),
        (scipy.sparse.csr_array([[1, 0]]), {"L0": 1, "R0": 1, "R1": 0}),
        (igraph.Graph(3, [(0, 1)], vertex_attrs={"name": [*"xyz"]}), {"x": 1, "y": 1, "z": 0}),
    ],
)
def test_ids_keep_their_type_and_gaps_are_no_edges(source, expected):
    found = cores(source)
    assert found == expected and {*map(type, found)} == {*map(type, expected)}


def test_columns_are_weighed_or_named():
    graph = nx.karate_club_graph()
    frame = pd.DataFrame([(1_600_000_000 + 7 * n, *edge) for n, edge in enumerate(graph.edges)])
    for source in frame.set_axis(["wann", "wer", "wen"], axis=1), frame.to_numpy():
        assert cores(source) == nx.core_number(graph)
    assert cores(frame, columns="#2,#3") == cores(frame.to_numpy(), columns=(2, 3))


def test_two_sides():
    frame = pl.DataFrame({"userId": [1, 1, 2, 2, 3], "movieId": [1, 2, 1, 2, None]})
    assert cores(frame, bipartite=True) == {"L1": 2, "L2": 2, "L3": 0, "R1": 2, "R2": 2}
    assert cores(scipy.sparse.eye(1), bipartite=True) == {"L0": 1, "R0": 1}


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (nx.to_numpy_array(nx.karate_club_graph()), {}, "looks like a matrix"),
        (nx.to_pandas_adjacency(nx.les_miserables_graph()), {}, "looks like a matrix"),
        (np.arange(4), {}, r"make it \(m, 2\)"),
        (np.ones((5, 2)), {"columns": (1, 3)}, "has 2 columns"),
        (pd.Series([1, 2]), {}, "one for each end"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), {}, "a name of its own"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"columns": "a,c"}, "lacks the two columns"),
        (pd.DataFrame({"a": [1], "b": [2]}), {"header": True}, "does not apply"),
        (pl.DataFrame({"a": [1], "b": [[2, 3]]}), {}, "explode it"),
        (igraph.Graph(2, vertex_attrs={"name": ["a", "a"]}), {}, "'a' names two vertices"),
        (scipy.sparse.coo_array((10**12, 10**12)), {}, "the limit"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(UsageError, match=message):
        open_adapter(source, options)


def test_the_ends_may_be_in_the_index_as_groupby_leaves_them():
    graph = nx.karate_club_graph()
    weights = nx.to_pandas_edgelist(graph).groupby(["source", "target"])["weight"]
    for source in weights.agg(["sum", "max"]), weights.size():
        found = localcore.core_numbers(source)
        assert {row.vertex: row.lower for row in found} == nx.core_number(graph)


def test_evaluate_takes_a_frame_with_a_column_called_name():
    frame = nx.to_pandas_edgelist(nx.karate_club_graph()).assign(name="friends")
    [summary] = localcore.studies.evaluate(frame, max_delta=1, queries=0)["summary"]
    assert (summary["graph"], summary["edges"], summary["degeneracy"]) == ("graph", 78, 4)


async def test_the_other_questions():
    graph = nx.karate_club_graph()
    frame = nx.to_pandas_edgelist(graph)
    deepest = set(nx.k_core(graph))
    async with localcore.Estimator(frame) as found:
        assert {row.vertex for row in (await found.innermost()).rows} == deepest
        assert {row.vertex for row in (await found.community(0)).rows} == deepest
        await found.core(0)
        proof = await found.certificate(0)
    assert localcore.verify(proof, frame).lower == 4
