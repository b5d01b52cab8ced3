"""Sources whose lists look directed, capped, case-blind, private or widely changed."""

import networkx as nx
import pytest

import localcore
from localcore import SourceError
from tests.adapters.http.follows import Follows, describe_follows
from tests.adapters.http.stand_in import link, reply, vertex_of
from tests.cli.running import rows, run


def lists_of(graph):
    return {str(v): sorted(map(str, graph[v]), key=lambda u: (len(u), u)) for v in graph}


@pytest.fixture
def api(stand_in):
    def api(lists, page=10**6, spell=str, beside=lambda ids: {}):
        def answer(request):
            if (ids := lists.get(spell(vertex_of(request)))) is None:
                return reply(status=404)
            end = (start := int(request.query.get("at", 0))) + page
            more = {"Link": link(f"?at={end}")} if end < len(ids) else {}
            return reply({"ids": ids[start:end], **beside(ids)}, **more)

        return stand_in(answer)

    return api


def cores(server, vertices, vouch=None, **settings):
    found = localcore.core_numbers(server.url, vertices, options={"vouch": vouch}, **settings)
    return [(row.lower, row.upper, row.status) for row in found]


def directed_lists():
    ring = {str(i): [str((i + 1) % 30), str((i + 2) % 30)] for i in range(30)}
    return ring | {v: [u for u in "abcde" if u > v] for v in "abcde"}


@pytest.mark.parametrize("limit", [[], ["--total-fetches", 100], ["--no-cache"]])
def test_a_directed_source_is_refused_before_its_first_row(api, limit):
    result = run("core", api(directed_lists()).url, *range(30), *limit, "--format", "jsonl")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "--direction" in result.stderr


def test_a_directed_source_is_refused_in_later_runs_until_the_user_speaks(api):
    server = api(directed_lists())
    for vertex, settings in (
        ("0", {}),
        ("d", {}),
        ("d", {"refresh": True}),
        ("d", {"offline": True}),
    ):
        with pytest.raises(SourceError, match=r"looks directed.*vouch=undirected"):
            cores(server, [vertex], **settings)
    assert "looks directed" in run("core", server.url, "--all", "--offline").stderr
    assert rows("core", server.url, "0", "--direction", "out")[0]["lower"] == 2
    assert cores(server, ["0"], "undirected")[0][0] >= 2


def test_a_dispute_that_was_stored_with_no_finding_counts_too(api):
    server = api(directed_lists())
    cores(server, ["0", "d"], "undirected")
    with pytest.raises(SourceError, match="looks directed"):
        cores(server, ["d"])


def test_an_empty_list_bounds_nothing_and_is_hidden_once_contradicted(api, caplog):
    server = api(lists_of(nx.complete_graph("abcde")) | {"e": []})
    assert cores(server, ["e"]) == [(0, None, "partial")]
    assert "vouch=empty-lists" in caplog.text
    assert cores(server, ["e"], "empty-lists") == [(0, 0, "ok")]
    assert cores(server, ["e"]) == [(0, None, "partial")]
    for order, cache in ("abcde", True), ("edcba", False):
        found = dict(zip(order, cores(server, list(order), cache=cache), strict=True))
        assert found.pop("e")[1:] == (None, "hidden")
        assert set(found.values()) == {(4, 4, "ok")}
    assert cores(server, ["e"], "empty-lists") == [(4, None, "hidden")]


def test_an_isolated_vertex_that_gains_an_edge_is_read_again(api):
    server = api(lists := {"a": []})
    cores(server, ["a"])
    lists |= lists_of(nx.complete_graph("abc"))
    assert cores(server, ["b"]) + cores(server, ["a"]) == [(2, 2, "ok")] * 2


@pytest.mark.parametrize(
    ("direction", "upper"), [("either", None), ("mutual", None), ("out", 0), ("in", 0)]
)
def test_a_github_profile_with_empty_lists_may_be_private(stand_in, direction, upper):
    options = {"base_url": stand_in(lambda _: []).origin, "direction": direction}
    assert localcore.core_numbers("github", ["e"], options=options)[0].upper == upper


