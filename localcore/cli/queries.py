"""What `core`, `approximate` and `estimate` share: writing rows as they come, and the summary."""

import asyncio
import contextlib
import itertools
import time
from collections import Counter
from collections.abc import AsyncGenerator, Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import click

from localcore.cli import terminal
from localcore.cli.output import Output, RowWriter
from localcore.cli.selection import Selection
from localcore.engine.arrays.blocks import Block
from localcore.engine.batch.streams import Vertices
from localcore.engine.engine import Engine
from localcore.output import words
from localcore.output.formats import display_width
from localcore.output.progress import Advance, progress, row_progress
from localcore.records import UNANSWERED, columns

Query: TypeAlias = Callable[[Vertices | None], AsyncGenerator[Any, None]]
"""Yields rows, or blocks of them, as `Engine.answers` does."""

_GATHER_SECONDS = 0.05
_IDS_AT_ONCE = 65_536


@dataclass(frozen=True)
class _LongFile:
    """The ids of a long file, as an iterable.

    At the run's time limit the engine stops reading an iterator, which may never end. It reads an
    iterable to its end, so that every id gets a row.
    """

    ids: Iterator[str]

    def __iter__(self) -> Iterator[str]:
        return self.ids


class Run:
    """Answers a selection of vertices with rows of one kind of `record`."""

    def __init__(
        self, graph: Engine, record: type, output: Output, ok_means: str = "proved"
    ) -> None:
        self._graph, self._ok_means = graph, ok_means
        self._fields = columns(record, graph.session.abilities.is_web)
        self._output = output
        self._statuses: Counter[str] = Counter()

    async def each(self, vertices: Selection, query: Query) -> None:
        """Write what `query` yields for the vertices."""
        if vertices.everything:
            with self._writing({}) as writer:
                await self._stream(query(None), writer, lambda rows: None)
            return
        if vertices.is_stream:
            from localcore.cli.bursts import bursts

            with self._writing({}) as writer, progress("Vertices") as advance:
                if self._graph.session.budget.is_limited:  # One batch shares them fairly.
                    one_by_one = (vertex async for burst in bursts(vertices) for vertex in burst)
                    await self._stream(query(one_by_one), writer, advance)
                else:
                    async for burst in bursts(vertices):
                        await self._stream(query(burst), writer, advance)
            return
        rest = iter(vertices)
        first = list(itertools.islice(rest, _IDS_AT_ONCE))
        total = len(first) if len(first) < _IDS_AT_ONCE else None
        ids = _LongFile(itertools.chain(first, rest)) if total is None else first
        width = max(map(display_width, first[:1000]), default=0)
        shown = row_progress(total, self._graph.session.budget.is_limited)
        with self._writing({"vertex": width}) as writer, shown as advance:
            await self._stream(query(ids), writer, advance)

    def exit(self) -> None:
        """End the command: with 1 if a vertex got no answer."""
        if self._statuses["budget"]:
            session = self._graph.session
            step = "without --offline" if session.settings.offline else "with larger limits"
            if session.snapshot and session.snapshot.is_history:
                step = "with --max-age"
            how = (
                "are undecided; to decide"
                if "member" in self._fields
                else "hold true bounds; to tighten"
            )
            terminal.log.info("rows marked budget %s them, run again %s", how, step)
        click.get_current_context().exit(int(any(self._statuses[status] for status in UNANSWERED)))

    async def _stream(
        self, records: AsyncGenerator[Any, None], writer: RowWriter, advance: Advance
    ) -> None:
        # A local source's rows are written in groups, for speed; a costly source's at once.
        def next_flush() -> float:
            session = self._graph.session
            is_costly = session.abilities.costly and session.state.arrays.whole is None
            return time.monotonic() + (0 if is_costly else _GATHER_SECONDS)

        held: list[Any] = []
        due = next_flush()
        try:
            async with contextlib.aclosing(records):
                async for record in records:
                    if isinstance(record, dict):
                        self._write_block(record, writer)
                        continue
                    held.append(record)
                    advance(1)
                    if time.monotonic() >= due:
                        ready, held = held, []
                        self._flush(ready, writer)
                        due = next_flush()
                        await asyncio.sleep(0)  # A local source never waits; this lets Ctrl-C in.
        finally:
            self._flush(held + self._graph.unfinished_rows(), writer)

    @contextlib.contextmanager
    def _writing(self, widths: Mapping[str, int]) -> Iterator[RowWriter]:
        try:
            with self._output.rows(self._fields, widths) as writer:
                yield writer
        except BaseException as error:
            # After Ctrl-C, say what was spent. After an error, print only its message.
            if not isinstance(error, Exception):
                self._report()
            raise
        self._report()

    def _flush(self, records: list[Any], writer: RowWriter) -> None:
        if records:
            writer.write_rows(records)
            self._statuses.update(record.status for record in records)

    def _write_block(self, block: Block, writer: RowWriter) -> None:
        writer.write_columns(block)
        statuses = list(block["status"])
        self._statuses.update({each: statuses.count(each) for each in sorted({*statuses})})

    def _report(self) -> None:
        if self._statuses["missing"]:
            terminal.log.info(
                "rows marked missing name no vertex of the source; check the ids and their spelling"
            )
        done = words.vertex_count(self._statuses.total()) + words.other_statuses(self._statuses)
        is_open = self._statuses["budget"] + self._statuses["partial"]
        if is_open or self._graph.session.budget.is_limited:
            done += f", {self._statuses['ok']:,} {self._ok_means} and {is_open:,} open"
        terminal.report_cost(self._graph.stats, done)
