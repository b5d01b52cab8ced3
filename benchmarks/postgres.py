"""Whole processes on a generated PostgreSQL table of 10M edges, against COPY into igraph.

    python benchmarks/postgres.py [--edges N] [--sweep-edges N] [--url URL] [PART...]

The parts are `peer`, `trips` and `sweep`. It starts a server of its own, as the tests do, unless
given the URL of a scratch database on this machine, in which it leaves its tables for the next run.
Needs the `bench` extra, Debian's `postgresql`, and Linux.
"""

import argparse
import csv
import json
import os
import random
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import psutil

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

PEER = """
import json, subprocess, sys
import igraph
url, table, output = sys.argv[1:]
copy = subprocess.Popen(["psql", url, "-c", f"COPY {table} TO STDOUT"], stdout=subprocess.PIPE)
cores = igraph.Graph.Read_Edgelist(f"/dev/fd/{copy.stdout.fileno()}", directed=False)
copy.wait()
json.dump(cores.simplify().coreness(), open(output, "w"))
"""
BATCHES = [1, 10, 100, 1000, 10_000, 100_000]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    """With the server's."""
    peak_mb: float


class Bench:
    def __init__(self, url, folder):
        self.url, self.folder = url, folder
        with subprocess.Popen(self.psql(), stdin=-1, stdout=-1, text=True) as session:
            print("SELECT pg_backend_pid();", file=session.stdin, flush=True)
            self.server = psutil.Process(int(session.stdout.readline())).parent()

    def psql(self, *statements):
        return ["psql", "-qAt", self.url, *(part for it in statements for part in ("-c", it))]

    def ask(self, statement):
        return subprocess.check_output(self.psql(statement), text=True).split()

    def load(self, table, write):
        """`write` makes the file of edges, unless the table is there."""
        if not self.ask(f"SELECT to_regclass('{table}')"):
            write(path := self.folder / f"{table}.txt")
            statements = self.psql(
                f"CREATE TABLE {table} (source bigint, target bigint)",
                f"\\copy {table} FROM '{path}' WITH (DELIMITER ' ')",
                f"CREATE INDEX ON {table} (source, target)",
                f"CREATE INDEX ON {table} (target, source)",
                f"VACUUM ANALYZE {table}",
            )
            subprocess.run(statements, check=True)
        return table

    def generate(self, edges):
        script = [sys.executable, HERE / "big_file_inputs.py"]
        return self.load(
            f"edges_{edges}",
            lambda path: subprocess.run([*script, path, str(edges), "numbers"], check=True),
        )

    def measure(self, *arguments, cpu_limit=None):
        """None if it is cut off. This process stays small: a child's peak starts at its size."""

        def limit():
            if cpu_limit:
                resource.setrlimit(resource.RLIMIT_CPU, (int(cpu_limit) + 1,) * 2)

        before, start = sum(self.server.cpu_times()[2:4]), time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], preexec_fn=limit)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        time.sleep(0.3)  # A backend's time is counted once it has ended.
        if cpu_limit and os.WIFSIGNALED(status):
            return None
        if status:
            sys.exit(f"this failed: {arguments[:3]}")
        own = usage.ru_utime + usage.ru_stime
        return Cost(
            seconds, own + sum(self.server.cpu_times()[2:4]) - before, usage.ru_maxrss / 977
        )

    def localcore(self, command, table, vertices, *flags, cpu_limit=None):
        """With an empty cache."""
        shutil.rmtree(cache := self.folder / "cache", ignore_errors=True)
        (listed := self.folder / "vertices").write_text("\n".join(vertices or ()))
        return self.measure(
            *("-m", "localcore", command, self.url, "--table", table, *flags),
            *(["--vertices", listed] if vertices else ["--all"]),
            *("-q", "--cache-dir", cache, "-o", self.folder / "rows.csv"),
            cpu_limit=cpu_limit,
        )

    def some_vertices(self, table, count):
        """Uniform among the generator's ids, with replacement only if there are too few."""
        draw, size = random.Random(count), int(table.partition("_")[2]) // 10
        drawn = ",".join(map(str, draw.sample(range(size), min(size, 2 * count + 20))))
        query = (
            f"SELECT v FROM unnest('{{{drawn}}}'::bigint[]) WITH ORDINALITY AS drawn (v, place) "
            f"WHERE EXISTS (SELECT FROM {table} WHERE source = v) ORDER BY place"
        )
        found = subprocess.check_output(self.psql(), input=query, text=True).split()
        return found[:count] + draw.choices(found, k=max(0, count - len(found)))


