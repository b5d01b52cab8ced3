"""Whole processes on a generated file of 10M edges, against NetworKit, igraph and scikit-network.

    python benchmarks/big_file.py [--edges N] [--hundred-million]

Times are held to a share of NetworKit's or, for text ids, of igraph's. The CPU time of all core
numbers is also held to a share of the fastest peer's: polars, scipy and scikit-network.

Needs the `bench` extra and about 1 GB of temporary space; `--hundred-million` adds a build ten
times as large, which needs 6 GB and a few minutes. Memory is read from /proc, so this is for Linux.
"""

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
LATER_RUNS = 5


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float
    """All resident memory, with the mapped pages of the index, which the system can take back."""
    own_mb: float
    """Without mapped pages; sampled."""


def measure(*arguments):
    """Run Python. This process stays small, since a child's peak starts at its parent's size."""
    own_kb = [0]
    finished = threading.Event()

    def watch():
        while not finished.wait(0.01):
            try:
                status = Path(f"/proc/{process.pid}/status").read_text()
                own_kb.append(int(status.split("RssAnon:")[1].split()[0]))
            except (OSError, IndexError):
                return

    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    threading.Thread(target=watch).start()
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    finished.set()
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"this failed: {process.args}")
    to_mb = 1024 / 1e6
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Cost(seconds, cpu_seconds, usage.ru_maxrss * to_mb, max(own_kb) * to_mb)


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self.cache = folder / "cache"

    def generate(self, edges, ids):
        path = self.folder / f"{ids}-{edges}.txt"
        measure(HERE / "big_file_inputs.py", path, edges, ids)
        with path.open("rb") as file:
            os.fsync(file.fileno())  # Else writing it out competes with the first run.
        return path

    def peer(self, name, path):
        return measure(HERE / "big_file_peers.py", name, path, self.folder / f"{name}.json")

    def localcore(self, *arguments):
        return measure("-m", "localcore", *arguments, "--quiet", "--cache-dir", self.cache)

    def first_run(self, *arguments):
        shutil.rmtree(self.cache, ignore_errors=True)
        return self.localcore(*arguments)

    def first_estimates(self, path):
        return self.first_run("estimate", path, "--vertices", f"{path}.first", "--delta", 2)

    def later_estimates(self, path):
        """The median of a few runs, each on vertices that the memo has not seen."""
        costs = []
        memo, saved = self.cache / "memo", self.folder / "saved-memo"
        memo.mkdir(exist_ok=True)
        shutil.copytree(memo, saved)
        for _ in range(LATER_RUNS):
            costs.append(
                self.localcore("estimate", path, "--vertices", f"{path}.later", "--delta", 2)
            )
            shutil.rmtree(memo)
            shutil.copytree(saved, memo)
        shutil.rmtree(saved)
        return sorted(costs)[LATER_RUNS // 2]

    def check_cores(self):
        expected = json.loads((self.folder / "igraph.json").read_text())
        with (self.folder / "cores.csv").open() as file:
            for row in csv.DictReader(file):
                vertex = int(row["vertex"])
                if not int(row["lower"]) == int(row["upper"]) == expected[vertex]:
                    sys.exit(f"vertex {vertex} has another core number than igraph gives")
                expected[vertex] = 0
        if any(expected):
            sys.exit("some vertices are missing from the output")


def print_row(job, cost, peer=None, share=None, megabytes=None):
    ratio = f"{cost.seconds / peer.seconds:.3f}" if peer else ""
    target = f"{share:.3g}, {megabytes} MB" if peer else ""
    is_met = peer and cost.seconds <= share * peer.seconds and cost.peak_mb <= megabytes
    verdict = ("yes" if is_met else "NO") if peer else ""
    print(
        f"| {job} | {cost.seconds:.2f} | {cost.cpu_seconds:.2f} | {cost.peak_mb:.0f} | "
        f"{cost.own_mb:.0f} | {ratio} | {target} | {verdict} |",
        flush=True,
    )


def print_header():
    print("\n| Job | Seconds | CPU seconds | Peak MB | Own MB | Time ratio | Target | Met |")
    print("|---|--:|--:|--:|--:|--:|---|---|")


def against_peers(bench, numbers, edges):
    print_header()
    peers = {name: bench.peer(name, numbers) for name in ("networkit", "igraph", "scikit_network")}
    for name, cost in peers.items():
        print_row(f"{name}: read, simplify, decompose", cost)
    peer = peers["networkit"]
    print_row("First run: index, 100 vertices", bench.first_estimates(numbers), peer, 0.3, 200)
    print_row("Later run: 100 new vertices", bench.later_estimates(numbers), peer, 0.025, 150)
    everything = bench.first_run("core", numbers, "--all", "-o", bench.folder / "cores.csv")
    print_row("First run: all core numbers, to a file", everything, peer, 0.4, 400)
    by_cpu = (c._replace(seconds=c.cpu_seconds) for c in (everything, peers["scikit_network"]))
    print_row("The same by CPU time, against scikit_network", *by_cpu, 0.25, 300)

    names = bench.generate(edges, "names")
    peer = bench.peer("igraph_names", names)
    print_row("igraph with text ids", peer)
    print_row("First run with text ids", bench.first_estimates(names), peer, 0.5, 300)
    names.unlink()


def with_flags(bench, numbers):
    """By the least CPU time of three builds."""

    def build(*flags):
        cost = min(
            (bench.first_run("index", numbers, *flags) for _ in range(3)), key=lambda c: c[1]
        )
        return cost._replace(seconds=cost.cpu_seconds)

    print_header()
    print_row("Build", plain := build())
    for flags in ["--bipartite"], ["--null", "7"], ["--clean-ids"]:
        print_row(f"Build with {' '.join(flags)}", build(*flags), plain, 1.3, 300)


def ten_times_larger(bench, numbers, edges):
    print_header()
    small = bench.first_run("index", numbers)
    print_row(f"Build, {edges:,} edges", small)
    print_row(f"Later run, {edges:,} edges", bench.later_estimates(numbers))
    larger = bench.generate(10 * edges, "numbers")
    print_row(f"Build, {10 * edges:,} edges", bench.first_run("index", larger), small, 13, 500)
    print_row(f"Later run, {10 * edges:,} edges", bench.later_estimates(larger))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--hundred-million", action="store_true", help="also ten times the edges")
    parser.add_argument("--no-peers", action="store_true", help="leave out the first table")
    arguments = parser.parse_args()
    # As an install does, in case this is a checkout that may not write its own bytecode.
    measure("-m", "compileall", "-q", HERE.parent / "localcore", HERE.parent / "adapters")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        numbers = bench.generate(arguments.edges, "numbers")
        if not arguments.no_peers:
            against_peers(bench, numbers, arguments.edges)
        with_flags(bench, numbers)
        if arguments.hundred_million:
            ten_times_larger(bench, numbers, arguments.edges)
        if not arguments.no_peers:
            bench.check_cores()


if __name__ == "__main__":
    main()
