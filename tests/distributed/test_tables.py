"""Parquet, parts and sources in memory, on a real worker."""

import igraph
import networkx as nx
import polars as pl
import pyarrow as pa

import localcore
from tests.distributed.clusters import Cluster

GRAPH = nx.karate_club_graph()


def test_every_kind_of_table_reaches_a_worker(tmp_path, monkeypatch):
    frame = nx.to_pandas_edgelist(GRAPH)
    frame.to_parquet(tmp_path / "parts", partition_cols=["weight"])
    sources = [
        *(frame, pl.from_pandas(frame), pa.table(frame), frame.to_numpy()[:, :2]),
        *(nx.to_scipy_sparse_array(GRAPH), igraph.Graph(list(GRAPH.edges))),
        *(tmp_path / "parts", "parts", "parts/*/*.parquet"),
    ]
    with Cluster(tmp_path) as cluster:
        client = cluster.start(ann={}).client
        monkeypatch.chdir(tmp_path)  # The worker is in another folder.
        for source in sources:
            rows = localcore.core_numbers(source, list(GRAPH), client=client)
            assert {row.vertex: row.lower for row in rows} == nx.core_number(GRAPH)
