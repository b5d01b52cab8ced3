"""`weight` and the direction `all` on frames, arrays, sparse matrices and igraph graphs."""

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
from tests.adapters.weighted import (
    DIRECTIONS,
    SIZE,
    check_all,
    check_weights,
    merged_graph,
    rows_of,
)


def columns(rows):
    tails, heads, weights = zip(*rows, strict=True)
    return {"weight": list(map(float, weights)), "source": tails, "target": heads}


def as_igraph(rows, directed=True):
    weights = {"weight": [row[2] for row in rows]}
    return igraph.Graph([row[:2] for row in rows], directed=directed, edge_attrs=weights)


def as_sparse(rows):
    weights, *ends = columns(rows).values()
    return scipy.sparse.coo_array((weights, ends), (SIZE + 1,) * 2)


HOLDERS = {
    "pandas": lambda rows: pd.DataFrame(columns(rows)),
    "polars": lambda rows: pl.DataFrame(columns(rows)),
    "arrow": lambda rows: pa.table(columns(rows)),
    "numpy": np.array,
    "scipy": as_sparse,
    "igraph": as_igraph,
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_seeded_rows(holder):
    for direction in DIRECTIONS:
        rows = rows_of(holder + direction)
        check_weights(HOLDERS[holder](rows), merged_graph(rows), direction)
    rows = rows_of(holder, "tenths")
    check_all(HOLDERS[holder](rows), merged_graph(rows))


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_bad_or_unknown_weight_is_refused(holder):
    for weight, cause in (-1.5, "is -1.5, and cores need"), (np.nan, "is missing"):
        source = HOLDERS[holder]([(1, 2, 0.5), (2, 3, weight), (3, 4, 1), (4, 5, 1)])
        with pytest.raises(UsageError, match=f"from '2' to '3' in .* {cause}"):
            localcore.core_numbers(source, options={"weight": "weight"})
    with pytest.raises(UsageError, match=r"'cost'; .*--weight"):
        localcore.core_numbers(source, options={"weight": "cost"})


def test_an_undirected_igraph_graph():
    graph = as_igraph(rows := rows_of(0), directed=False)
    check_weights(graph, merged_graph(rows, nx.Graph), "mutual")
    with pytest.raises(UsageError, match="is undirected"):
        localcore.core_numbers(graph, options={"direction": "all"})


def test_a_narrow_float_stands_for_its_decimal():
    frame = pd.DataFrame(columns(rows := rows_of(0, "tenths"))).astype({"weight": "float32"})
    check_weights(frame, merged_graph(rows))


def test_the_rows_of_a_core(tmp_path):
    frame = pd.DataFrame(columns([(1, 2, 0.1), (3, 4, 0.25), (1, 2, 0.2), (2, 3, 1.5)]))
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    for source in frame, tmp_path / "t.csv", tmp_path / "t.parquet":
        found = localcore.extract(source, 0.3, edges=True, options={"weight": "weight"})
        assert pd.DataFrame(found)["weight"].astype(float).tolist() == [0.1, 0.2, 1.5]
