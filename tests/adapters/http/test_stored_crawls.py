"""Crawls that release 8242c88 made with each preset, stopped by a quota in mid-list.

The sample has, for each preset and direction, the cache, the requests that were paid for, and the
rows that the release gave offline. A cache is named after its service's address, so the stand-ins
serve as the proxy of an address that does not change.
"""

import json
import re
import zipfile
from urllib.parse import unquote

import networkx as nx
import pytest

import localcore
from tests.adapters.http import test_presets, test_social_presets
from tests.adapters.http.services import MediaWiki, OpenAlex
from tests.reference import ROOT

ORIGIN = "http://service.invalid"
ARCS = test_presets.ARCS


def datasette(request):
    [(name, value)] = [pair for pair in request.query.items() if "__" in pair[0]]
    column, test = name.split("__")
    values, start = (
        json.loads(value) if test == "in" else [value],
        int(request.query.get("_next", 0)),
    )
    rows = [{"src": str(source), "dst": str(target)} for source, target in ARCS.edges]
    rows = [row for row in rows if row[column] in values]
    return {"rows": rows[start : start + 2], "next": str(start + 2) if rows[start + 2 :] else None}


def works():
    return nx.relabel_nodes(ARCS, "W{}".format)


PRESETS = {
    "github": ("user{}", test_presets.github),
    "gitea": ("user{}", test_presets.gitea),
    "bluesky": ("did:plc:{}", test_presets.bluesky),
    "mastodon": ("{}", test_social_presets.mastodon(ARCS)),
    "mediawiki": ("W{}", MediaWiki(works(), limit=2)),
    "openalex": ("W{}", OpenAlex(works(), limit=2)),
    "datasette": ("{}", datasette),
}
FIRST_PAGES = {
    r"prop=links\b[^&]*&titles=([^&]*)": "out",
    r"prop=[^&]*linkshere&titles=([^&]*)": "in",
    r"works/(W\d+)": "out",
    r"filter=cites:([W\d|]+)": "in",
    r"src__\w+=([^&]*)": "out",
    r"dst__\w+=([^&]*)": "in",
}


def pages_asked(paths):
    """As (side, vertex) for the first pages in a request that may be a batch, or else its path."""
    for path in map(unquote, paths):
        is_first = not re.search(r"continue=|_next=|cursor=[^*]", path)
        found = [(side, m[1]) for p, side in FIRST_PAGES.items() if (m := re.search(p, path))]
        if is_first and found:
            yield from ((side, vertex) for side, ids in found for vertex in re.findall(r"\d+", ids))
        else:
            yield path


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crawls")
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "preset-crawls-1.zip") as archive:
        archive.extractall(folder)
    return folder


@pytest.mark.parametrize("direction", ["either", "mutual"])
@pytest.mark.parametrize("preset", PRESETS)
def test_a_crawl_answers_offline_and_carries_on(stand_in, sample, monkeypatch, preset, direction):
    folder, (spelling, service) = sample / f"{preset}-{direction}", PRESETS[preset]
    stored, server = json.loads((folder / "crawl.json").read_text()), stand_in(service)
    monkeypatch.setenv("http_proxy", server.origin)
    monkeypatch.setenv("no_proxy", "")
    truth = nx.core_number(ARCS.to_undirected(reciprocal=direction == "mutual"))
    asked = {spelling.format(vertex): truth[vertex] for vertex in range(1, 9)}
    settings = {"options": {"base_url": ORIGIN, "direction": direction}, "cache": folder}

    rows = localcore.core_numbers(preset, asked, offline=True, **settings)
    assert [[row.vertex, row.degree, row.lower, row.upper] for row in rows] == stored["rows"]
    assert any(row.lower for row in rows)

    rows = localcore.core_numbers(preset, asked, max_age=1e10, **settings)  # It is closed by now.
    assert {row.vertex: row.lower for row in rows if row.exact} == asked
    assert server.paths
    assert set(pages_asked(server.paths)).isdisjoint(pages_asked(stored["paths"]))
