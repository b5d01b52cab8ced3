"""Stand-ins for the services that have batches, written from their documentation.

Each answers from a networkx DiGraph of ids. Its cursors are opaque, and hold only for the request
that they came from.
"""

import base64
import functools
import zlib

import graphql

from tests.adapters.http.stand_in import reply

WORKS = "https://openalex.org/"


def scrambled(items):
    """In an order that says nothing about where a list ends."""
    return sorted(items, key=lambda item: zlib.crc32(repr(item).encode()))


def cursor_for(request, position):
    return base64.b64encode(f"{zlib.crc32(request.encode())}>?{position}".encode()).decode()


def position_of(request, cursor):
    position = int(base64.b64decode(cursor).partition(b">?")[2]) if cursor else 0
    assert not cursor or cursor == cursor_for(request, position), "a cursor of another request"
    return position


class MediaWiki:
    """`red` has titles that are linked to but do not exist."""

    def __init__(self, arcs, limit=500, order=sorted, red=()):
        self.arcs, self.limit, self.order, self.red = arcs, limit, order, red

    def __call__(self, request):
        query = request.query
        titles, props = query["titles"].split("|"), query["prop"].split("|")
        if len(titles) > 50:
            return {"error": {"code": "toomanyvalues", "info": "The limit is 50."}}
        pages = {title: {"ns": namespace(title), "title": title} for title in titles}
        for title in titles:
            if title not in self.arcs or title in self.red:
                pages[title]["missing"] = True
        done, following = query.get("continue", "||")[2:].split("|"), {}
        for prop in (prop for prop in props if prop not in done):
            prefix, lists = ("pl", self.arcs.succ) if prop == "links" else ("lh", self.arcs.pred)
            spaces = query[f"{prefix}namespace"].split("|")
            links = self.order(
                (title, other)
                for title in titles
                for other in lists.get(title, ())
                if spaces == ["*"] or str(namespace(other)) in spaces
            )
            start = position_of(query["titles"], query.get(f"{prefix}continue"))
            for title, other in links[start : start + self.limit]:
                pages[title].setdefault(prop, []).append({"ns": namespace(other), "title": other})
            if start + self.limit < len(links):
                following[f"{prefix}continue"] = cursor_for(query["titles"], start + self.limit)
            else:
                done.append(prop)
        following["continue"] = "||" + "|".join(filter(None, done))
        end = {"continue": following} if len(following) > 1 else {"batchcomplete": True}
        return {**end, "query": {"pages": list(pages.values())}}


def namespace(title):
    return 14 if title.startswith("Category:") else 0


class OpenAlex:
    """`gone` maps works that are no longer there to the one that they redirect to, or to None."""

    def __init__(self, arcs, limit=100, gone=()):
        self.arcs, self.limit, self.gone = arcs, limit, dict(gone)
        self.credits = 0
        self.references = functools.cache(lambda work: [f"{WORKS}{w}" for w in arcs[work]])

    def __call__(self, request):
        fields = request.query["select"].split(",")
        if request.path != "/works":
            work = request.path.removeprefix("/works/")
            if successor := self.gone.get(work):
                return reply(status=301, Location=f"/works/{successor}?{request.query_string}")
            return self.work(work, fields) if self.has(work) else reply(status=404)
        self.credits += 1
        chosen = request.query["filter"]
        if len(cited := chosen.removeprefix("cites:").split("|")) > 100:
            return reply({"error": "Invalid query parameters error."}, 400)
        works = {citer for work in cited for citer in self.arcs.pred.get(work, ())}
        works, cursor = scrambled(filter(self.has, works)), request.query.get("cursor")
        start = 0 if cursor == "*" else position_of(chosen, cursor)
        page = works[start : start + self.limit]
        is_full = cursor and len(page) == self.limit
        following = cursor_for(chosen, start + self.limit) if is_full else None
        meta = {"count": len(works), "page": None if cursor else 1, "per_page": self.limit}
        meta |= {"db_response_time_ms": 31, "next_cursor": following, "groups_count": None}
        return {"meta": meta, "results": [self.work(w, fields) for w in page], "group_by": []}

    def has(self, work):
        return work in self.arcs and work not in self.gone

    def work(self, work, fields):
        whole = {"id": WORKS + work}
        if "referenced_works" in fields:
            whole["referenced_works"] = self.references(work)
        return whole


@functools.cache
def follow_schema():
    return graphql.build_schema("""
        type Query { user(login: String!): User, users(logins: [String!]!): [User]! }
        type User {
            login: String!
            followers(first: Int!, after: String): Users!
            following(first: Int!, after: String): Users!
        }
        type Users { nodes: [User], pageInfo: PageInfo!, totalCount: Int! }
        type PageInfo { hasNextPage: Boolean!, endCursor: String }
    """)


class GitHubGraphQL:
    """A graphql-core server. The lists of the logins in `broken` fail within a 200."""

    def __init__(self, arcs, limit=100, broken=()):
        self.arcs, self.limit, self.broken = arcs, limit, broken
        self.queries = []

    async def __call__(self, request):
        asked = await request.json() if request.method == "POST" else request.query
        self.queries.append(asked["query"])
        root = {
            "user": lambda _, login: self.user(login),
            "users": lambda _, logins: [self.user(x) if x in self.arcs else None for x in logins],
        }
        result = graphql.graphql_sync(
            follow_schema(), asked["query"], root, variable_values=asked.get("variables")
        ).formatted
        for error in result.get("errors", ()):
            if error["message"].startswith("Could not resolve"):
                error["type"] = "NOT_FOUND"
        return result

    def user(self, login):
        if login not in self.arcs:
            raise graphql.GraphQLError(f"Could not resolve to a User with the login of '{login}'.")
        return {
            "login": login,
            "following": functools.partial(self.page, login, self.arcs.succ),
            "followers": functools.partial(self.page, login, self.arcs.pred),
        }

    def page(self, login, lists, _, first, after=None):
        if login in self.broken:
            raise graphql.GraphQLError("Something went wrong")
        assert 1 <= first <= 100
        start, whole = position_of(login, after), list(lists[login])
        page = whole[start : start + min(first, self.limit)]
        end = start + len(page)
        last = cursor_for(login, end) if page else None
        return {
            "nodes": [self.user(other) for other in page],
            "pageInfo": {"hasNextPage": end < len(whole), "endCursor": last},
            "totalCount": 0,
        }