def test_lists_cut_at_a_round_length_bound_nothing_in_any_run(api):
    server = api({v: ids[:30] for v, ids in lists_of(nx.complete_graph(40)).items()})
    for flags in [], [], ["--offline"]:
        result = run("core", server.url, 0, *flags, "--format", "jsonl")
        assert '"lower": 30, "upper": null' in result.stdout
        assert "--option vouch=round-lengths" in result.stderr
    assert cores(server, ["0"], "round-lengths") == [(30, 30, "ok")]
    assert {row["upper"] for row in rows("core", server.url, "--all", "--offline")} == {None}
    assert localcore.estimate(server.url, ["0"], delta=0)[0].k_hat is None


@pytest.mark.parametrize("page", [10, 100])
def test_a_cap_counts_an_id_that_comes_twice(api, page):
    lists = lists_of(nx.complete_graph(20))
    server = api({v: [ids[0], *ids[:14]] for v, ids in lists.items()}, page=page)
    assert cores(server, ["0"]) == cores(server, ["0"], offline=True) == [(14, None, "partial")]


def test_the_only_long_list_may_be_capped_though_it_is_paged(api):
    graph = nx.complete_graph(["hub", *"abcd"])
    leaves = [f"x{i}" for i in range(200)]
    graph.add_edges_from(("hub", leaf) for leaf in leaves)
    server = api(lists_of(graph) | {"hub": leaves}, page=40)
    for limit in 120, 120, None:
        [row] = localcore.core_numbers(server.url, ["hub"], max_fetches=limit)
        assert (row.degree, row.upper) == (None, None)


@pytest.mark.parametrize("at_once", [True, False])
def test_a_round_list_beside_a_longer_one_is_whole(api, at_once):
    server = api(lists_of(nx.disjoint_union(nx.complete_graph(11), nx.star_graph(12))))
    if not at_once:
        assert cores(server, ["0"]) == [(10, None, "partial")]
        assert len(server.seen) == 11
        cores(server, ["11"])
    assert [row.degree for row in localcore.estimate(server.url, ["0", "11"], delta=0)] == [10, 12]
    assert cores(server, ["0"]) == [(10, 10, "ok")]


@pytest.mark.parametrize(("key", "upper"), [("total", 10), ("count", None)])
def test_a_total_confirms_a_round_list(api, key, upper):
    server = api(lists_of(nx.complete_graph(11)), beside=lambda ids: {key: len(ids)})
    assert cores(server, ["0"])[0][1] == upper


@pytest.mark.parametrize(("extra", "upper"), [("", None), ('vouch = ["round-lengths"]', 0)])
def test_each_of_two_lists_may_have_its_own_cap(stand_in, tmp_path, extra, upper):
    arcs = nx.DiGraph([("a", f"x{i}") for i in range(10)] + [(f"y{i}", "a") for i in range(13)])
    path = describe_follows(tmp_path, stand_in(Follows(arcs)).origin, extra)
    assert localcore.core_numbers(path, ["a"], options={"direction": "out"})[0].upper == upper
    assert localcore.core_numbers(path, ["a"], options={"direction": "in"})[0].upper == 0
    assert localcore.estimate(path, ["a"], delta=0)[0].degree == (upper if upper is None else 23)


@pytest.mark.parametrize("asked", [["Alice"], ["Alice", "alice"]])
def test_a_second_spelling_is_refused_and_raises_no_later_bound(api, asked):
    server = api(lists_of(nx.star_graph(["alice", "bob", "carol"])), spell=str.lower)
    for settings in {"cache": False}, {}, {"offline": True}:
        with pytest.raises(SourceError, match="--option id_case=lower"):
            cores(server, asked, **settings)
    assert cores(server, ["bob", "alice"]) == [(1, 1, "ok")] * 2
    assert localcore.core_numbers(server.url, asked, options={"id_case": "lower"})[0].upper == 1


def test_ids_that_differ_in_case_may_be_two_vertices(api):
    server = api(lists_of(nx.complete_bipartite_graph("aA", "xy")))
    assert cores(server, ["x", "a", "A"]) == [(2, 2, "ok")] * 3


