"""The tests that every adapter must pass."""

import asyncio
import dataclasses
import functools
import inspect
import random
import re
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import networkx as nx
import numpy as np
import pytest

from localcore.cache.folders import using_cache_folder
from localcore.errors import MissingVertex, SourceError
from localcore.sources.pages import PagedList, read_whole
from localcore.sources.protocol import DIRECTED, Direction, Page, SidePage, Vertex
from localcore.sources.registry import open_adapter
from localcore.sources.secrets import has_secret_parameter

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

    directions: Sequence[str] = get_args(Direction)[:-1]
    """Those that `directed_source` serves."""

    _folder: Path

    def source(self, graph: "nx.Graph[str]", folder: Path) -> object:
        """An adapter, or any other SOURCE, that holds `graph`. It may be ``async``.

        The graph's ids are text, and every vertex has an edge. `folder` is for scratch files, and
        is the same throughout one test. The contract closes the adapter.
        """
        raise NotImplementedError("define source(self, graph, folder) in the subclass")

    def directed_source(self, arcs: "nx.DiGraph[str]", direction: str, folder: Path) -> object:
        """Like `source`, for one that holds `arcs` and is read under `direction`. Optional."""
        pytest.skip("define directed_source to check the directions")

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
            answered = 0
            for batch in _batches(adapter, graph):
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

    def test_pages_many(self) -> None:
        graph = _sample()

        async def check(adapter: Any) -> None:
            batches = _batches(adapter, graph)
            answered = [await _read_together(adapter, graph, batch) for batch in batches]
            _expect(any(answered), "pages_many left out every vertex")

        self._run(check, needs="pages_many")

    def test_list_cost(self) -> None:
        async def check(adapter: Any) -> None:
            cost = adapter.list_cost
            is_fraction = isinstance(cost, int | float) and 0 <= cost <= 1
            _expect(is_fraction, f"list_cost is {cost!r}, not a fraction of a request")

        self._run(check, needs="list_cost")

    def test_renewal_misses_no_change(self) -> None:
        earlier: dict[str, SidePage] = {}

        async def read(adapter: Any) -> None:
            async def page(cursor: str | None) -> Page:
                found: Page = await adapter.page("1", cursor)
                found = dataclasses.replace(found, neighbors=list(found.neighbors))
                if isinstance(found, SidePage) and found.validator:
                    earlier[found.key] = found
                return found

            await read_whole("1", page)
            await renew(adapter, _sample())

        async def renew(adapter: Any, graph: "nx.Graph[str]") -> None:
            found = await read_whole("1", lambda cursor: adapter.page_again("1", cursor, earlier))
            _expect_list(graph, "1", found)

        self._run(read, needs="page_again")
        grown = nx.Graph([*_sample().edges, ("1", "999")])
        self._run(lambda adapter: renew(adapter, grown), grown)

    def test_directions(self) -> None:
        arcs, memos = _sample_arcs(), {}
        views = {
            "either": arcs.to_undirected(),
            "mutual": arcs.to_undirected(reciprocal=True),
            "out": arcs,
            "in": arcs.reverse(),
        }

        async def check(adapter: Any, direction: str) -> None:
            view, said = views[direction], getattr(adapter, "direction", "either")
            is_two_sided = getattr(adapter, "is_two_sided", False)
            may_be_silent = said == "either" and direction == "mutual" and not is_two_sided
            _expect(said == direction or may_be_silent, f"direction is {said!r}, not {direction!r}")
            for vertex in list(arcs)[:12]:
                _expect_list(view, vertex, await adapter.neighbors(vertex))
                if hasattr(adapter, "page"):
                    first = await adapter.page(vertex, None)
                    _expect(isinstance(first, SidePage) or not is_two_sided, "a page has no side")
                    _expect_list(view, vertex, await _read_on(adapter, vertex, first))
            if hasattr(adapter, "degrees"):
                found = await adapter.degrees(list(arcs))
                wrong = [v for v in arcs if found.get(v, 0) != len(view[v])]
                _expect(not wrong, f"under {direction!r}, the degrees of {wrong[:6]} are wrong")
            if hasattr(adapter, "fingerprint") and not is_two_sided and direction not in DIRECTED:
                memos[direction] = await adapter.fingerprint()

        for direction in self.directions:
            self._run_on(
                functools.partial(self.directed_source, arcs.copy(), direction),
                functools.partial(check, direction=direction),
            )
        _expect(len({*memos.values()}) == len(memos), "either and mutual have one fingerprint")

    def test_origin(self) -> None:
        async def check(adapter: Any) -> None:
            _expect(isinstance(origin := adapter.origin, str), "origin is not text")
            has_key = has_secret_parameter(origin)
            _expect(not (has_key or re.search(r"://[^/]*:[^/]*@", origin)), "origin has a secret")

        self._run(check, needs="origin")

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
        held = _sample() if graph is None else graph.copy()
        return self._run_on(functools.partial(self.source, held), check, needs)

    def _run_on(
        self,
        make: Callable[[Path], object],
        check: Callable[[Any], Awaitable[T]],
        needs: str = "neighbors",
    ) -> T:
        async def run() -> T:
            with using_cache_folder(self._folder / "contract-cache"):
                source = make(self._folder)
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


