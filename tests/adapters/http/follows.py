"""A service of outgoing and incoming lists, in pages with ETags, over a graph that may change."""

import hashlib
import json

import igraph
import networkx as nx
from aiohttp import web

from tests.adapters.http.stand_in import link, reply

DESCRIPTION = """version = 1
base_url = "{origin}"
{extra}
[outgoing]
url = "/out/{{id}}"
[incoming]
url = "/in/{{id}}"
"""
DIRECTIONS = ["either", "mutual", "out", "in"]


class Follows:
    """An ETag covers a page's items alone, not its Link header."""

    def __init__(self, arcs, page_size=3, validator="ETag"):
        self.arcs, self.page_size, self.validator = arcs, page_size, validator
        self.statuses, self.times = [], {}

    def __call__(self, request):
        _, side, vertex = request.path.split("/")
        lists = self.arcs.succ if side == "out" else self.arcs.pred
        ids, start = list(lists.get(vertex, ())), int(request.query.get("start", 0))
        items, end = ids[start : start + self.page_size], start + self.page_size
        tag = f'"{hashlib.md5(json.dumps(items).encode()).hexdigest()}"'
        if self.validator == "Last-Modified":
            year = self.times.setdefault(tag, 1000 + len(self.times))
            tag = f"Mon, 01 Jan {year} 00:00:00 GMT"
        asked = "If-None-Match" if self.validator == "ETag" else "If-Modified-Since"
        self.statuses.append(304 if request.headers.get(asked) == tag else 200)
        if self.statuses[-1] == 304:
            return web.Response(status=304)
        more = {"Link": link(f"?start={end}")} if end < len(ids) else {}
        return reply(items, **{self.validator: tag}, **more)


def describe_follows(folder, origin, extra=""):
    path = folder / "follows.toml"
    path.write_text(DESCRIPTION.format(origin=origin, extra=extra))
    return path


def random_arcs(vertices, arcs, seed):
    graph = nx.gnm_random_graph(vertices, arcs, seed=seed, directed=True)
    graph.add_edges_from([(v, u) for u, v in list(graph.edges)[::2]])
    return nx.relabel_nodes(graph, str)


def true_cores(arcs, direction):
    if direction in ("out", "in"):
        return dict(zip(arcs, igraph.Graph.from_networkx(arcs).coreness(direction), strict=True))
    return nx.core_number(arcs.to_undirected(reciprocal=direction == "mutual"))
