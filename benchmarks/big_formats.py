"""All core numbers of a large JSON or GML file, against the faster of igraph and networkx.

    python benchmarks/big_formats.py [--edges N] [--ids numbers|names]

Needs the `bench` extra. The graph is that of `big_file.py`, saved by networkx with a weight on
each edge. Whole processes are timed, by their CPU time. igraph has no reader of JSON, so it gets
the edges from Python's.
"""

import argparse
import csv
import json
import sys
import tempfile
from pathlib import Path

from big_file import Bench, measure

TARGET = 2


def convert(text, folder):
    import networkx as nx

    graph = nx.read_edgelist(text)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    if all(map(str.isdigit, graph)):
        graph = nx.relabel_nodes(graph, int)
    nx.set_edge_attributes(graph, 1.5, "weight")
    nx.write_gml(graph, Path(folder, "graph.gml"))
    Path(folder, "graph.json").write_text(json.dumps(nx.node_link_data(graph, edges="edges")))


def by_igraph(path, report):
    import igraph

    if path.endswith(".gml"):
        graph = igraph.Graph.Read_GML(path)
    else:
        data = json.loads(Path(path).read_text())
        place = {node["id"]: at for at, node in enumerate(data["nodes"])}
        pairs = [(place[edge["source"]], place[edge["target"]]) for edge in data["edges"]]
        graph = igraph.Graph(len(place), pairs)
    Path(report).write_text(json.dumps(graph.simplify().coreness()))


def by_networkx(path, report):
    import networkx as nx

    if path.endswith(".gml"):
        graph = nx.read_gml(path)
    else:
        graph = nx.node_link_graph(json.loads(Path(path).read_text()), edges="edges")
    Path(report).write_text(json.dumps(list(nx.core_number(graph).values())))


def compare(bench, path):
    rows, report = bench.folder / "cores.csv", bench.folder / "cores.json"
    ours = bench.first_run("core", path, "--all", "-o", rows).cpu_seconds
    peers = [
        measure(__file__, "--step", step, path, report).cpu_seconds
        for step in ("by_igraph", "by_networkx")
    ]
    with rows.open() as file:
        found = sorted(int(row["lower"]) for row in csv.DictReader(file))
    if found != sorted(json.loads(report.read_text())):
        sys.exit("the core numbers differ from networkx's")
    ratio = ours / min(peers)
    cells = [path.suffix[1:], *(f"{each:.2f}" for each in (ours, *peers, ratio))]
    print(f"| {' | '.join(cells)} | {TARGET} | {'yes' if ratio <= TARGET else 'NO'} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--edges", type=int, default=500_000)
    parser.add_argument("--ids", choices=["numbers", "names"], default="numbers")
    parser.add_argument("--step", nargs="+", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.step:  # In a process of its own, which keeps this one small.
        step, *rest = arguments.step
        {"convert": convert, "by_igraph": by_igraph, "by_networkx": by_networkx}[step](*rest)
        return
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        text = bench.generate(arguments.edges, arguments.ids)
        measure(__file__, "--step", "convert", text, folder)
        print("| Format | CPU seconds | igraph | networkx | Ratio | Target | Met |")
        print("|---|--:|--:|--:|--:|--:|---|")
        for name in "graph.gml", "graph.json":
            compare(bench, bench.folder / name)


if __name__ == "__main__":
    main()
