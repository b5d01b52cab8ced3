"""What the presets' batches save, on the reference vertices of a graph, with nothing cached.

Datasette and Oxigraph are the real programs, and the others are the tests' stand-ins. Each edge is
one arc, in a seeded direction. The peer is the same preset with one list to a request, or with
`--before`, the code in another checkout. `--costs` has no peer, and adds the presets without
batches, as a model of their page sizes. Counts vary with the order in which replies come.
"""

import argparse
import contextlib
import csv
import io
import os
import random
import sqlite3
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import networkx as nx
from fetches import row, verdict
from reference import load, queries

import localcore

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.adapters.http import services  # noqa: E402
from tests.adapters.http.processes import free_port, running  # noqa: E402
from tests.adapters.http.stand_in import StandIn  # noqa: E402

TARGETS = {"mediawiki": 10, "datasette": 10, "openalex": 5}
"""How many times cheaper than the peer."""
STAND_INS = {
    "mediawiki": services.MediaWiki,
    "openalex": services.OpenAlex,
    "github-graphql": services.GitHubGraphQL,
}
PAGE_SIZES = {"github, bluesky": 100, "mastodon": 80, "gitea": 50}
SPELLINGS = {"github-graphql": "w{}", "sparql": "http://example.org/people/{}"}
PREDICATE = "http://example.org/knows"
COMMAND = "from localcore.cli import main; main()"
UNBATCHED = "import localcore_adapters.http as h; h.BatchingHttpAdapter = h.HttpAdapter; "


def directed(graph, spelling):
    draw = random.Random(0)
    return nx.DiGraph(tuple(map(spelling.format, draw.sample(edge, 2))) for edge in graph.edges)


def real_server(preset, arcs, folder, port):
    """Loads the arcs, and returns the command that serves them."""
    if preset == "sparql":
        program = Path(sysconfig.get_path("scripts"), "oxigraph")
        triples = "".join(
            f"<{source}> <{PREDICATE}> <{target}> .\n" for source, target in arcs.edges
        )
        load = [program, "load", "-l", folder / "store", "--format", "nt"]
        subprocess.run(load, input=triples.encode(), check=True, capture_output=True)
        return [program, "serve-read-only", "-l", folder / "store", "-b", f"127.0.0.1:{port}"]
    with contextlib.closing(sqlite3.connect(folder / "graph.db")) as database, database:
        database.execute("create table edges (src text, dst text)")
        database.executemany("insert into edges values (?, ?)", arcs.edges)
        database.executescript("create index a on edges (src); create index b on edges (dst)")
    return [sys.executable, "-m", "datasette", "-i", folder / "graph.db", "-p", str(port)]


@contextlib.contextmanager
def serving(preset, arcs, folder):
    """Gives the flags that lead to the server, and its stand-in if it is one."""
    if preset in STAND_INS:
        with StandIn(service := STAND_INS[preset](arcs)) as server:
            yield ["--base-url", server.origin], service
        return
    port = free_port()
    with running(real_server(preset, arcs, folder, port), port, folder / "log") as origin:
        more = [f"--base-url={origin}/query", f"--option=predicate={PREDICATE}"]
        yield more if preset == "sparql" else ["--base-url", origin], None


def run(checkout, code, arguments, folder, service):
    """The answers, and their cost in the service's own units."""
    paths, credits = (
        f"{checkout}{os.pathsep}{checkout / 'adapters'}",
        getattr(service, "credits", 0),
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments, "--no-cache", "--format", "csv"],
        env=os.environ | {"PYTHONPATH": paths, "GITHUB_TOKEN": "none"},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    if not (rows := list(csv.DictReader(io.StringIO(done.stdout)))):
        sys.exit(done.stderr)
    found = [(r["vertex"], r.get("k_hat"), r.get("lower"), r.get("upper")) for r in rows]
    if hasattr(service, "credits"):
        return found, service.credits - credits
    return found, sum(int(r["fetches"]) for r in rows)


def measure(preset, graph, vertices, commands, peer):
    spelling = SPELLINGS.get(preset, "W{}")
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(preset, directed(graph, spelling), Path(folder)) as (flags, service),
    ):
        for command in commands:
            arguments = [command, preset, *map(spelling.format, vertices), *flags]
            found, cost = run(ROOT, COMMAND, arguments, folder, service)
            cells = [preset, f"`{command}`", f"{cost:,}"]
            if peer:
                expected, peers = run(*peer, arguments, folder, service)
                # A row that the peer's budget left open may be narrower here.
                pairs = zip(found, expected, strict=True)
                same = all(ours == theirs for ours, theirs in pairs if theirs[2] == theirs[3])
                cells += [f"{peers:,}", f"{peers / cost:.1f}", verdict(same)]
                cells += [verdict(peers >= TARGETS[preset] * cost)]
            row(*cells)


class Paged:
    """A vertex's outgoing and then its incoming list, each in pages of `size`."""

    def __init__(self, arcs, size):
        self.arcs, self.size = arcs, size

    async def neighbors(self, vertex):
        return [*self.arcs.succ[vertex], *self.arcs.pred[vertex]]

    async def page(self, vertex, cursor):
        sides, number = (
            (list(self.arcs.succ[vertex]), list(self.arcs.pred[vertex])),
            int(cursor or 0),
        )
        starts = [(ids, start) for ids in sides for start in range(0, len(ids) or 1, self.size)]
        ids, start = starts[number]
        following = str(number + 1) if number + 1 < len(starts) else None
        return localcore.Page(ids[start : start + self.size], following)


def model_unbatched(graph, vertices, commands):
    arcs, calls = (
        directed(graph, "{}"),
        {"estimate": localcore.estimate, "core": localcore.core_numbers},
    )
    for presets, size in PAGE_SIZES.items():
        for command in commands:
            rows = calls[command](Paged(arcs, size), vertices, cache=False)
            row(presets, f"`{command}`", f"{sum(each.fetches for each in rows):,}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*")
    parser.add_argument("--graph", default="enron")
    parser.add_argument("--command", choices=["estimate", "core"], help="by default, both")
    parser.add_argument("--before", type=Path, help="a checkout to compare with")
    parser.add_argument("--costs", action="store_true", help="of 100 vertices, with every preset")
    chosen = parser.parse_args()
    titles = ["Preset", "Command", "Requests, or credits"]
    titles += [] if chosen.costs else ["The peer's", "Ratio", "Same answers", "Met"]
    row(*titles)
    row(*["---"] * len(titles))
    whole, asked = load(chosen.graph), queries(chosen.graph)[: 100 if chosen.costs else 200]
    questions = [chosen.command] if chosen.command else ["estimate", "core"]
    other = (chosen.before.resolve(), COMMAND) if chosen.before else (ROOT, UNBATCHED + COMMAND)
    for each in chosen.presets or ([*TARGETS, *SPELLINGS] if chosen.costs else TARGETS):
        measure(each, whole, asked, questions, None if chosen.costs else other)
    if chosen.costs and not chosen.presets:
        model_unbatched(whole, asked, questions)
