"""The tests that every adapter must pass."""

import asyncio
import dataclasses
import inspect
import random
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import networkx as nx
import numpy as np
import pytest

from localcore.cache.folders import using_cache_folder
from localcore.errors import MissingVertex
from localcore.sources.pages import read_whole
from localcore.sources.protocol import Page, Vertex
from localcore.sources.registry import open_adapter

T = TypeVar("T")

_HUB_DEGREE = 130
_UNKNOWN = "9999"
# Pairs that a careless source confuses, and text that a careless one takes for syntax.
_AWKWARD_IDS = [
    *["7", "007", "7.0", "9007199254740992", "9007199254740993", "a", "A", "NA", "null"],
    *["two words", "c, d", "x#1", "50%25", "a/b?c=d&e+f", "O'Brien", 'say "hi"', "Zoë", "東京"],
]


class AdapterContract:
    """A pytest base class that checks an adapter's `neighbors` and each optional member it has.

    Subclass it under a name that starts with ``Test`` and define `source`. The tests are plain
    functions that run their own event loop, so no pytest plugin is needed.

    Examples
    --------
    >>> class TestMyAdapter(AdapterContract):
    ...     def source(self, graph, folder):
    ...         return MyAdapter(nx.to_dict_of_lists(graph))
    """

    awkward_ids = True
    """Set to False if the source can hold only ids like "1" and "2"."""

    _folder: Path

    def source(self, graph: "nx.Graph[str]", folder: Path) -> object:
        """An adapter, or any other SOURCE, that holds `graph`. It may be ``async``.

        The graph's ids are text, and every vertex has an edge. `folder` is for scratch files, and
        is the same throughout one test. The contract closes the adapter.
        """
        raise NotImplementedError("define source(self, graph, folder) in the subclass")

    @pytest.fixture(autouse=True)
    def _scratch_folder(self, tmp_path: Path) -> None:
        self._folder = tmp_path

    def test_neighbors(self) -> None:
        self._check_lists(_sample())

    def test_ids_are_kept_exactly(self) -> None:
        if not self.awkward_ids:
            pytest.skip("awkward_ids is off")
        self._check_lists(nx.cycle_graph(_AWKWARD_IDS))

    def test_an_unknown_vertex_is_missing_and_harms_nothing(self) -> None:
        async def check(adapter: Any) -> None:
            with pytest.raises(MissingVertex):
                await adapter.neighbors(_UNKNOWN)
            _expect_list(_sample(), "1", await adapter.neighbors("1"))

        self._run(check)

    def test_concurrent_and_cancelled_calls_harm_no_other(self) -> None:
        graph = _sample()
        asked = list(graph)[:8] * 2

        async def check(adapter: Any) -> None:
            doomed, *calls = (asyncio.ensure_future(adapter.neighbors(v)) for v in ["1", *asked])
            await asyncio.sleep(0)
            doomed.cancel()
            for vertex, found in zip(asked, await asyncio.gather(*calls), strict=True):
                _expect_list(graph, vertex, found)
            await asyncio.gather(doomed, return_exceptions=True)

        self._run(check)

    def test_pages(self) -> None:
        graph = _sample()

        async def check(adapter: Any) -> None:
            for vertex in list(graph)[:8]:
                first = await adapter.page(vertex, None)
                first = dataclasses.replace(first, neighbors=list(first.neighbors))
                # Twice: a retry and a resumed crawl both use a cursor again.
                for _ in range(2):
                    _expect_list(graph, vertex, await _read_on(adapter, vertex, first))
            with pytest.raises(MissingVertex):
                await adapter.page(_UNKNOWN, None)

        self._run(check, needs="page")

    def test_neighbors_many(self) -> None:
        graph = _sample()

        async def check(adapter: Any) -> None:
            size = adapter.batch_size
            _expect(isinstance(size, int) and size >= 1, f"batch_size is {size!r}, not a count")
            asked, answered = [_UNKNOWN, *graph], 0
            for first in range(0, len(asked), size):
                batch = asked[first : first + size]
                for vertex, found in (await adapter.neighbors_many(batch)).items():
                    _expect(vertex in batch, f"{vertex!r} was not asked for")
                    if vertex not in graph:
                        _expect(isinstance(found, MissingVertex), f"{vertex!r} is not missing")
                        continue
                    if isinstance(found, Page):
                        found = await _read_on(adapter, vertex, found)
                    _expect_list(graph, vertex, found)
                    answered += 1
            _expect(answered > 0, "neighbors_many left out every vertex")

        self._run(check, needs="neighbors_many")

    def test_degrees(self) -> None:
        graph = _sample()

        async def check(adapter: Any) -> None:
            found = dict(await adapter.degrees([*graph, _UNKNOWN]))
            wrong = found.items() ^ dict(graph.degree).items()
            _expect(not wrong, f"the degrees differ from the graph's in {sorted(wrong)[:6]}")

        self._run(check, needs="degrees")

    def test_random_vertices(self) -> None:
        graph = _sample()
        count = 30 * len(graph)

        async def check(adapter: Any) -> None:
            drawn, again, other = [list(await adapter.random_vertices(count, s)) for s in (1, 1, 2)]
            _expect(len(drawn) == count, f"asked for {count} vertices, and got {len(drawn)}")
            _expect(drawn == again and drawn != other, "the seed does not decide the draw")
            times = Counter(drawn)
            _expect(set(times) == set(graph), "the draw misses vertices, or has unknown ones")
            _expect(max(times.values()) < 90, f"the draw favours {times.most_common(1)[0][0]!r}")

        self._run(check, needs="random_vertices")

    def test_arrays(self) -> None:
        graph = _sample()

        async def check(adapter: Any) -> None:
            arrays = await adapter.arrays()
            ids = arrays.ids.vertices(np.arange(len(arrays.offsets) - 1))
            _expect(Counter(ids) == Counter(list(graph)), "the arrays' ids are not the graph's")
            positions = arrays.ids.positions([*ids, _UNKNOWN]).tolist()
            _expect(positions == [*range(len(ids)), -1], "positions does not undo vertices")
            for position, vertex in enumerate(ids):
                row = arrays.targets[arrays.offsets[position] : arrays.offsets[position + 1]]
                wanted = sorted(arrays.ids.positions(list(graph[vertex])).tolist())
                _expect(row.tolist() == wanted, f"{vertex!r}'s row is not its sorted list")

        self._run(check, needs="arrays")

    def test_the_fingerprint_follows_the_graph(self) -> None:
        async def read(adapter: Any) -> tuple[str, bool]:
            name = await adapter.fingerprint()
            await adapter.neighbors("1")
            _expect(isinstance(name, str), f"the fingerprint {name!r} is not text")
            _expect(name == await adapter.fingerprint(), "the fingerprint changes by itself")
            return name, getattr(adapter, "costly", True)

        name, costly = self._run(read, needs="fingerprint")
        if not costly:  # A service cannot know when its graph changes; `max_age` is for that.
            swapped = nx.relabel_nodes(_sample(), {"1": "2", "2": "1"})
            _expect(self._run(read, swapped)[0] != name, "another graph has the same fingerprint")

    def test_canonical(self) -> None:
        async def check(adapter: Any) -> None:
            for vertex in _sample():
                _expect(adapter.canonical(vertex) == vertex, f"{vertex!r} is not its own spelling")

        self._run(check, needs="canonical")

    def test_suggest(self) -> None:
        graph = nx.relabel_nodes(_sample(), {"2": "Two"}) if self.awkward_ids else _sample()

        async def check(adapter: Any) -> None:
            for near in ("two", " 1", "01", _UNKNOWN):
                found = adapter.suggest(near)
                _expect(found is None or found in graph, f"the suggestion {found!r} is unknown too")

        self._run(check, graph, needs="suggest")

    def test_costly(self) -> None:
        async def check(adapter: Any) -> None:
            _expect(isinstance(adapter.costly, bool), f"costly is {adapter.costly!r}, not a bool")

        self._run(check, needs="costly")

    def test_closing_leaves_no_task_and_can_be_repeated(self) -> None:
        async def check(adapter: Any) -> None:
            earlier = asyncio.all_tasks()
            await adapter.neighbors("1")
            await adapter.aclose()  # `_run` closes it again.
            left = asyncio.all_tasks() - earlier
            if left:
                _, left = await asyncio.wait(left, timeout=1)
            _expect(not left, f"tasks outlive aclose: {left}")

        self._run(check, needs="aclose")

    def _check_lists(self, graph: "nx.Graph[str]") -> None:
        async def check(adapter: Any) -> None:
            for vertex in graph:
                _expect_list(graph, vertex, await adapter.neighbors(vertex))

        self._run(check, graph)

    def _run(
        self,
        check: Callable[[Any], Awaitable[T]],
        graph: "nx.Graph[str] | None" = None,
        needs: str = "neighbors",
    ) -> T:
        async def run() -> T:
            with using_cache_folder(self._folder / "contract-cache"):
                source = self.source(_sample() if graph is None else graph.copy(), self._folder)
                adapter = open_adapter(await source if inspect.isawaitable(source) else source)
            try:
                if not hasattr(adapter, needs):
                    pytest.skip(f"the adapter has no {needs}, which is optional")
                return await check(adapter)
            finally:
                if hasattr(adapter, "aclose"):
                    await adapter.aclose()

        return asyncio.run(run())


