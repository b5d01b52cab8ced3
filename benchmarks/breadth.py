"""CPU time of every feature, over that of loading the same data into igraph and peeling it.

    python benchmarks/breadth.py                    30 small cases, drawn at random: under a minute
    python benchmarks/breadth.py --cliffs           the cases that have targets of their own
    python benchmarks/breadth.py --feature core community --shape path --edges 1000000
    python benchmarks/breadth.py --kind text weights --source frame --face call
    python benchmarks/breadth.py --edges 100000 1000000 --cases 0        every case: days

Each case runs in a process of its own, with an empty cache. A command is timed whole, and so is
its peer. A call is timed without imports and without building its frame or graph, and so is its
peer. Rows go to stderr as they are measured, and then to stdout, worst first. Needs `fork`.
"""

import argparse
import asyncio
import functools
import gc
import itertools
import logging
import math
import operator
import os
import random
import sqlite3
import sys
import tempfile
import time
from typing import NamedTuple

import igraph
import networkx as nx
import pandas as pd
from breadth_features import FEATURES, LOOPS, REFUSED
from breadth_inputs import KINDS, Data
from breadth_processes import in_child, python, run_command
from shapes import SHAPES

import localcore
from localcore import Estimator

LARGE, MOST_WHEN_LARGE = 1_000_000, 2
SOURCES = ["file", "sqlite", "frame", "networkx"]
FACES = ["command", "call", "asyncio"]
PEER_IMPORTS = """
import sqlite3, sys
sys.modules["matplotlib"] = None  # igraph would import it.
import igraph
source = sys.argv[1]
"""


