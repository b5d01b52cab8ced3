"""What `estimate` and `core` share: writing records as they come, and how such a run ends."""

import asyncio
import contextlib
import dataclasses
import itertools
import time
from collections import Counter
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator, Mapping
from typing import Any, TypeAlias

import click

from localcore.cli import terminal
from localcore.cli.output import Output, RowWriter
from localcore.cli.selection import Selection
from localcore.engine.all_rows import every_vertex
from localcore.engine.batches import Vertices
from localcore.engine.whole_graph import Columns
from localcore.estimator import Estimator, held_rows, session_of
from localcore.output.formats import display_width
from localcore.output.progress import Advance, progress
from localcore.records import UNANSWERED

Query: TypeAlias = Callable[[Vertices], AsyncGenerator[Any, None]]

_GATHER_SECONDS = 0.05
_IDS_AT_ONCE = 65_536


class Run:
    """Answers a selection of vertices with rows of one kind of `record`."""

    def __init__(self, graph: Estimator, record: type, output: Output) -> None:
        self._graph = graph
        self._fields = [field.name for field in dataclasses.fields(record)]
        self._output = output
        self._statuses: Counter[str] = Counter()

    async def each(self, vertices: Selection, query: Query, max_fetches: int | None) -> None:
        """Write what `query` yields for the vertices, each of which has this limit."""
        if vertices.is_stream:
            from localcore.cli.bursts import bursts

            with self._writing({}) as writer, progress("Vertices") as advance:
                if session_of(self._graph).budget.is_limited:  # One batch, to share the limits.
                    one_by_one = (vertex async for burst in bursts(vertices) for vertex in burst)
                    await self._stream(query(one_by_one), writer, advance)
                else:
                    async for burst in bursts(vertices):
                        await self._stream(query(burst), writer, advance)
            return
        total: int | None
        if vertices.everything:
            ids, total = await every_vertex(session_of(self._graph), max_fetches)
            width = 0
        else:
            rest = iter(vertices)
            first = list(itertools.islice(rest, _IDS_AT_ONCE))
            ids = itertools.chain(first, rest)
            total = len(first) if len(first) < _IDS_AT_ONCE else None
            width = max(map(display_width, first[:1000]), default=0)
        if session_of(self._graph).budget.is_limited:
            total = None  # A fair batch's rows come late, so they do not tell the time left.
        with self._writing({"vertex": width}) as writer, progress("Vertices", total) as advance:
            await self._stream(query(ids), writer, advance)

    async def whole(self, chunks: AsyncIterator[Columns]) -> None:
        """Write the rows of a whole-graph computation."""
        with self._writing({}) as writer:
            async for columns in chunks:
                writer.write_columns(columns)
                statuses = list(columns["status"])
                self._statuses.update({each: statuses.count(each) for each in sorted({*statuses})})

    def exit(self) -> None:
        """End the command: with 1 if a vertex got no answer."""
        if self._statuses["budget"]:
            is_offline = session_of(self._graph).settings.offline
            step = "without --offline" if is_offline else "with larger limits"
            terminal.log.info(
                "rows marked budget hold true bounds; to tighten them, run again %s", step
            )
        click.get_current_context().exit(int(any(self._statuses[status] for status in UNANSWERED)))

    async def _stream(
        self, records: AsyncGenerator[Any, None], writer: RowWriter, advance: Advance
    ) -> None:
        # A local source's rows are written in groups, for speed; a costly source's at once.
        def next_flush() -> float:
            is_costly = session_of(self._graph).client.costly  # A scan makes a source local.
            return time.monotonic() + (0 if is_costly else _GATHER_SECONDS)

        held: list[Any] = []
        due = next_flush()
        try:
            async with contextlib.aclosing(records):
                async for record in records:
                    held.append(record)
                    advance(1)
                    if time.monotonic() >= due:
                        ready, held = held, []
                        self._flush(ready, writer)
                        due = next_flush()
                        await asyncio.sleep(0)  # A local source never waits; this lets Ctrl-C in.
        finally:
            self._flush(held + held_rows(self._graph), writer)

    @contextlib.contextmanager
    def _writing(self, widths: Mapping[str, int]) -> Iterator[RowWriter]:
        try:
            with self._output.rows(self._fields, widths) as writer:
                yield writer
        except BaseException as error:
            # After Ctrl-C, say what was spent. An error stays one line.
            if not isinstance(error, Exception):
                self._report()
            raise
        self._report()

    def _flush(self, records: list[Any], writer: RowWriter) -> None:
        if records:
            writer.write_rows(records)
            self._statuses.update(record.status for record in records)

    def _report(self) -> None:
        if self._statuses["missing"]:
            terminal.log.info(
                "rows marked missing name no vertex of the source; check the ids and their spelling"
            )
        done = terminal.count(self._statuses.total(), "vertex", "vertices")
        if others := [f"{n:,} {status}" for status, n in self._statuses.items() if status != "ok"]:
            done += f" ({', '.join(others)})"
        is_open = self._statuses["budget"] + self._statuses["partial"]
        if is_open or session_of(self._graph).budget.is_limited:
            done += f", {self._statuses['ok']:,} proved and {is_open:,} open"
        terminal.report_cost(self._graph.stats, done)


def has_limits(budget: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
    """Whether a budget is set. A whole-graph pass cannot stop half way, so it takes none."""
    limits = (*budget.values(), settings.get("total_fetches"), settings.get("total_seconds"))
    return any(limit is not None for limit in limits)


def note_unused_cluster(client: object) -> None:
    """Say why a whole-graph pass leaves the cluster alone, if one was asked for."""
    if client is not None:
        terminal.log.info("--all takes a few passes over the whole graph, so one process answers")