def ten_cliques(api):
    server = api(lists := lists_of(nx.caveman_graph(10, 5)))
    assert set(cores(server, range(50))) == {(4, 4, "ok")}
    return server, lists


@pytest.mark.parametrize("how", ["later", "one by one", "unread", "held", "held under a quota"])
def test_most_lists_changed_so_the_rest_are_read_again(api, caplog, how):
    server, lists = ten_cliques(api)
    lists |= lists_of(nx.Graph([(i, i + 50) for i in range(40)])) | lists_of(
        nx.path_graph(range(40, 50))
    )
    new, old = list(range(50, 90)), list(range(40, 50))
    if how == "later":
        found = cores(server, new) + cores(server, old)
    elif how == "unread":
        localcore.estimate(server.url, new, delta=0, max_fetches=1)
        found = cores(server, old)
    elif how == "one by one":
        found = [row for v in new for row in cores(server, [v])] + cores(server, old)
    else:
        found = cores(server, new + old, total_fetches=1000 if "quota" in how else None)
    assert set(found) == {(1, 1, "ok")}
    assert caplog.text.count("vouch=old-lists") == 1


def test_rows_that_workers_hold_are_asked_again_after_a_wide_change(api):
    server, lists = ten_cliques(api)
    lists |= lists_of(nx.Graph([(i, i + 50) for i in range(40)])) | lists_of(
        nx.path_graph(range(40, 50))
    )
    found = rows("core", server.url, *range(70, 90), *range(40, 70), "--workers", 2)
    assert [(row["lower"], row["upper"]) for row in found] == [(1, 1)] * 50


def test_a_few_changes_leave_the_other_lists_alone(api):
    server, lists = ten_cliques(api)
    lists["new"] = [str(v) for v in range(0, 50, 5)]
    for v in lists["new"]:
        lists[v].append("new")
    lists["new"].append("leaf")
    lists["leaf"] = ["new"]
    server.seen.clear()
    assert cores(server, ["new"]) + cores(server, range(50)) == [(4, 4, "ok")] * 51
    assert len(server.seen) <= 12


def test_an_edge_that_changes_between_its_two_lists_is_no_sign_of_direction(stand_in):
    before, after = nx.complete_graph("abcd"), nx.complete_graph("abcd")
    after.remove_edge("a", "b")
    server = stand_in(lambda r: list((after if server.seen[1:] else before)[vertex_of(r)]))
    assert cores(server, ["a"]) == cores(server, ["a"], offline=True) == [(2, 2, "ok")]
    assert len(server.seen) == 6


def test_a_new_snapshot_keeps_the_suspicions_but_not_the_longest_list(api):
    server = api(lists := lists_of(nx.complete_graph(14)) | {"u": ["v"], "v": ["w"], "w": ["v"]})
    assert cores(server, ["0"]) == [(13, 13, "ok")]
    lists |= {v: ids[:10] for v, ids in lists.items()}
    assert cores(server, ["0"], snapshot="capped") == [(10, None, "partial")]
    for vertices, snapshot in (["u", "v"], "capped"), (["w"], "later"):
        with pytest.raises(SourceError, match="looks directed"):
            cores(server, vertices, snapshot=snapshot)


def test_workers_refuse_a_directed_source(api):
    result = run("core", api(directed_lists()).url, *range(30), "--workers", 2, "--format", "jsonl")
    assert (result.exit_code, result.stdout) == (1, "") and "--direction" in result.stderr


@pytest.mark.parametrize(("always_links", "upper"), [(False, 10), (True, None)])
def test_a_page_offered_after_a_round_list_may_show_that_it_is_no_cap(
    stand_in, always_links, upper
):
    """With `always_links` the service is capped at 10, and sends an empty page after that."""

    def answer(request):
        if "more" in request.query:
            return []
        has_link = always_links or vertex_of(request) == "hub"
        return reply([f"x{i}" for i in range(10)], **{"Link": link("?more")} if has_link else {})

    url = stand_in(answer).url
    localcore.estimate(url, ["hub"], delta=0, max_fetches=1)
    assert localcore.estimate(url, ["a"], delta=0)[0].degree == upper
