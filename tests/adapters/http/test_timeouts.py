"""A service that runs out of time: its partial replies end no list, and its batches shrink."""

import re

import networkx as nx
import pytest

import localcore
from tests.adapters.http.services import OpenAlex
from tests.adapters.http.stand_in import reply

QUICK = {"backoff": 0.001, "retries": 2}


def assert_asked_again(preset, stand_in, whole, cut, vertex, caplog, **options):
    """The core number is 4. `cut` answers for ever in one run, and once in the next."""
    server = stand_in(cut)
    options |= {"base_url": server.origin, **QUICK}
    [row] = localcore.core_numbers(preset, [vertex], options=options)
    assert row.upper is None and "unfinished" in caplog.text
    answers = iter([cut, cut])
    server.answer = lambda request: next(answers, whole)(request)
    [row] = localcore.core_numbers(preset, [vertex], options=options)
    assert (row.lower, row.upper) == (4, 4)


@pytest.mark.parametrize("mark", [{"status": 206}, {"X_SQL_State": "S1TAT"}])
def test_a_sparql_result_that_timed_out_ends_no_list(stand_in, caplog, mark):
    arcs = [(f"urn:{a}", f"urn:{b}") for a in "abcde" for b in "abcde" if a < b]

    def rows(request):
        for ids, side in re.findall(
            r"VALUES \?v \{(.*?)\}.*?isIRI\(\?(\w+)", request.query["query"]
        ):
            for v, other in (arc if side == "to" else arc[::-1] for arc in arcs):
                if f"<{v}>" in ids:
                    yield {"v": {"value": v}, side: {"value": other}}

    def body(request, count=None):
        return {"results": {"bindings": [*list(rows(request))[:count], {"end": {"value": "1"}}]}}

    def cut(request):
        return reply(body(request, 1), **mark)

    assert_asked_again("sparql", stand_in, body, cut, "urn:a", caplog, predicate="urn:p")


def test_an_openalex_search_that_timed_out_ends_no_list(stand_in, caplog):
    whole = OpenAlex(nx.DiGraph((f"W{a}", f"W{b}") for a in range(1, 6) for b in range(1, a)))

    def cut(request):
        body = whole(request)
        if "results" in body:
            meta = {"count": 1, "next_cursor": None, "timed_out": True}
            body = {"results": body["results"][:1], "meta": meta}
        return body

    assert_asked_again("openalex", stand_in, whole, cut, "W1", caplog)


def test_a_batch_that_times_out_is_halved_and_later_ones_keep_that_size(stand_in):
    sizes = []

    async def answer(request):
        parts = re.findall(
            r'(\w+): user\(login: "(\d+)"\) \{ login (\w+)', (await request.json())["query"]
        )
        sizes.append(len({login for _, login, _ in parts}))
        if sizes[-1] > 10:
            return reply({"errors": [{"message": "This may be the result of a timeout"}]}, 502)
        return {"data": {alias: user(login, side) for alias, login, side in parts}}

    def user(login, side):
        other = (int(login) + (1 if side == "following" else -1)) % 40
        page = {"nodes": [{"login": str(other)}], "pageInfo": {"hasNextPage": False}}
        return {"login": login, side: page}

    options = {"base_url": stand_in(answer).origin, **QUICK}
    rows = localcore.core_numbers("github-graphql", range(40), options=options, concurrency=1)
    assert {(row.lower, row.upper) for row in rows} == {(2, 2)}
    assert sizes == [40, 20, 10, 10, 10, 10]
