"""The presets' batches, through the engine, against stand-ins with small pages."""

import os
import random

import graphql
import networkx as nx
import pytest

import localcore
from localcore import SourceError
from tests.adapters.http.services import GitHubGraphQL, MediaWiki, OpenAlex, scrambled
from tests.adapters.http.stand_in import in_turn, reply
from tests.reference import ROOT, out_cores

SERVICES = {
    "mediawiki": lambda arcs, limit: MediaWiki(arcs, limit, scrambled),
    "openalex": OpenAlex,
    "github-graphql": GitHubGraphQL,
}


@pytest.fixture(autouse=True)
def token(monkeypatch, no_ambient_tokens):
    monkeypatch.setenv("GITHUB_TOKEN", "t0ken")


def named(arcs, preset):
    return nx.relabel_nodes(arcs, ("w{}" if preset == "github-graphql" else "W{}").format)


def with_a_hub(seed):
    arcs = nx.gnp_random_graph(14, 0.22, seed=seed, directed=True)
    arcs.add_edges_from((leaf, 0) for leaf in range(5, 30))
    arcs.add_edges_from((1, leaf) for leaf in range(10, 24))
    return arcs


def true_cores(arcs, direction):
    if direction in ("out", "in"):
        return out_cores(arcs if direction == "out" else arcs.reverse())
    return nx.core_number(arcs.to_undirected(reciprocal=direction == "mutual"))


@pytest.mark.parametrize("preset", SERVICES)
@pytest.mark.parametrize(("seed", "direction"), [*enumerate(["either", "mutual", "out", "in"])])
def test_runs_that_are_cut_short_are_never_wrong_and_get_there(stand_in, preset, seed, direction):
    arcs, draw = named(with_a_hub(seed), preset), random.Random(seed)
    server, truth = stand_in(SERVICES[preset](arcs, 6)), true_cores(arcs, direction)
    options = {"base_url": server.origin, "direction": direction}
    for quota in (1, 2, 1, 3, None):
        asked, before = draw.sample(list(arcs), 12 if quota else len(arcs)), len(server.seen)
        rows = localcore.core_numbers(preset, asked, options=options, total_fetches=quota)
        assert all(r.lower <= truth[r.vertex] <= (99 if r.upper is None else r.upper) for r in rows)
        assert (
            len(server.seen) - before
            == sum(row.fetches for row in rows)
            <= (quota or 2 * len(arcs))
        )
    assert {row.status for row in rows} == {"ok"}


def degrees(preset, server, vertices, **settings):
    options = {"base_url": server.origin, **settings.pop("options", {})}
    rows = localcore.estimate(preset, vertices, delta=0, options=options, **settings)
    return [row.degree if row.status == "ok" else row.status for row in rows]


def test_the_citers_of_a_hundred_works_take_one_credit(stand_in):
    service = OpenAlex(arcs := named(nx.path_graph(100, nx.DiGraph), "openalex"))
    assert degrees("openalex", stand_in(service), list(arcs)) == [1, *[2] * 98, 1]
    assert service.credits == 1


@pytest.mark.parametrize("preset", ["mediawiki", "github-graphql"])
def test_a_hundred_short_lists_take_two_requests(stand_in, preset):
    arcs = named(nx.path_graph(100, nx.DiGraph), preset)
    server = stand_in(SERVICES[preset](arcs, 100))
    assert degrees(preset, server, list(arcs)) == [1, *[2] * 98, 1]
    assert len(server.seen) == 2


def test_shared_pages_go_on_from_where_a_budget_stopped(stand_in):
    arcs = named(nx.cycle_graph(40, nx.DiGraph), "mediawiki")
    server = stand_in(MediaWiki(arcs, limit=10))
    for _ in range(3):
        assert set(degrees("mediawiki", server, list(arcs), total_fetches=1)) == {"budget"}
    assert degrees("mediawiki", server, list(arcs), total_fetches=1) == [2] * 40
    assert len(set(server.paths)) == len(server.paths) == 4


def test_pages_before_a_failure_are_kept(stand_in):
    arcs = named(nx.cycle_graph(40, nx.DiGraph), "mediawiki")
    wiki, statuses = MediaWiki(arcs, limit=10), [200, 200, 403, 403]
    server = stand_in(
        lambda request: reply(status=403) if statuses and statuses.pop(0) > 200 else wiki(request)
    )
    with pytest.raises(SourceError, match="403"):
        degrees("mediawiki", server, list(arcs))
    assert (degrees("mediawiki", server, list(arcs)), len(server.seen)) == ([2] * 40, 6)


@pytest.mark.parametrize(
    "service", [MediaWiki, lambda *given: MediaWiki(*given, scrambled), OpenAlex]
)
def test_a_very_long_list_does_not_hold_up_its_batch(stand_in, service):
    arcs = nx.cycle_graph(10, nx.DiGraph)
    arcs.add_edges_from((leaf, 0) for leaf in range(10, 2000))
    arcs = named(arcs, "")
    preset, server = "openalex" if service is OpenAlex else "mediawiki", stand_in(service(arcs, 20))
    found = degrees(preset, server, list(arcs)[:10], total_fetches=8 + 10 * (service is OpenAlex))
    assert found == ["budget", *[2] * 9]


