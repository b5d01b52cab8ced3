"""The reference graphs and their query sets, as the benchmarks read them."""

import sys
from pathlib import Path

import networkx as nx

GRAPHS = Path(__file__).resolve().parents[2] / "shared" / "graphs"


def graph_path(name):
    path = GRAPHS / f"{name}.txt.gz"
    if not path.exists():
        sys.exit(f"{path} is absent; this benchmark needs the reference graphs in ../shared")
    return path


def load(name):
    return nx.read_edgelist(graph_path(name))


def queries(name):
    rows = (GRAPHS / f"{name}.expected.tsv").read_text().splitlines()[1:]
    return [row.split("\t")[0] for row in rows]
