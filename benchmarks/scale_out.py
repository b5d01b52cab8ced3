"""Two workers against one process, with a real `dask scheduler` and `dask worker` on loopback.

    python benchmarks/scale_out.py [speed] [placement] [memory]

Speed needs two idle cores. The graphs are generated, and every index is built beforehand.
"""

import contextlib
import dataclasses
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import networkx as nx
import psutil

import localcore
from localcore.distributed.placement import Placement

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.distributed.clusters import Cluster

QUERIES = 3_000


def write(graph, path):
    graph.remove_nodes_from(list(nx.isolates(graph)))
    nx.write_edgelist(graph, path, data=False)
    return path


def some(graph, count):
    return random.Random(0).sample(list(graph), count)


def values(rows):
    return [dataclasses.replace(row, fetches=0) for row in rows]


def table(*header):
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    return lambda *cells: print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def speed(cluster):
    graph = nx.powerlaw_cluster_graph(100_000, 8, 0.5, seed=0)
    dice = random.Random(0)
    graph.remove_edges_from([edge for edge in graph.edges if dice.random() < 0.3])
    path = write(graph, cluster.folder / "social.txt")
    vertices = some(graph, QUERIES)
    del graph
    processes = [psutil.Process(p.pid) for p in (cluster.scheduler, *cluster.workers.values())]

    def cpu():
        return time.process_time() + sum(sum(p.cpu_times()[:2]) for p in processes)

    def timed(client):
        localcore.estimate(path, vertices[:200], 2, True, cache=False, client=client)
        start, before = time.perf_counter(), cpu()
        rows = localcore.estimate(path, vertices, 2, True, cache=False, client=client)
        return values(rows), time.perf_counter() - start, cpu() - before

    (expected, alone, alone_cpu), (found, shared, shared_cpu) = timed(None), timed(cluster.client)
    assert found == expected
    row = table(f"`k_breve` of {QUERIES:,} vertices", "Seconds", "CPU seconds", "Speed", "Target")
    row("One process", f"{alone:.1f}", f"{alone_cpu:.1f}", "1", "")
    row("Two workers", f"{shared:.1f}", f"{shared_cpu:.1f}", f"{alone / shared:.2f}", "≥ 1.6")


def placement(cluster):
    async def no_lists(self, vertices):
        return [[vertex] for vertex in vertices]

    def reads(graph, vertices, client):
        """The caller's cache has the queried vertices' lists, and the workers' are empty."""

        async def neighbors(vertex):
            return graph[vertex]

        key = os.urandom(8).hex()
        if client is not None:
            localcore.estimate(neighbors, vertices, 0, cache_key=key)
        rows = localcore.estimate(neighbors, vertices, 1, client=client, cache_key=key)
        return f"{sum(row.fetches for row in rows):,}"

    row = table("Requests for 500 vertices", "One process", "Two, in input order", "Two, placed")
    for name, graph in {
        "Small world": nx.watts_strogatz_graph(2000, 10, 0.02, seed=0),
        "Communities": nx.planted_partition_graph(40, 50, 0.2, 0.0003, seed=0),
        "Scale-free": nx.powerlaw_cluster_graph(2000, 5, 0.5, seed=0),
    }.items():
        vertices = some(graph, 500)
        with mock.patch.object(Placement, "_neighborhoods", no_lists):
            blind = reads(graph, vertices, cluster.client)
        row(name, reads(graph, vertices, None), blind, reads(graph, vertices, cluster.client))


def memory(cluster):
    path = write(nx.watts_strogatz_graph(100_000, 6, 0.1, seed=0), cluster.folder / "ring.txt")
    localcore.estimate(path, ["0"])
    ids, output = cluster.folder / "ids.txt", cluster.folder / "rows.csv"
    row = table("Queries", "Seconds", "Caller's peak MB", "Larger worker's peak MB")
    for count in (200_000, 1_000_000):
        ids.write_text("".join(f"{n * 7919 % 100_000}\n" for n in range(count)))
        call = ["estimate", path, "--vertices", ids, "-o", output, "--workers", "2", "-q"]
        start, caller, worker = time.perf_counter(), 0, 0
        with subprocess.Popen([sys.executable, "-m", "localcore", *call]) as command:
            while command.poll() is None:
                with contextlib.suppress(psutil.Error):
                    process = psutil.Process(command.pid)
                    caller = max(caller, process.memory_info().rss)
                    worker = max([worker, *(p.memory_info().rss for p in process.children())])
                time.sleep(0.1)
        assert command.returncode == 0 and output.read_bytes().count(b"\n") == count + 1
        row(f"{count:,}", f"{time.perf_counter() - start:.1f}", caller >> 20, worker >> 20)


def main():
    parts = {"speed": speed, "placement": placement, "memory": memory}
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        os.environ["LOCALCORE_CACHE"] = f"{folder}/cache"
        cluster.start(first={}, second={})
        for name in sys.argv[1:] or parts:
            parts[name](cluster)


if __name__ == "__main__":
    main()
