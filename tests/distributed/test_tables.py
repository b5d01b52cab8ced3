"""Parquet and sources in memory. They are pickled even for a worker in this process."""

import distributed
import igraph
import networkx as nx
import polars as pl
import pyarrow as pa

import localcore

GRAPH = nx.karate_club_graph()


def test_every_kind_of_table_reaches_a_worker(tmp_path):
    frame = nx.to_pandas_edgelist(GRAPH)
    frame.to_parquet(tmp_path / "parts", partition_cols=["weight"])
    sources = [
        *(frame, pl.from_pandas(frame), pa.table(frame), frame.to_numpy()[:, :2]),
        *(nx.to_scipy_sparse_array(GRAPH), igraph.Graph(list(GRAPH.edges)), tmp_path / "parts"),
    ]
    with (
        distributed.LocalCluster(
            n_workers=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        for source in sources:
            rows = localcore.core_numbers(source, list(GRAPH), client=client)
            assert {row.vertex: row.lower for row in rows} == nx.core_number(GRAPH)
