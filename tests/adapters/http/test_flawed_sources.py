"""Seeded histories of loopback APIs that mix flaws, over graphs that change between runs.

The judge sees only what the server has sent. Where that shows a flaw, no row may exclude the truth.
"""

import os
import random
import time
from collections import Counter

import networkx as nx
import pytest

import localcore
from localcore import SourceError
from tests.adapters.http.stand_in import StandIn, link, reply, vertex_of

HISTORIES = int(os.environ.get("LOCALCORE_HISTORIES", 20))
DAY = 86_400


class Service:
    """Each flaw is in about a quarter of services, so a third are honest."""

    def __init__(self, draw):
        self.draw, self.size = draw, draw.randint(8, 30)
        self.cap = draw.choice([10, 15, 16]) if draw.random() < 0.3 else None
        self.one_way = draw.choice([0.05, 0.5, 1]) if draw.random() < 0.2 else 0
        self.ignores_case = draw.random() < 0.2
        names = [f"v{i}" for i in range(self.size)]
        self.private = set(draw.sample(names, 2)) if draw.random() < 0.3 else set()
        self.page = draw.choice([4, 10, 100])
        self.lists_stored = self.lists_changed = 0
        self.sent, self.stale = {}, {}
        """The lists that were sent to their ends: of this graph, and of earlier ones."""
        self.rewire()

    def rewire(self):
        draw = self.draw
        share = draw.choice([0.5, 0.8] if self.cap else [0.1, 0.2, 0.4])
        graph = nx.gnp_random_graph(self.size, share, seed=draw.randrange(10**9))
        self.graph = nx.relabel_nodes(graph, "v{}".format)
        self.lists = {v: [] for v in self.graph}
        for edge in self.graph.edges:
            u, v = draw.sample(edge, 2)
            self.lists[u].append(v)
            if draw.random() >= self.one_way:
                self.lists[v].append(u)
        self.lists = {
            v: [] if v in self.private else ids[: self.cap] for v, ids in self.lists.items()
        }

    def __call__(self, request):
        asked = vertex_of(request)
        if (ids := self.lists.get(asked.lower() if self.ignores_case else asked)) is None:
            return reply(status=404)
        end = (start := int(request.query.get("at", 0))) + self.page
        if end < len(ids):
            return reply(ids[start:end], Link=link(f"?at={end}"))
        self.sent[asked] = ids
        self.lists_changed += set(self.stale.pop(asked, ids)) != set(ids)
        return ids[start:end]

    @property
    def is_honest(self):
        return not (self.cap or self.one_way or self.ignores_case or self.private)

    @property
    def suspicious_length(self):
        longest = max(map(len, self.sent.copy().values()), default=0)
        return longest if longest >= 10 and (longest % 5 == 0 or longest == 16) else None

    def change(self, is_new_snapshot):
        earlier = self.stale | self.sent
        self.stale, self.sent = {} if is_new_snapshot else earlier, {}
        self.lists_stored, self.lists_changed = len(self.stale), 0
        self.rewire()

    def hides_a_flaw(self):
        """Whether it has sent a wrong list, and no list shows a sign of that flaw."""
        # The server's thread may be adding to these.
        sent, stale = self.sent.copy(), self.stale.copy()
        is_contradicted = any((u in sent[v]) != (v in stale[u]) for v in sent for u in stale)
        # One or two changed lists are no sign that the others have changed.
        if stale and self.lists_changed < 3 and not is_contradicted:
            return True
        plain = {v for v in sent if len(sent[v]) not in (0, self.suspicious_length)}
        if any(v.islower() and v not in sent[u] for v in sent for u in plain & {*sent[v]}):
            return False
        return any(set(sent[v]) != set(self.graph[v.lower()]) for v in plain)


@pytest.fixture(scope="module")
def server():
    with StandIn(None) as server:
        yield server


async def one_run(url, service, draw, settings):
    """The rows, each with whether a flaw was still hidden when it came; and any refusal."""
    asked = draw.sample(list(service.graph), draw.choice([1, 2, service.size]))
    if service.ignores_case and draw.random() < 0.4:
        asked.insert(draw.randrange(len(asked) + 1), draw.choice(asked).upper())
    rows, refusal = [], None
    async with localcore.Estimator(url, concurrency=draw.choice([1, 16]), **settings) as graph:
        # In a batch the server may have sent a sign that the client has yet to receive.
        for batch in [[v] for v in asked] if service.one_way or service.lists_stored else [asked]:
            try:
                ask = draw.choice([graph.core_many, graph.core_many, graph.estimate_many])
                rows += [(row, service.hides_a_flaw()) async for row in ask(batch)]
            except SourceError as error:
                refusal = str(error)
                break
    return rows, refusal


async def live_a_history(seed, server, move_clock, tally):
    draw = random.Random(seed)
    service = server.answer = Service(draw)
    url = f"{server.url}?history={seed}"
    for number in range(4):
        event = draw.random() if number else 1
        settings = draw.choice([{}, {}, {"total_fetches": draw.randint(1, 40)}, {"offline": True}])
        if event < 0.2:
            service.change(is_new_snapshot=True)
            move_clock(draw.choice([8, 31]) * DAY)
            settings = {}
        elif event < 0.4 and service.is_honest:
            service.change(is_new_snapshot=False)
        truth = nx.core_number(service.graph)
        rows, refusal = await one_run(url, service, draw, settings)
        if refusal:
            tally["refused"] += 1
            is_unchecked = settings and service.lists_stored and "both lists again" in refusal
            assert service.one_way or service.ignores_case or is_unchecked, (seed, refusal)
            assert "--direction" in refusal or "id_case=lower" in refusal
        for row, is_hidden in rows:
            is_core = isinstance(row, localcore.CoreNumber)
            lower, upper = (row.lower, row.upper) if is_core else (0, row.k_hat)
            core = truth[row.vertex.lower()]
            holds = (lower or 0) <= core and (upper is None or core <= upper)
            assert holds or is_hidden, (seed, number, row, core)
            tally["unsigned" if not holds else "exact" if lower == upper else "open"] += 1
            is_plain = service.is_honest and core and not service.suspicious_length
            if is_plain and not (settings or is_hidden):
                assert row.status == "ok", (seed, number, row)


async def test_no_row_excludes_the_truth_where_a_list_showed_the_flaw(server, monkeypatch):
    clock, tally = time.time, Counter()

    def move_clock(seconds):
        tally["seconds"] += seconds

    monkeypatch.setattr(time, "time", lambda: clock() + tally["seconds"])
    for seed in range(HISTORIES):
        await live_a_history(seed, server, move_clock, tally)
    print(tally)
    assert min(tally["exact"], tally["open"], tally["refused"]) > 0
