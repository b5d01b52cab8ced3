"""CPU time of every feature, over that of loading the same data into igraph and peeling it.

    python benchmarks/breadth.py                    30 small cases, drawn at random: under a minute
    python benchmarks/breadth.py --cliffs           the cases that have targets of their own
    python benchmarks/breadth.py --feature core community --shape path --edges 1000000
    python benchmarks/breadth.py --edges 100000 1000000 --cases 0        every case: hours

Each case runs in a process of its own, with an empty cache. A command is timed whole, and so is
its peer. A call is timed without imports and without building its frame or graph, and so is its
peer. Rows go to stderr as they are measured, and then to stdout, worst first. Needs `fork`.
"""

import argparse
import asyncio
import contextlib
import functools
import gc
import itertools
import logging
import math
import os
import random
import resource
import signal
import sqlite3
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import igraph
import networkx as nx
import pandas as pd
from shapes import SHAPES

import localcore
from localcore import Estimator, experiments, studies

LARGE, MOST_WHEN_LARGE = 1_000_000, 2
SOURCES = ["file", "sqlite", "frame", "networkx"]
FACES = ["command", "call", "asyncio"]


class Data:
    """One graph as each kind of source, and the inputs of its questions. Each is made once."""

    def __init__(self, graph, folder):
        self.pairs, self.size, self.folder = graph.get_edgelist(), graph.vcount(), Path(folder)
        self.middle = self.size // 2
        self.hundred = range(0, self.size, max(1, self.size // 100))[:100]
        self.fifth = range(0, self.size, 5)

    @functools.cached_property
    def file(self):
        return self.written("edges.txt", (f"{v} {u}" for v, u in self.pairs))

    @functools.cached_property
    def csv(self):
        return self.written("edges.csv", ["source,target", *(f"{v},{u}" for v, u in self.pairs)])

    @functools.cached_property
    def sqlite(self):
        with contextlib.closing(sqlite3.connect(path := self.folder / "edges.db")) as database:
            database.execute("CREATE TABLE edges (source INTEGER, target INTEGER)")
            database.executemany("INSERT INTO edges VALUES (?, ?)", self.pairs)
            database.execute("CREATE INDEX forward ON edges (source, target)")
            database.execute("CREATE INDEX backward ON edges (target, source)")
            database.commit()
        return str(path)

    @functools.cached_property
    def frame(self):
        return pd.DataFrame(self.pairs, columns=["source", "target"])

    @functools.cached_property
    def networkx(self):
        return nx.Graph(self.pairs)

    @functools.cached_property
    def experiment(self):
        """The files of an assignment and of outcomes."""
        assignment, dice = str(self.folder / "assignment.csv"), random.Random(1)
        run_command(f"cluster {self.file} --seed 1 -p 0.5 -o {assignment}")
        outcomes = (f"{v},{dice.random()}" for v in sorted(set(itertools.chain(*self.pairs))))
        return assignment, self.written("outcomes.csv", ["vertex,outcome", *outcomes])

    def listed(self, vertices):
        return self.written("vertices.txt", vertices)

    def written(self, name, lines):
        (path := self.folder / name).write_text("".join(f"{line}\n" for line in lines))
        return str(path)


class Feature(NamedTuple):
    """How each face asks: from the data `d`, and the source `s` or the estimator `e`."""

    command: Callable | None = None
    """Gives the arguments without the source."""
    call: Callable | None = None
    asyncio: Callable | None = None
    is_core_question: bool = True


async def drain(rows):
    async for _ in rows:
        pass


async def certify(estimator, vertex):
    await estimator.core(vertex)
    await estimator.certificate(vertex)


FEATURES = {
    "core": Feature(
        lambda d: f"core {d.middle}",
        lambda d, s: localcore.core_numbers(s, [d.middle]),
        lambda d, e: e.core(d.middle),
    ),
    "core-first": Feature(
        lambda d: "core 0", lambda d, s: localcore.core_numbers(s, [0]), lambda d, e: e.core(0)
    ),
    "core-100": Feature(
        lambda d: f"core --vertices {d.listed(d.hundred)}",
        lambda d, s: localcore.core_numbers(s, d.hundred),
        lambda d, e: drain(e.core_many(d.hundred)),
    ),
    "core-all": Feature(
        lambda d: "core --all",
        lambda d, s: localcore.core_numbers(s),
        lambda d, e: drain(e.core_many(range(d.size))),
    ),
    "core-all-limited": Feature(
        lambda d: "core --all --max-fetches 1000",
        lambda d, s: localcore.core_numbers(s, max_fetches=1000),
        lambda d, e: drain(e.core_many(range(d.size), max_fetches=1000)),
    ),
    "at-least": Feature(
        lambda d: f"core --vertices {d.listed(d.hundred)} --at-least 2",
        lambda d, s: localcore.core_numbers(s, d.hundred, at_least=2),
        lambda d, e: drain(e.core_many(d.hundred, at_least=2)),
    ),
    "certificate": Feature(
        lambda d: f"core {d.middle} --certificate proof.json",
        asyncio=lambda d, e: certify(e, d.middle),
    ),
    "plot": Feature(lambda d: f"core {d.middle} --plot witness.png", is_core_question=False),
    "estimate": Feature(
        lambda d: "estimate 0",
        lambda d, s: localcore.estimate(s, [0]),
        lambda d, e: e.estimate(0),
    ),
    "estimate-fifth": Feature(
        lambda d: f"estimate --vertices {d.listed(d.fifth)}",
        lambda d, s: localcore.estimate(s, d.fifth),
        lambda d, e: drain(e.estimate_many(d.fifth)),
    ),
    "estimate-all": Feature(lambda d: "estimate --all", lambda d, s: localcore.estimate(s)),
    "induced": Feature(
        lambda d: f"estimate --vertices {d.listed(d.hundred)} --induced",
        lambda d, s: localcore.estimate(s, d.hundred, induced=True),
        lambda d, e: drain(e.estimate_many(d.hundred, induced=True)),
    ),
    "innermost": Feature(
        lambda d: "innermost", lambda d, s: localcore.innermost(s), lambda d, e: e.innermost()
    ),
    "innermost-seed": Feature(
        lambda d: f"innermost {d.middle} --max-fetches 1000",
        lambda d, s: localcore.innermost(s, [d.middle], max_fetches=1000),
        lambda d, e: e.innermost([d.middle], max_fetches=1000),
    ),
    "community": Feature(
        lambda d: f"community {d.middle}",
        lambda d, s: localcore.community(s, d.middle),
        lambda d, e: e.community(d.middle),
    ),
    "approximate": Feature(
        lambda d: f"approximate --vertices {d.listed(d.hundred)}",
        lambda d, s: localcore.approximate(s, d.hundred),
        lambda d, e: drain(e.approximate_many(d.hundred)),
    ),
    "extract": Feature(lambda d: "extract", lambda d, s: localcore.extract(s), None, False),
    "compare": Feature(
        lambda d: f"compare --before {d.file}",
        lambda d, s: localcore.compare(s, before=s),
        is_core_question=False,
    ),
    "sample": Feature(lambda d: "sample", lambda d, s: studies.sample(s), None, False),
    "walk": Feature(
        lambda d: "sample --start 0", lambda d, s: studies.sample(s, start=0), None, False
    ),
    "evaluate": Feature(
        lambda d: "evaluate --size 100 --out tables",
        lambda d, s: studies.evaluate(s, size=100),
        None,
        False,
    ),
    "cluster": Feature(
        lambda d: "cluster --all --seed 1",
        lambda d, s: experiments.cluster(s, seed=1),
        is_core_question=False,
    ),
    "exposure": Feature(
        lambda d: f"exposure --vertices {d.listed(d.hundred)} -k 2 -p 0.5 --seed 1",
        lambda d, s: experiments.exposure(s, d.hundred, k=2, p=0.5, seed=1),
        is_core_question=False,
    ),
    "effect": Feature(
        lambda d: "effect -k 2 -p 0.5 --assignment {} --outcomes {}".format(*d.experiment),
        lambda d, s: experiments.effect(s, *d.experiment, k=2, p=0.5),
        is_core_question=False,
    ),
}


def one_by_one(query, vertices):
    return Feature(call=lambda d, s: [query(s, [v]) for v in vertices])


LOOPS = {
    "100 calls of estimate, on hubs": one_by_one(localcore.estimate, range(100)),
    "100 calls of estimate": one_by_one(localcore.estimate, range(0, 20_000, 200)),
    "20 calls of core": one_by_one(localcore.core_numbers, range(0, 4000, 200)),
}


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
    Case("worn_grid", 57_800, "file", "command", "effect"),
]

# Text, so that a process of its own and this one can both run them.
PEERS = {
    "file": "igraph.Graph.Read_Edgelist(source, directed=False).simplify().coreness()",
    "csv": "igraph.Graph(pd.read_csv(source).to_numpy().tolist()).simplify().coreness()",
    "sqlite": "rows = sqlite3.connect(source).execute('SELECT * FROM edges').fetchall()\n"
    "igraph.Graph(rows).simplify().coreness()",
    "frame": "igraph.Graph(list(zip(*(source[end].tolist() for end in source)))).coreness()",
    "networkx": "igraph.Graph(list(source.edges)).coreness()",
}
PEER_PROGRAM = """
import sqlite3, sys
sys.modules["matplotlib"] = None  # igraph would import it.
import igraph
source = sys.argv[1]
"""


def in_child(work, limit=3600, warm_up=lambda: None):
    """The CPU time of a forked process that does `work` in an empty folder; inf past `limit`."""
    gc.freeze()  # Or the child's collections would go through the parent's graphs.
    with tempfile.TemporaryDirectory() as folder:
        errors = Path(folder, "errors")
        if (child := os.fork()) == 0:
            try:
                resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
                os.environ["LOCALCORE_CACHE"] = os.path.join(folder, "cache")
                os.chdir(folder)
                os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
                os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT), 2)
                warm_up()
                started = time.process_time()
                work()
                Path("seconds").write_text(str(time.process_time() - started))
                os._exit(0)
            finally:
                traceback.print_exc()
                os._exit(1)
        _, status, usage = os.wait4(child, 0)
        whole, own = usage.ru_utime + usage.ru_stime, Path(folder, "seconds")
        if os.waitstatus_to_exitcode(status) == -signal.SIGKILL and whole > 0.9 * limit:
            return math.inf
        if status:
            raise RuntimeError(errors.read_text().strip().rpartition("\n")[2])
        return float(own.read_text()) if own.exists() else whole


