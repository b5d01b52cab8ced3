"""`weight` and the direction `all` on described services and bare URLs."""

import hashlib
import json
import random

import networkx as nx
import pytest
from aiohttp import web

import localcore
from localcore.errors import UsageError
from tests.adapters.http.stand_in import link, reply
from tests.adapters.weighted import DIRECTIONS, check_all, check_weights, merged_graph, rows_of
from tests.kinds.definition import s_cores, supporters

DESCRIPTION = """version = 1
base_url = "{origin}"
vouch = ["round-lengths"]
[defaults]
weight = "tie.n"
[outgoing]
url = "/out/{{id}}"
id = "to"
[incoming]
url = "/in/{{id}}"
id = "from"
"""
BATCHES = """
[defaults.batch]
size = 6
rows = "rows"
paging = { style = "cursor", path = "next", parameter = "start" }
[outgoing.batch]
url = "/out?ids={ids}"
vertex = "from"
id = "to"
[incoming.batch]
url = "/in?ids={ids}"
vertex = "to"
id = "from"
"""


class Ties:
    """An item for each row. Each page repeats the last `overlap` items of the one before."""

    def __init__(self, rows, overlap=0):
        self.rows, self.overlap, self.unchanged = rows, overlap, 0

    def __call__(self, request):
        _, side, *asked = request.path.split("/")
        owners = asked or request.query["ids"].split(",")
        rows = [row for row in self.rows if str(row[side == "in"]) in owners]
        start = int(request.query.get("start", 0))
        items = [{"from": u, "to": v, "tie": {"n": w}} for u, v, w in rows[start : start + 5]]
        after = start + 5 - self.overlap if rows[start + 5 :] else None
        if not asked:
            return reply({"rows": items, "next": after})
        tag = f'"{hashlib.md5(json.dumps(items).encode()).hexdigest()}"'
        if request.headers.get("If-None-Match") == tag:
            self.unchanged += 1
            return web.Response(status=304)
        return reply(items, ETag=tag, **({"Link": link(f"?start={after}")} if after else {}))


@pytest.fixture
def described(stand_in, tmp_path):
    def described(service, more=""):
        path = tmp_path / "ties.toml"
        path.write_text(DESCRIPTION.format(origin=stand_in(service).origin) + more)
        return path

    return described


def cores(source, vertices, options, **settings):
    rows = localcore.core_numbers(source, vertices, options=options, **settings)
    return {int(row.vertex): row.lower if row.exact else row.status for row in rows}


def holds(row, truth):
    return (row.lower or 0) <= truth[int(row.vertex)] <= (99 if row.upper is None else row.upper)


def test_every_direction_from_one_crawl_that_is_then_renewed(described):
    path, graph = described(service := Ties(rows := rows_of(0))), merged_graph(rows)
    check_all(path, graph)
    assert cores(path, graph, {"direction": "all"}) == nx.core_number(graph)
    for direction in DIRECTIONS:
        options = {"weight": "weight", "direction": direction, "repeats": "add"}
        found = cores(path, graph, options, offline=direction != "either")
        assert found == s_cores(supporters(graph, direction))
    rows[:] = [(u, v, 1e7 if u == 1 else w) for u, v, w in rows]
    assert cores(path, graph, options, refresh=True) == s_cores(
        supporters(merged_graph(rows), "all")
    )
    assert service.unchanged


@pytest.mark.parametrize("direction", DIRECTIONS)
def test_batches_that_stop_or_start_again_count_no_row_twice(described, direction):
    rows, draw = rows_of(direction, "tenths"), random.Random(direction)
    path, truth = described(Ties(rows), BATCHES), s_cores(supporters(merged_graph(rows), direction))
    options = {"weight": "tie.n", "direction": direction, "repeats": "add"}
    for quota in 1, 2, 1, 3, 2:
        asked = draw.sample(list(truth), 8)
        for row in localcore.core_numbers(path, asked, options=options, total_fetches=quota):
            assert holds(row, truth)
    assert cores(path, truth, options) == truth


@pytest.mark.parametrize("batches", ["", BATCHES], ids=["alone", "in batches"])
def test_pages_that_overlap_add_no_weight(described, caplog, batches):
    graph = merged_graph(rows_of(1, "tenths"))
    path = described(Ties(list(graph.edges(data="w")), overlap=1), batches)
    truth = s_cores(supporters(graph))
    for row in localcore.core_numbers(path, graph, options={"weight": "weight"}):
        assert holds(row, truth)
    assert "set the option repeats" in caplog.text
    assert cores(path, graph, {"weight": "weight", "repeats": "once"}) == truth


@pytest.mark.parametrize(
    ("body", "options"),
    [
        (lambda ties: [{"id": u, "n": str(w)} for u, w in ties], {"id": "id", "weight": "n"}),
        (lambda ties: list(ties), {"id": "[0]", "weight": "[1]"}),
        (lambda ties: {"neighbors": dict(ties)}, {}),
    ],
)
def test_a_bare_url(stand_in, body, options):
    graph = merged_graph(rows_of(2), nx.Graph)
    lists = supporters(graph)
    server = stand_in(lambda request: reply(body(lists[int(request.path[1:])].items())))
    check_weights(url := server.origin + "/{id}", graph, **options)
    with pytest.raises(UsageError, match="one list per vertex"):
        localcore.core_numbers(url, [1], options={"direction": "all"})


@pytest.mark.parametrize(
    ("weight", "name", "cause"),
    [
        (-1, "weight", "between '1' and '3' is -1"),
        (None, "weight", "between '1' and '3' is missing"),
        ("high", "weight", "between '1' and '3' is 'high', which is not a number"),
        (1, "cost", "no item in the list of '1' has a weight at 'cost'"),
    ],
)
def test_a_bad_weight_is_refused(described, weight, name, cause):
    path = described(Ties([(1, 1, None), (1, 2, 1), (1, 3, weight)]))
    with pytest.raises(UsageError, match=cause):
        localcore.core_numbers(path, [1], options={"weight": name})
