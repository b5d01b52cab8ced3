import contextlib

import networkx as nx
import pytest

from localcore.sources.registry import open_adapter
from localcore.testing import AdapterContract, serve
from tests.adapters.http.stand_in import StandIn, reply


class Served(AdapterContract):
    @pytest.fixture(autouse=True)
    def servers(self):
        with contextlib.ExitStack() as stack:
            self.start = stack.enter_context
            yield


class TestBareUrl(Served):
    def source(self, graph, folder):
        return self.start(serve(graph, page_size=20)).url


class TestDescribedArcsWithBatches(Served):
    def source(self, graph, folder):
        return self.directed_source(nx.DiGraph(map(sorted, graph.edges)), "either", folder)

    def directed_source(self, arcs, direction, folder):
        def side(vertex, outgoing):
            return list((arcs.succ if outgoing else arcs.pred)[vertex])

        def answer(request):
            asked = request.query.getall("id")
            if request.path == "/many":
                return {vertex: side(vertex, True) for vertex in asked if vertex in arcs}
            return side(asked[0], request.path == "/out") if asked[0] in arcs else reply(status=404)

        path = folder / "api.toml"
        path.write_text(
            f"""
            version = 1
            base_url = "{self.start(StandIn(answer)).origin}"
            incoming.url = "/in?id={{id}}"
            outgoing.url = "/out?id={{id}}"
            outgoing.batch = {{ url = "/many?id={{ids}}", separator = "&id=", size = 7 }}
            """
        )
        return open_adapter(path, {"direction": direction})