def python(*arguments):
    os.execv(sys.executable, [sys.executable, *arguments])


def run_command(line, limit=3600):
    return in_child(lambda: python("-m", "localcore", *line.split(), "--quiet"), limit)


def in_process(feature, face, data, source):
    async def ask():
        async with Estimator(source) as estimator:
            await feature.asyncio(data, estimator)

    return feature.call(data, source) if face == "call" else asyncio.run(ask())


def our_seconds(case, data, tiny, limit):
    feature, source = (FEATURES | LOOPS)[case.feature], getattr(data, case.source)
    if case.face == "command":
        name, _, rest = feature.command(data).partition(" ")
        return run_command(f"{name} {source} {rest} -o rows.csv", limit)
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
    source = getattr(data, kind)
    if is_whole_process:
        program = PEER_PROGRAM + PEERS[kind]
        return min(in_child(lambda: python("-c", program, source)) for _ in range(2))
    started, runs = time.process_time(), 0
    while (seconds := time.process_time() - started) < 0.1:  # The clock may tick coarsely.
        exec(PEERS[kind], {"source": source, "igraph": igraph, "pd": pd, "sqlite3": sqlite3})
        runs += 1
    return seconds / runs


def measure(cases, limit, folder):
    """Yields each case's ratio, and its row of the table."""
    tiny = Data(SHAPES["uniform"](500), tempfile.mkdtemp(dir=folder))
    makers = SHAPES | {"attachment": attachment, "worn_grid": worn_grid}
    for (shape, edges), some in itertools.groupby(sorted(cases), lambda case: case[:2]):
        gc.unfreeze()
        data = Data(makers[shape](edges), tempfile.mkdtemp(dir=folder))
        peer = functools.cache(functools.partial(peer_seconds, data))
        for case in some:
            theirs = peer(case.source, case.face == "command")
            cells = [case.feature, case.face, case.source, shape, f"{edges:,}", f"{theirs:.3f}"]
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
    for case in itertools.starmap(Case, itertools.product(*parts)):
        feature, has_path = FEATURES[case.feature], case.source in ("file", "sqlite")
        if getattr(feature, case.face) and (has_path or case.face != "command"):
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
    parts = {"feature": FEATURES, "face": FACES, "source": SOURCES, "shape": SHAPES}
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
