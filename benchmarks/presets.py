"""What the presets' batches save, on the reference vertices of a graph, with nothing cached.

Datasette is the real program, and the others are the tests' stand-ins. Each edge is one arc, in a
seeded direction. The peer is the same preset with one list to a request, or with `--before`, the
code in another checkout. Counts vary by a few per cent with the order in which replies come.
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
import tempfile
from pathlib import Path

import networkx as nx
from fetches import row, verdict
from reference import load, queries

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from tests.adapters.http import services  # noqa: E402
from tests.adapters.http.processes import free_port, running  # noqa: E402
from tests.adapters.http.stand_in import StandIn  # noqa: E402

TARGETS = {"mediawiki": 10, "datasette": 10, "openalex": 5, "github-graphql": 1}
"""How many times cheaper than the peer."""
COMMAND = "from localcore.cli import main; main()"
UNBATCHED = "import localcore_adapters.http as h; h.BatchingHttpAdapter = h.HttpAdapter; "


@contextlib.contextmanager
def serving(preset, arcs, folder):
    """Gives the origin, and a function that tells the cost so far."""
    if preset == "datasette":
        with contextlib.closing(sqlite3.connect(folder / "graph.db")) as database, database:
            database.execute("create table edges (src text, dst text)")
            database.executemany("insert into edges values (?, ?)", arcs.edges)
            database.executescript("create index a on edges (src); create index b on edges (dst)")
        port, log = free_port(), folder / "log"
        command = [sys.executable, "-um", "datasette", "-i", folder / "graph.db", "-p", str(port)]
        with running(command, port, log) as origin:
            yield origin, lambda: log.read_text().count('"GET ')
        return
    kinds = {"mediawiki": services.MediaWiki, "openalex": services.OpenAlex}
    service = kinds.get(preset, services.GitHubGraphQL)(arcs)
    with StandIn(service) as server:
        yield server.origin, lambda: getattr(service, "credits", len(server.seen))


def answers(checkout, code, arguments, folder):
    paths = f"{checkout}{os.pathsep}{checkout / 'adapters'}"
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments, "--no-cache", "--format", "csv"],
        env=os.environ | {"PYTHONPATH": paths, "GITHUB_TOKEN": "none"},
        cwd=folder,
        capture_output=True,
        text=True,
    )
    if not (rows := list(csv.DictReader(io.StringIO(done.stdout)))):
        sys.exit(done.stderr)
    return [(r["vertex"], r.get("k_hat"), r.get("lower"), r.get("upper")) for r in rows]


def compare(preset, graph, vertices, before, has_peer):
    name, draw = ("w{}" if preset == "github-graphql" else "W{}").format, random.Random(0)
    arcs = nx.DiGraph(tuple(map(name, draw.sample(edge, 2))) for edge in graph.edges)
    peer = (before, COMMAND) if before and preset != "github-graphql" else None
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(preset, arcs, Path(folder)) as (origin, cost),
    ):
        for question in (["estimate", "--delta", "2"], ["core"]):
            arguments = [*question, preset, *map(name, vertices), "--base-url", origin]
            start = cost()
            found = answers(ROOT, COMMAND, arguments, folder)
            spent = cost() - start
            if not has_peer:
                row(preset, f"`{question[0]}`", f"{spent:,}")
                continue
            expected = answers(*peer or (ROOT, UNBATCHED + COMMAND), arguments, folder)
            peers = cost() - start - spent
            # A row that the peer's budget left open may be narrower here.
            pairs = zip(found, expected, strict=True)
            same = all(ours == theirs for ours, theirs in pairs if theirs[2] == theirs[3])
            cells = f"{spent:,}", f"{peers:,}", f"{peers / spent:.1f}", verdict(same)
            row(preset, f"`{question[0]}`", *cells, verdict(peers >= TARGETS[preset] * spent))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=["mediawiki", "datasette", "openalex"])
    parser.add_argument("--graph", default="enron")
    parser.add_argument("--vertices", type=int, default=200)
    parser.add_argument("--before", type=Path, help="a checkout to compare with")
    parser.add_argument("--no-peer", action="store_true")
    chosen = parser.parse_args()
    titles = ["Preset", "Command", "Requests, or credits"]
    titles += [] if chosen.no_peer else ["The peer's", "Ratio", "Same answers", "Met"]
    row(*titles)
    row(*["---"] * len(titles))
    whole, asked = load(chosen.graph), queries(chosen.graph)[: chosen.vertices]
    for each in chosen.presets:
        compare(each, whole, asked, chosen.before, not chosen.no_peer)