def attachment(edges):
    return igraph.Graph(list(nx.barabasi_albert_graph(edges // 5, 5, seed=1).edges))


def worn_grid(edges):
    graph, dice = SHAPES["grid"](edges), random.Random(1)
    return graph.subgraph_edges([edge for edge in range(graph.ecount()) if dice.random() < 0.7])


class Case(NamedTuple):
    shape: str
    edges: int
    source: str
    face: str
    feature: str
    most: float | None = None
    """The highest ratio that meets the target."""
    kind: str = "plain"


CLIFFS = [
    Case("uniform", 250_000, "file", "command", "core-all-limited", 3),
    Case("uniform", 250_000, "sqlite", "command", "core-100", 3),
    Case("uniform", 250_000, "sqlite", "command", "estimate-fifth", 3),
    Case("uniform", 1_000_000, "file", "command", "walk", 3),
    Case("path", 100_000, "sqlite", "command", "core", 3),
    Case("path", 500_000, "file", "command", "certificate", 3),
    Case("path", 500_000, "file", "command", "community", 3),
    Case("attachment", 100_000, "networkx", "call", "100 calls of estimate, on hubs", 10),
    Case("attachment", 100_000, "networkx", "call", "20 calls of core", 3 * 20),
    Case("uniform", 100_000, "csv", "call", "100 calls of estimate", 3),
    Case("ladder", 1_000_000, "file", "command", "core-all", 2),
    Case("ladder", 1_000_000, "file", "command", "extract", 2),
    Case("nested", 1_000_000, "file", "command", "innermost-seed", 2),
    Case("hubs", 1_000_000, "file", "command", "innermost-seed", 2),
    Case("ratings", 1_000_000, "file", "command", "core-all", 2, "labels"),
    Case("uniform", 1_000_000, "file", "command", "certificate", 2, "weights"),
    Case("worn_grid", 57_800, "file", "command", "effect"),
]


def in_process(feature, face, data, source):
    async def ask():
        async with Estimator(source, **data.settings(source)) as estimator:
            await feature.asyncio(data, estimator)

    return (
        feature.call(data, source, data.settings(source)) if face == "call" else asyncio.run(ask())
    )


def our_seconds(case, data, tiny, limit):
    feature, source = (FEATURES | LOOPS)[case.feature], getattr(data, case.source)
    if case.face == "command":
        name, _, rest = feature.command(data).partition(" ")
        return run_command(f"{name} {source} -o rows.csv {rest} {data.flags}", limit)
    if case.feature == "effect":
        _ = data.experiment

    def first_call():
        in_process(feature, case.face, tiny, getattr(tiny, case.source))

    def warm_up():
        """A forked process pays to copy a page when it first uses a Python object there."""
        first_call()
        if case.source == "networkx":
            list(source.edges(data=True))

    first_call()  # Imports what the feature needs, once for all the children.
    return in_child(lambda: in_process(feature, case.face, data, source), limit, warm_up)


def peer_seconds(data, kind, is_whole_process):
    source, program = getattr(data, kind), data.peer(kind)
    if is_whole_process:
        program = PEER_IMPORTS + program
        return min(in_child(lambda: python("-c", program, source)) for _ in range(2))
    started, runs = time.process_time(), 0
    while (seconds := time.process_time() - started) < 0.1:  # The clock may tick coarsely.
        exec(program, {"source": source, "igraph": igraph, "pd": pd, "sqlite3": sqlite3})
        runs += 1
    return seconds / runs


def measure(cases, limit, folder):
    """Yields each case's ratio, and its row of the table."""
    by_data = operator.attrgetter("shape", "edges", "kind")
    makers = SHAPES | {"attachment": attachment, "worn_grid": worn_grid}
    for (shape, edges, kind), some in itertools.groupby(sorted(cases, key=by_data), by_data):
        gc.unfreeze()
        tiny = Data(SHAPES["uniform"](500), kind, tempfile.mkdtemp(dir=folder))
        data = Data(makers[shape](edges), kind, tempfile.mkdtemp(dir=folder))
        peer = functools.cache(functools.partial(peer_seconds, data))
        for case in some:
            theirs = peer(case.source, case.face == "command")
            cells = case.feature, case.face, case.source, kind, shape, f"{edges:,}", f"{theirs:.3f}"
            try:
                ours = our_seconds(case, data, tiny, limit)
            except (RuntimeError, localcore.LocalcoreError) as error:
                yield 0, row(*cells, "", "", case.most or "", f"no answer: {error}")
                continue
            sign, ours = ("over ", limit) if ours == math.inf else ("", ours)
            ratio = ours / theirs
            met = "" if case.most is None else "NO" if sign or ratio > case.most else "yes"
            figures = f"{sign}{ours:.3f}", f"{sign}{ratio:.1f}", case.most or "", met
            yield ratio, row(*cells, *figures)


def chosen_cases(wanted):
    cases = []
    parts = wanted.shape, wanted.edges, wanted.source, wanted.face, wanted.feature
    for *values, kind in itertools.product(*parts, wanted.kind):
        case = Case(*values, kind=kind)
        feature, has_path = FEATURES[case.feature], case.source in ("file", "sqlite")
        applies = kind not in REFUSED.get(case.feature, ())
        if applies and getattr(feature, case.face) and (has_path or case.face != "command"):
            has_target = feature.is_core_question and case.edges >= LARGE
            cases.append(case._replace(most=MOST_WHEN_LARGE if has_target else None))
    random.Random(wanted.seed).shuffle(cases)
    return cases[: wanted.cases or None]


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = {"feature": FEATURES, "face": FACES, "source": SOURCES, "kind": KINDS, "shape": SHAPES}
    for flag, names in parts.items():
        parser.add_argument(f"--{flag}", nargs="+", choices=names, default=list(names))
    parser.add_argument("--edges", nargs="+", type=int, default=[100_000])
    parser.add_argument("--cases", type=int, default=30, help="how many to draw; 0 for all")
    parser.add_argument("--seed", type=int, default=0, help="of the draw")
    parser.add_argument("--limit", type=int, default=5, help="CPU seconds for one case")
    parser.add_argument("--cliffs", nargs="*", metavar="WORD", help="all, or those with a WORD")
    wanted = parser.parse_args()
    if wanted.cliffs is None:
        cases = chosen_cases(wanted)
    else:
        cases = [c for c in CLIFFS if any(word in str(c) for word in wanted.cliffs or [""])]
    logging.getLogger("localcore").setLevel(logging.ERROR)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LOCALCORE_CACHE"] = folder
        for ratio, text in measure(cases, wanted.limit, folder):
            rows.append((ratio, text))
            print(text, file=sys.stderr, flush=True)
    head = [
        "Feature",
        "Face",
        "Source",
        "Kind",
        "Shape",
        "Edges",
        "igraph",
        "localcore",
        "Ratio",
        "Target",
        "Met",
    ]
    print(row(*head), row(*["---"] * len(head)), sep="\n")
    print(*(text for _, text in sorted(rows, reverse=True)), sep="\n")


if __name__ == "__main__":
    main()
