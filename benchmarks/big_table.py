"""10M edges from Parquet against text, and from a data frame against igraph.

    python benchmarks/big_table.py [--edges N] [--ids numbers|names]

Needs the `bench` extra, pandas and pyarrow. The graph is that of `big_file.py`. Files are timed as
whole processes, each the best of three; frames from the moment that they are loaded.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

from big_file import Bench, Cost, measure

RUNS = 3


def convert(text, parquet):
    import pandas as pd

    pd.read_csv(text, sep=" ", names=["source", "target"]).to_parquet(parquet)


def by_localcore(frame):
    import localcore

    return {row.vertex: row.lower for row in localcore.core_numbers(frame)}


def by_igraph(frame):
    import igraph

    are_numbers = frame["source"].dtype.kind == "i"
    graph = igraph.Graph.DataFrame(frame, directed=False, use_vids=are_numbers)
    vertices = range(graph.vcount()) if are_numbers else graph.vs["name"]
    return dict(zip(vertices, graph.simplify().coreness(), strict=True))


def from_frame(who, parquet, report):
    import pandas as pd

    frame = pd.read_parquet(parquet)
    start, cpu_start = time.perf_counter(), time.process_time()
    cores = {"localcore": by_localcore, "igraph": by_igraph}[who](frame)
    seconds = time.perf_counter() - start, time.process_time() - cpu_start
    Path(report).write_text(json.dumps([seconds, {v: k for v, k in cores.items() if k}]))


def time_frame(who, parquet):
    """The cost, and the core numbers above 0."""
    report = parquet.with_name(f"{who}.json")
    cost = measure(__file__, "--step", "from_frame", who, parquet, report)
    seconds, cores = json.loads(report.read_text())
    return Cost(*seconds, cost.peak_mb, cost.own_mb), cores


def print_row(job, cost, peer=None, share=None):
    ratio = cost.seconds / peer.seconds if peer else None
    verdict = f"{ratio:.2f} | {share} | {'yes' if ratio <= share else 'NO'}" if peer else " | | "
    print(
        f"| {job} | {cost.seconds:.2f} | {cost.cpu_seconds:.2f} | {cost.peak_mb:.0f} | {verdict} |",
        flush=True,
    )


def compare(bench, edges, ids):
    text, parquet = bench.generate(edges, ids), bench.folder / "edges.parquet"
    measure(__file__, "--step", "convert", text, parquet)
    print("| Job | Seconds | CPU seconds | Peak MB | Time ratio | Target | Met |")
    print("|---|--:|--:|--:|--:|--:|---|")
    runs = [[bench.first_run("index", path) for path in (text, parquet)] for _ in range(RUNS)]
    from_text, from_parquet = map(min, zip(*runs, strict=True))
    print_row("Index from text", from_text)
    print_row("Index from Parquet", from_parquet, from_text, 1)
    (ours, found), (peer, expected) = (time_frame(who, parquet) for who in ("localcore", "igraph"))
    print_row("igraph: all core numbers of a pandas frame", peer)
    print_row("localcore: the same", ours, peer, 0.5)
    if found != expected:
        sys.exit("the core numbers differ from igraph's")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--ids", choices=["numbers", "names"], default="numbers")
    parser.add_argument("--step", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.step:  # In a process of its own, which keeps this one small.
        step, *rest = arguments.step
        {"convert": convert, "from_frame": from_frame}[step](*rest)
        return
    with tempfile.TemporaryDirectory() as folder:
        compare(Bench(Path(folder)), arguments.edges, arguments.ids)


if __name__ == "__main__":
    main()