def _sample() -> "nx.Graph[str]":
    """The hub "1" has more neighbours than a page usually holds; some of them know each other."""
    graph = nx.Graph(("1", str(number)) for number in range(2, _HUB_DEGREE + 2))
    draw = random.Random(0)
    for _ in range(60):
        graph.add_edge(*map(str, draw.sample(range(2, 25), 2)))
    return graph


async def _read_on(adapter: Any, vertex: str, first: Page) -> list[Vertex]:
    async def page(cursor: str | None) -> Page:
        found = first if cursor is None else await adapter.page(vertex, cursor)
        _expect(isinstance(found.cursor, str | None), f"the cursor {found.cursor!r} is not text")
        _expect(not found.truncated, f"{vertex!r}'s list is truncated")
        return found

    return await read_whole(vertex, page)


def _expect_list(graph: "nx.Graph[str]", vertex: str, found: Iterable[Vertex]) -> None:
    """Order, repeats and loops are free: the engine deals with those."""
    _expect(isinstance(found, Iterable) and not isinstance(found, str), f"{found!r} is not a list")
    listed, wanted = set(found) - {vertex}, set(graph[vertex])
    lacks, extra = (sorted(map(repr, ids))[:5] for ids in (wanted - listed, listed - wanted))
    _expect(listed == wanted, f"{vertex!r}'s list lacks {lacks}, and wrongly has {extra}")


def _expect(holds: bool, otherwise: str) -> None:
    __tracebackhide__ = True
    if not holds:
        raise AssertionError(otherwise)