def test_long_titles_are_spread_over_urls_that_servers_take(stand_in):
    arcs = nx.relabel_nodes(nx.cycle_graph(50, nx.DiGraph), ("Ж" * 100 + "{}").format)
    server = stand_in(MediaWiki(arcs))
    assert degrees("mediawiki", server, list(arcs)) == [2] * 50
    assert len(server.seen) <= 6
    assert max(map(len, server.paths)) < 8000


@pytest.mark.parametrize("others", [[], ["A"]])
def test_a_title_outside_the_namespace_is_missing(stand_in, others):
    server = stand_in(MediaWiki(nx.DiGraph([("A", "B"), ("Category:X", "A"), ("Category:X", "B")])))
    assert degrees("mediawiki", server, ["Category:X", *others])[0] == "missing"
    [a] = localcore.core_numbers("mediawiki", ["A"], options={"base_url": server.origin})
    assert (a.lower, a.upper) == (1, 1)
    for spaces in ("0|14", "*"):
        assert degrees("mediawiki", server, ["Category:X"], options={"namespace": spaces}) == [2]


def test_titles_start_in_title_case(stand_in):
    server = stand_in(MediaWiki(nx.DiGraph([("თბილისი", "ǅep"), ("ß", "Éa")])))
    assert degrees("mediawiki", server, ["თბილისი", "ǆep", "ß", "éa"]) == [1] * 4


def test_a_merged_work_is_missing_with_or_without_a_redirect(stand_in, caplog):
    arcs = named(nx.path_graph(5, nx.DiGraph), "openalex")
    server = stand_in(OpenAlex(arcs, gone={"W3": "W0", "W4": None}))
    assert degrees("openalex", server, ["W1", "W3", "W4"]) == [2, "missing", "missing"]
    assert "'W3' as 'W0'" in caplog.text


def test_a_citer_of_none_that_were_asked_for_leaves_the_lists_open(stand_in):
    arcs = named(nx.DiGraph([(1, 2), (3, 4)]), "openalex")
    service = OpenAlex(arcs)

    def answer(request):
        body = service(request)
        for work in body.get("results", ()):
            work["referenced_works"] = ["https://openalex.org/W9"]  # Since merged into another.
        return body

    assert degrees("openalex", stand_in(answer), ["W2", "W4"]) == [1, 1]


def test_github_errors_are_of_one_account_or_of_the_quota(stand_in):
    service = GitHubGraphQL(named(nx.path_graph(3, nx.DiGraph), "github-graphql"), broken=["w2"])
    limited = in_turn({"errors": [{"type": "RATE_LIMITED", "message": "API rate limit"}]}, None)
    server = stand_in(lambda request: limited(request) or service(request))
    asked, options = ["W0", "w1", "w2", "nobody"], {"throttle_wait": 0.01, "backoff": 0.001}
    found = degrees("github-graphql", server, asked, options=options)
    assert (found, len(server.seen)) == ([1, 2, "error", "missing"], 3)


def test_the_query_is_valid_under_githubs_own_schema(stand_in):
    if not (path := os.environ.get("LOCALCORE_TEST_GITHUB_SCHEMA")):
        pytest.skip("set LOCALCORE_TEST_GITHUB_SCHEMA to the schema.graphql that GitHub publishes")
    with open(path, encoding="utf-8") as file:
        schema = graphql.build_schema(file.read(), assume_valid=True)
    service = GitHubGraphQL(named(with_a_hub(0), "github-graphql"), limit=10)
    degrees("github-graphql", stand_in(service), ["w0", "w1", 'a"b'])
    assert len(service.queries) == 3
    assert [graphql.validate(schema, graphql.parse(text)) for text in service.queries] == [[]] * 3
    assert graphql.validate(schema, graphql.parse(service.queries[0].replace("nodes", "node")))


@pytest.mark.parametrize("preset", ["openalex", "mediawiki"])
@pytest.mark.parametrize("asked", [["W1", "W3"], ["W3", "W1"]])
def test_a_listed_but_missing_vertex_counts_and_is_reported(stand_in, caplog, preset, asked):
    arcs = named(nx.DiGraph([(1, 2), (1, 3), (2, 3)]), preset)
    service = (
        OpenAlex(arcs, gone={"W3": None}) if preset == "openalex" else MediaWiki(arcs, red=["W3"])
    )
    options = {"base_url": stand_in(service).origin}
    assert localcore.core_numbers(preset, ["W9"], options=options)[0].status == "missing"
    assert caplog.text == ""
    rows = {row.vertex: row for row in localcore.core_numbers(preset, asked, options=options)}
    assert (rows["W1"].lower, rows["W1"].upper, rows["W3"].status) == (2, 2, "missing")
    assert caplog.text.count("'W3' is missing, but other vertices list it") == 1


async def test_a_batch_goes_on_from_a_version_2_cursor(stand_in, connect):
    server = stand_in(MediaWiki(nx.cycle_graph("ABC", nx.DiGraph), limit=2))
    cursor = (ROOT / "tests" / "stored" / "cursor-2.json").read_text()
    answers = await connect("mediawiki", base_url=server.origin).pages_many({"C": cursor})
    assert [(page.neighbors, page.ends_side) for page in answers["C"]] == [
        (["A"], True),
        (["B"], True),
    ]
    assert ["plcontinue" in path for path in server.paths] == [True]
