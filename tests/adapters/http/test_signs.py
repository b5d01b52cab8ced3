"""A bare URL does not take a first page for a whole list. The list here has two ids."""

import pytest

import localcore
from localcore import LocalcoreError
from localcore_adapters.http.signs import find_sign
from tests.adapters.http.stand_in import others, reply, vertex_of

URL = "https://api.example/v/a"
MORE = [
    {"@odata.nextLink": f"{URL}?$skiptoken=x"},
    {"next_max_id": "17"},
    {"after": "t3_x"},
    {"totalElements": 3},
    {"total-results": 3},
    {"followers_count": 3},
    {"nextpagetoken": "x"},
    {"paging": {"cursors": {"before": "x", "after": "y"}}},
    {"pageInfo": {"hasNextPage": True, "endCursor": "x"}},
    {"response_metadata": {"next_cursor": "x"}},
    {"_links": {"self": {"href": URL}, "next": {"href": "/2"}}},
    {"links": [{"rel": "self", "href": URL}, {"rel": "next", "href": "/2"}]},
    {"links": {"last": f"{URL}?page=4"}},
    {"IsTruncated": "true"},
    {"LastEvaluatedKey": {"id": {"S": "c"}}},
    {"marker": "c"},
    {"offset": "itrX/recY"},
    {"page": 1, "per_page": 2},
    {"page": 1},
    {"pages": 2},
    {"last": False},
    {"done": False},
    {"numFound": "3"},
    {"hits": {"total": {"value": 3, "relation": "eq"}}},
    {"remaining": 1},
    {"more_available": 1},
    {"status": "partial"},
    {"has_more": False, "total": 3},
    {"truncated": False, "cursor": "x"},
    {"total": 2, "cursor": "x"},
    {"exceededTransferLimit": True},
    {"search_after": [17, "c"]},
    {"moreResults": "MORE_RESULTS_AFTER_LIMIT"},
    {"more": {"url": "/2"}},
    {"noMore": False},
    {"npages": 3},
    {"followerCnt": 3},
    {"numberOfItems": 3},
    {"min_position": "77"},
    {"weiter": f"{URL}?page=2"},
    {"showing": "1-2 of 9"},
    {"warnings": ["Results were truncated", "Slow query"]},
]
MORE_IN_HEADERS = [
    {"x-next-page": "2"},
    {"x-total": "3"},
    {"x-wp-totalpages": "2"},
    {"x-ms-continuation": "x"},
    {"x-has-more": "true"},
    {"content-range": "items 0-1/3"},
    {"x-pagination": '{"TotalCount":9}'},
]
WHOLE = [
    {"id": 12345, "took": 17},
    {"user_id": "a", "elapsed_ms": 250, "total_time": 40, "generated_at": 1_700_000_000},
    {"code": 200, "status": "ok", "version": 3, "request_id": "x", "age": 34},
    {"count": 2, "next": None, "previous": None},
    {"total": 2, "page": 1, "per_page": 2},
    {"page": 1, "per_page": 30},
    {"pageInfo": {"hasNextPage": False, "endCursor": "x"}},
    {"next_cursor": 0, "next_cursor_str": "0", "previous_cursor": 0},
    {"totalElements": 2, "totalPages": 1, "size": 20, "number": 0, "last": True},
    {"rate_limit": {"remaining": 4999, "limit": 5000}, "quota_remaining": 299},
    {"nextSyncToken": "x", "next_update": "2030-01-01"},
    {"last_name": "Ng", "last_login": 1_700_000_000, "country": "NZ", "account": 77},
    {"links": {"self": f"{URL}?page=1", "last": f"{URL}?page=1", "next": None}},
    {"_shards": {"total": 5, "successful": 5}, "timed_out": False},
    {"user": 4711, "timing": {"db": 12, "total": 45}},
    {"from": "a", "phone_number": 5551234, "moreResults": "NO_MORE_RESULTS"},
]
ORDINARY_HEADERS = {
    "content-length": "512",
    "content-range": "bytes 0-511/512",
    "age": "300",
    "retry-after": "5",
    "x-ratelimit-remaining": "4999",
    "x-cache-hits": "12",
    "x-nextjs-cache": "HIT",
    "x-envoy-upstream-service-time": "14",
    "x-csrf-token": "x",
    "access-control-expose-headers": "X-Total-Count, X-Next-Page",
    "access-control-max-age": "600",
}


@pytest.mark.parametrize("beside", MORE, ids=str)
def test_a_key_that_shows_more(beside):
    assert find_sign({"ids": ["b", "c"], **beside}, ORDINARY_HEADERS, 2, {})


@pytest.mark.parametrize("headers", MORE_IN_HEADERS, ids=str)
def test_a_header_that_shows_more(headers):
    assert find_sign(["b", "c"], headers, 2, {}).partition(".")[0] in headers


@pytest.mark.parametrize("beside", WHOLE, ids=str)
def test_a_whole_list_stays_whole(beside):
    assert find_sign({"ids": ["b", "c"], **beside}, ORDINARY_HEADERS, 2, {}) is None


def test_the_items_own_keys_are_no_signs():
    people = [{"id": "b", "followers_count": 900, "cursor": "x"}, {"id": "c", "next": "y"}]
    assert (
        find_sign({"data": {"people": people}}, {}, 2, {}) is find_sign(people, {}, 2, {}) is None
    )


def core_of_a(server, **options):
    [row] = localcore.core_numbers(server.url, ["a"], options=options)
    return row


@pytest.mark.parametrize(
    ("beside", "headers", "name"),
    [
        ({"@odata.nextLink": "x"}, {}, "@odata.nextLink"),
        ({"user": {"followers_count": 3}, "blocked": [1, 2, 3]}, {}, "user.followers_count"),
        ({"count": 3}, {}, "count"),
        ({}, {"X_Total": 3}, "X-Total"),
        ({}, {"Link": '<?page=3>; rel="last"'}, "Link"),
    ],
)
def test_a_sign_leaves_the_row_partial_until_the_user_vouches(
    stand_in, caplog, beside, headers, name
):
    def answer(request):
        if (vertex := vertex_of(request)) == "a":
            return reply({"ids": ["b", "c"], **beside}, **headers)
        return {"ids": [other for other in others(vertex) if {vertex, other} != {"a", "d"}]}

    server = stand_in(answer)
    row = core_of_a(server, items="ids")
    assert (row.status, row.upper) == ("partial", None)
    assert name.lower() in caplog.text.lower() and "vouch" in caplog.text
    row = core_of_a(server, items="ids", vouch=f"other, {name}")
    assert (row.status, row.lower, row.upper) == ("ok", 2, 2)
    assert core_of_a(server, items="ids").status == "partial"


def test_vouching_for_a_key_is_for_a_bare_url():
    with pytest.raises(LocalcoreError, match=r"vouch takes empty-lists.*not .next."):
        localcore.core_numbers("github", ["a"], options={"vouch": "next"}, offline=True)
