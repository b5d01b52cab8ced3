"""The peers of `big_file.py`: ``python big_file_peers.py PEER PATH OUTPUT``.

Each reads the file, simplifies the graph and decomposes it. Saving the core numbers, so that ours
can be checked against them, takes under a per cent of its time.
"""

import json
import sys
from pathlib import Path


def networkit(path):
    import networkit as nk

    # This reader merges repeats itself.
    graph = nk.graphio.EdgeListReader(" ", 0, continuous=True, directed=False).read(path)
    graph.removeSelfLoops()
    return nk.centrality.CoreDecomposition(graph).run().scores()


def scikit_network(path):
    import numpy as np
    import polars as pl
    from scipy.sparse import csr_matrix
    from sknetwork.topology import get_core_decomposition

    tails, heads = pl.read_csv(path, separator=" ", has_header=False).to_numpy().T
    is_edge, count = tails != heads, max(tails.max(), heads.max()) + 1
    tails, heads = tails[is_edge], heads[is_edge]
    arcs = csr_matrix((np.ones(len(tails), bool), (tails, heads)), (count, count))
    return get_core_decomposition(arcs + arcs.T).tolist()


def igraph(path):
    import igraph as ig

    return ig.Graph.Read_Edgelist(path, directed=False).simplify().coreness()


def igraph_names(path):
    import igraph as ig

    graph = ig.Graph.Read_Ncol(path, names=True, weights=False, directed=False)
    return graph.simplify().coreness()


if __name__ == "__main__":
    peer, path, output = sys.argv[1:]
    cores = globals()[peer](path)
    Path(output).write_text(json.dumps(cores))
