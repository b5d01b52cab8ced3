import json
import subprocess
import sys
import urllib.error
import urllib.request

import networkx as nx
import pytest

from localcore.errors import UsageError
from localcore.testing import serve


def get(url):
    try:
        with urllib.request.urlopen(url) as response:
            return response.status, json.load(response), response.headers
    except urllib.error.HTTPError as error:
        with error:
            return error.code, None, error.headers


def test_pages_private_and_unknown_vertices():
    with serve(nx.star_graph(3), page_size=2, private=[1]) as server:
        _, first, headers = get(server.url.format(id=0))
        _, second, last_headers = get(headers["Link"].partition(">")[0][1:])
        statuses = [get(server.url.format(id=vertex))[0] for vertex in (1, 9)]
    assert (first, second, last_headers["Link"]) == (["1", "2"], ["3"], None)
    assert statuses == [403, 404]
    assert (server.requests, server.requests_by_vertex) == (4, {"0": 2, "1": 1, "9": 1})


async def test_a_function_with_latency_and_a_rate_limit():
    async with serve(
        lambda n: [n - 1, n + 1], parse_id=int, latency=0.02, rate_limit=2, rate_window=60
    ) as server:
        answers = [get(server.url.format(id=5)) for _ in range(3)]
    assert [answer[:2] for answer in answers] == [(200, ["4", "6"])] * 2 + [(429, None)]
    assert 0 < int(answers[2][2]["Retry-After"]) <= 61
    assert all(visit.ended - visit.started >= 0.019 for visit in server.log)


def test_a_seed_fixes_the_faults_in_any_order():
    def failing(order, seed):
        with serve(nx.path_graph(40), fault_rate=0.5, faults=["error"], seed=seed) as server:
            return {vertex for vertex in order if get(server.url.format(id=vertex))[0] >= 500}

    some = failing(range(40), seed=1)
    assert 10 <= len(some) <= 30
    assert some == failing(reversed(range(40)), seed=1) != failing(range(40), seed=2)


@pytest.mark.parametrize(
    "settings", [{"page_size": 0}, {"fault_rate": 20}, {"faults": ["fire"]}, {"private": "ab"}]
)
def test_wrong_settings_are_refused(settings):
    with pytest.raises(UsageError, match=next(iter(settings))):
        serve(nx.path_graph(2), **settings)


def test_a_source_that_cannot_be_opened_raises_in_the_caller():
    with pytest.raises(UsageError, match="not a source"), serve(3):
        pass


def test_serve_needs_no_pytest():
    code = "import sys; from localcore.testing import serve; print('pytest' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