def _sample_arcs() -> "nx.DiGraph[str]":
    """Each edge of `_sample` as an arc one way, the other way, or both."""
    arcs: nx.DiGraph[str] = nx.DiGraph()
    draw = random.Random(0)
    for u, v in _sample().edges:
        arcs.add_edges_from(draw.choice([[(u, v)], [(v, u)], [(u, v), (v, u)]]))
    return arcs


def _batches(adapter: Any, graph: "nx.Graph[str]") -> list[list[str]]:
    """Every vertex and an unknown one."""
    size, asked = adapter.batch_size, [_UNKNOWN, *graph]
    _expect(isinstance(size, int) and size >= 1, f"batch_size is {size!r}, not a count")
    return [asked[first : first + size] for first in range(0, len(asked), size)]


async def _read_together(adapter: Any, graph: "nx.Graph[str]", batch: list[str]) -> bool:
    """Read these lists through `pages_many`, and check them. False if it gave no page at all."""
    lists, found = {v: PagedList() for v in batch}, {v: list[Vertex]() for v in batch}
    cursors: dict[str, str | None] = dict.fromkeys(batch)
    while cursors:
        asked, cursors = cursors, {}
        for vertex, pages in (await adapter.pages_many(dict(asked))).items():
            _expect(vertex in asked, f"{vertex!r} was not asked for")
            if isinstance(pages, SourceError) or not pages:
                continue
            if vertex not in graph and isinstance(pages, MissingVertex):
                continue
            _expect(not isinstance(pages, Exception), f"{vertex!r} is refused: {pages!r}")
            for page in pages:
                found[vertex] += lists[vertex].add(page)
            if not lists[vertex].finished and getattr(adapter, "batches_later_pages", True):
                cursors[vertex] = lists[vertex].cursor
    started = [vertex for vertex in batch if lists[vertex].count]
    for vertex in started:
        try:
            while not lists[vertex].finished:
                found[vertex] += lists[vertex].add(await adapter.page(vertex, lists[vertex].cursor))
        except MissingVertex:
            _expect(vertex not in graph, f"{vertex!r} is missing")
        else:
            _expect(vertex in graph, f"{vertex!r} is not missing")
            _expect(not lists[vertex].truncated, f"{vertex!r}'s list is truncated")
            _expect_list(graph, vertex, found[vertex])
    return bool(started)


async def _read_on(adapter: Any, vertex: str, first: Page) -> list[Vertex]:
    async def page(cursor: str | None) -> Page:
        found = first if cursor is None else await adapter.page(vertex, cursor)
        _expect(isinstance(found.cursor, str | None), f"the cursor {found.cursor!r} is not text")
        _expect(not found.truncated, f"{vertex!r}'s list is truncated")
        return found

    return list(await read_whole(vertex, page))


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
