"""Adapters over a networkx graph that record what they are asked, and misbehave on request."""

import asyncio
import random

from localcore import HiddenVertex, MissingVertex, Page, SourceError


class Remote:
    """Serves whole lists. `lists` maps each vertex to its neighbours."""

    def __init__(self, lists, *, hidden=(), failing=(), seed=None, name=None, delay=0):
        self.lists = {v: list(lists[v]) for v in lists}
        if seed is not None:
            for neighbors in self.lists.values():
                random.Random(seed).shuffle(neighbors)
        self.hidden, self.failing, self.delay = set(hidden), set(failing), delay
        self.asked = []
        self.running = self.most_running = 0
        if name is not None:
            self.fingerprint = lambda: asyncio.sleep(0, name)

    async def neighbors(self, vertex):
        self.asked.append(vertex)
        self.running += 1
        self.most_running = max(self.most_running, self.running)
        try:
            await asyncio.sleep(self.delay)
        finally:
            self.running -= 1
        return self.look_up(vertex)

    def look_up(self, vertex):
        if vertex in self.hidden:
            raise HiddenVertex(vertex)
        if vertex in self.failing:
            raise SourceError("the list is out of order")
        if vertex not in self.lists:
            raise MissingVertex(vertex)
        return self.lists[vertex]


class Paged(Remote):
    def __init__(self, lists, page_size, **kwargs):
        super().__init__(lists, **kwargs)
        self.page_size = page_size

    async def page(self, vertex, cursor):
        neighbors, start = await self.neighbors(vertex), int(cursor or 0)
        end = start + self.page_size
        return Page(neighbors[start:end], str(end) if end < len(neighbors) else None)


class Batched(Remote):
    batch_size = 10

    async def neighbors_many(self, vertices):
        self.asked.append(tuple(vertices))
        answers = {}
        for vertex in vertices:
            try:
                answers[vertex] = self.look_up(vertex)
            except (HiddenVertex, MissingVertex, SourceError) as error:
                answers[vertex] = error
        return answers


def directed(source):
    """The same adapter, whose lists are now outgoing arcs."""
    source.direction = "out"
    return source