def against_peer(bench, table):
    peer = bench.measure("-c", PEER, bench.url, table, bench.folder / "peer.json")
    some = bench.some_vertices(table, 1000)
    singles = [bench.localcore("estimate", table, [vertex]) for vertex in some[:9]]
    jobs = [
        (
            "estimate of one, median of 9",
            Cost(*map(statistics.median, zip(*singles, strict=True))),
            "1/30",
        )
    ]
    for name, vertices, target in (
        ("core of 1,000", some, "0.6"),
        ("core of all", None, "0.6, 300 MB"),
    ):
        jobs.append((name, bench.localcore("core", table, vertices), target))
        truth = json.loads((bench.folder / "peer.json").read_text())
        with (bench.folder / "rows.csv").open() as file:
            for row in csv.DictReader(file):
                assert int(row["lower"]) == int(row["upper"]) == truth[int(row["vertex"])], row
    print("| Job | Seconds | CPU seconds | Peak MB | Of the peer's time | Of its CPU | Target |")
    for name, cost, target in [("COPY into igraph", peer, ""), *jobs]:
        print(
            f"| {name} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.peak_mb:,.0f} | "
            f"{cost.seconds / peer.seconds:.3f} | {cost.cpu_seconds / peer.cpu_seconds:.3f} | "
            f"{target} |"
        )


def sweep(bench, table):
    print("| Command | Vertices | never | always | auto | auto over the better (target 2.5) |")
    for command in "core", "estimate":
        for count in BATCHES:
            job = command, table, bench.some_vertices(table, count), "--scan"
            always, auto = bench.localcore(*job, "always"), bench.localcore(*job, "auto")
            never = bench.localcore(*job, "never", cpu_limit=always.cpu_seconds)
            best = [min(pair) for pair in zip(always, never or always, strict=True)]
            cells = [
                f"{cost.seconds:.1f} s, {cost.cpu_seconds:.1f} CPU" if cost else "cut off"
                for cost in (never, always, auto)
            ]
            ratios = f"{auto.seconds / best[0]:.2f}, {auto.cpu_seconds / best[1]:.2f} in CPU"
            print(f"| {command} | {count:,} | {' | '.join(cells)} | {ratios} |", flush=True)


def round_trips(bench):
    import networkx as nx

    import localcore
    from tests import reference

    def write(path):
        nx.write_edgelist(reference.shared_graph("enron"), path, data=False)

    options, trips = {"table": bench.load("enron", write), "scan": "never"}, []
    for vertex, values in reference.expected("enron").items():
        [row] = localcore.core_numbers(
            bench.url, [vertex], options=options, cache=False, max_fetches=8
        )
        assert row.lower <= values["core"] <= (row.upper or values["core"])
        trips.append(row.fetches if row.exact else 9)
    print(
        f"A cold core on enron: a median of {statistics.median(trips):g} round trips (target 3); "
        f"{sum(count <= 8 for count in trips)} of {len(trips)} are proved within 8"
    )


def main():
    from tests.servers import postgres

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["peer", "sweep", "trips"])
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--sweep-edges", type=int, default=1_000_000)
    parser.add_argument("--url")
    given = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        bench = Bench(given.url or stack.enter_context(postgres()), folder)
        if "peer" in given.parts:
            against_peer(bench, bench.generate(given.edges))
        if "sweep" in given.parts:
            sweep(bench, bench.generate(given.sweep_edges))
        if "trips" in given.parts:
            round_trips(bench)


if __name__ == "__main__":
    main()
