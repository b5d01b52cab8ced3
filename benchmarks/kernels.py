"""The array kernels beside networkx and igraph, in CPU time: python benchmarks/kernels.py"""

import time
import tracemalloc

import igraph
import networkx as nx
import numpy as np
from reference import load

from localcore.kernels.balls import k_breve_some
from localcore.kernels.csr import distinct
from localcore.kernels.decomposition import core_numbers
from localcore.kernels.rounds import k_hat_all, k_hat_some

EDGES = 10_000_000
NETWORKX_SAMPLE = 100


def arrays(ends, size):
    """Offsets and targets of the simple graph with these edges."""
    u, v = ends[ends[:, 0] != ends[:, 1]].T
    sources, targets = np.divmod(distinct(np.concatenate([u * size + v, v * size + u])), size)
    return sources.searchsorted(np.arange(size + 1)), targets.astype(np.int32)


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def row(job, work, peer, peer_seconds, target):
    own = seconds(work)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(
        f"| {job} | {own:.3f} s | {peak:.0f} MB | {peer} | {peer_seconds:.3f} s "
        f"| {own / peer_seconds:.4f} | {target} |",
        flush=True,
    )


def heavy_tailed():
    size = EDGES // 10
    random = np.random.default_rng(0)
    ends = random.permutation(size)[(random.random((EDGES, 2)) ** 3 * size).astype(np.int64)]
    graph = arrays(ends, size)
    peer = igraph.Graph(size, ends).simplify()
    beside = "igraph coreness", seconds(peer.coreness)
    assert core_numbers(*graph).tolist() == peer.coreness()
    asked = random.integers(size, size=100)
    row("10M edges: all core numbers", lambda: core_numbers(*graph), *beside, "at most 2")
    row("10M edges: all `k_hat`, δ = 2", lambda: k_hat_all(*graph, 2), *beside, "at most 2")
    for delta, target in ((2, "at most 0.02"), (3, "none")):
        job = f"10M edges: 100 `k_hat`, δ = {delta}"
        row(job, lambda delta=delta: k_hat_some(*graph, asked, delta), *beside, target)
    few = asked[:10]
    row("10M edges: 10 `k_breve`, δ = 2", lambda: k_breve_some(*graph, few, 2), *beside, "none")


def long_path():
    path = nx.path_graph(200_000)
    graph = arrays(np.array(path.edges), len(path))
    beside = "networkx core_number", seconds(lambda: nx.core_number(path))
    row("200,000-vertex path: all core numbers", lambda: core_numbers(*graph), *beside, "at most 1")


def enron(delta):
    known = nx.convert_node_labels_to_integers(load("enron"))
    graph = arrays(np.array(known.edges), len(known))
    sample = np.random.default_rng(0).integers(len(known), size=NETWORKX_SAMPLE).tolist()
    looped = seconds(lambda: [nx.core_number(nx.ego_graph(known, v, delta)) for v in sample])
    row(
        f"enron: all `k_breve`, δ = {delta}",
        lambda: k_breve_some(*graph, np.arange(len(known)), delta, core_numbers(*graph)),
        f"networkx ego_graph + core_number, scaled from {NETWORKX_SAMPLE} vertices",
        looped * len(known) / NETWORKX_SAMPLE,
        "at most 0.1",
    )


if __name__ == "__main__":
    print("| Job | Time | Working memory | Peer | Peer's time | Ratio | Target |")
    print("|---|---|---|---|---|---|---|")
    heavy_tailed()
    long_path()
    enron(1)
    enron(2)
