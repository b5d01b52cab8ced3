"""CPU time of whole commands on stored crawls: `cache export` and `compare`.

About five minutes, most of it to crawl a loopback server; name one of the two to run only that.
"""

import logging
import os
import resource
import subprocess
import sys
import tempfile

import networkx as nx

import localcore
from localcore.testing import serve

IGRAPH = """
import sys
sys.modules["matplotlib"] = None  # igraph would import it.
import igraph
igraph.Graph.Read_Edgelist(sys.argv[1], directed=False).simplify().coreness()
"""
VOUCH = "round-lengths,empty-lists"


def cpu(*arguments, runs=2):
    times = []
    for _ in range(runs):
        earlier = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run([sys.executable, *arguments], check=True)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - earlier)
    return min(times)


def command(*arguments):
    return cpu("-m", "localcore", *arguments, "--quiet", "--option", f"vouch={VOUCH}")


def crawl(server, graph, snapshot):
    localcore.estimate(server.url, graph, 0, snapshot=snapshot, options={"vouch": VOUCH})


def export():
    with serve(graph := nx.gnm_random_graph(5000, 250_000, seed=1)) as server:
        crawl(server, graph, "whole")
    ours = command("cache", "export", server.url, "-o", "edges.txt")
    return "`cache export` of 250,000 edges; igraph", ours, cpu("-c", IGRAPH, "edges.txt"), 3


def compare(lists=100_000):
    with serve(graph := nx.barabasi_albert_graph(lists, 4, seed=1)) as server:
        crawl(server, graph, "march")
        graph.add_edges_from(nx.gnm_random_graph(lists // 10, lists // 5, seed=2).edges)
        crawl(server, graph, "june")
    ours = command("compare", server.url, "--before", "march", "-o", "rows.csv")
    one = command("core", server.url, "--all", "--offline", "-o", "rows.csv")
    return f"`compare` of two snapshots of {lists:,} lists; `core --all --offline`", ours, one, 2.5


if __name__ == "__main__":
    logging.getLogger("localcore").setLevel(logging.ERROR)
    print("| Job; peer | Seconds | The peer's | Ratio | At most |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or ["export", "compare"]:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["LOCALCORE_CACHE"] = folder
            os.chdir(folder)
            title, ours, theirs, most = {"export": export, "compare": compare}[name]()
        print(f"| {title} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} | {most} |", flush=True)
