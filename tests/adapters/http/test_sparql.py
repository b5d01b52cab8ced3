"""The sparql preset against Oxigraph."""

import json
import subprocess
import sysconfig
import urllib.request
from pathlib import Path

import networkx as nx
import pytest

import localcore
from localcore.errors import UsageError
from tests.adapters.http.processes import free_port, running
from tests.adapters.http.test_batches import true_cores, with_a_hub

KNOWS = "http://example.org/terms#knows"
ARCS = nx.relabel_nodes(with_a_hub(7), "http://example.org/é?a=%20&b='#{}".format)


@pytest.fixture(scope="module")
def endpoint(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("oxigraph"), free_port()
    program = Path(sysconfig.get_path("scripts"), "oxigraph")
    triples = [f"<{source}> <{KNOWS}> <{target}> ." for source, target in ARCS.edges]
    for vertex in ARCS:
        triples += [f'<{vertex}> <{KNOWS}> "text" .', f"_:blank <{KNOWS}> <{vertex}> ."]
        triples += [f"<{vertex}> <urn:likes> <urn:tea> ."]
    load = [program, "load", "-l", folder / "store", "--format", "nt"]
    subprocess.run(load, input="\n".join(triples).encode(), check=True, capture_output=True)
    serve = [program, "serve-read-only", "-l", folder / "store", "-b", f"127.0.0.1:{port}"]
    with running(serve, port, folder / "log") as origin:
        yield f"{origin}/query"


@pytest.mark.parametrize("direction", ["either", "mutual", "out", "in"])
def test_core_numbers_take_few_requests(endpoint, direction):
    options = {"base_url": endpoint, "predicate": KNOWS, "direction": direction}
    *rows, unknown = localcore.core_numbers("sparql", [*ARCS, "urn:nobody"], options=options)
    assert {row.vertex: row.lower for row in rows if row.exact} == true_cores(ARCS, direction)
    assert unknown.status == "missing"
    assert sum(row.fetches for row in rows) <= 3


def test_an_endpoint_that_cuts_results_short_is_read_on(endpoint, stand_in):
    def capped(request):
        with urllib.request.urlopen(f"{endpoint}?{request.raw_path.partition('?')[2]}") as answer:
            body = json.load(answer)
        del body["results"]["bindings"][7:]
        return body

    options = {"base_url": stand_in(capped).origin, "predicate": KNOWS}
    rows = localcore.estimate("sparql", list(ARCS)[:6], delta=0, options=options)
    assert [row.degree for row in rows] == [len(ARCS.to_undirected()[row.vertex]) for row in rows]


def test_neither_an_id_nor_the_predicate_can_break_out(stand_in):
    server = stand_in(lambda _: {})
    options = {"base_url": server.origin, "predicate": KNOWS}
    asked = ["urn:a> } ?v ?p ?to #", "urn:a\\u003E", "urn:a\nb", "no-scheme"]
    rows = localcore.core_numbers("sparql", asked, options=options)
    assert ({row.status for row in rows}, server.seen) == ({"missing"}, [])
    with pytest.raises(UsageError, match=r"option predicate.*not an IRI"):
        localcore.core_numbers("sparql", asked, options=options | {"predicate": "urn:p> ?o. <a"})
