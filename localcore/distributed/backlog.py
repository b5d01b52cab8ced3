"""The vertices of a batch between being read and being answered: a bounded window, in order.

Dask's work stealing would not do: it moves tasks to any worker, also to those beyond the number
that a limit on concurrency allows. Its `as_completed` keeps no order and has no window.
"""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from localcore.sources.protocol import Vertex

T = TypeVar("T")

SMALLEST_TASK = 32
"""Fewer vertices would miss the array kernels, and could take many times as long."""
_WINDOW_PER_SLOT = 16_384
_UNANSWERED: Any = object()


@dataclass(slots=True)
class Entry:
    vertex: Vertex
    answer: Any = _UNANSWERED
    workers_lost: int = 0


class Backlog(Generic[T]):
    """Each slot has a queue. A vertex leaves the window once, so no row is lost or repeated."""

    def __init__(self, slots: int) -> None:
        self._queues: list[deque[Entry]] = [deque() for _ in range(slots)]
        self._window: deque[Entry] = deque()
        self._changed = asyncio.Event()
        self._has_ended = False
        self._input_error: BaseException | None = None
        self._failure: BaseException | None = None

    async def add(self, vertices: Iterable[Vertex], slots: Iterable[int]) -> None:
        """Queue each vertex for its slot, and wait until there is room for more."""
        for entry, slot in zip(map(Entry, vertices), slots, strict=True):
            self._window.append(entry)
            self._queues[slot].append(entry)
        self._notify()
        await asyncio.sleep(0)
        await self._until(lambda: len(self._window) < _WINDOW_PER_SLOT * len(self._queues))

    def end(self, error: BaseException | None = None) -> None:
        """No more vertices will come. An `error` is raised after the rows of those that did."""
        self._has_ended, self._input_error = True, error
        self._notify()

    def fail(self, error: BaseException) -> None:
        """Raise `error` after the rows that are ready."""
        self._failure = self._failure or error
        self._notify()

    async def take(self, slot: int, most: int) -> list[Entry]:
        """The slot's next vertices; when it has none, those of the slot that is farthest behind."""
        await self._until(lambda: any(self._queues))
        queue = self._queues[slot] or max(self._queues, key=len)
        # Take at most half, so that the workers finish at about the same time.
        count = min(most, max(SMALLEST_TASK, len(queue) // 2))
        if len(queue) - count < SMALLEST_TASK:
            count = len(queue)
        return [queue.popleft() for _ in range(count)]

    def put_back(self, slot: int, entries: Sequence[Entry]) -> None:
        self._queues[slot].extendleft(reversed(entries))
        self._notify()

    def ask_again(self, slot: int) -> None:
        """Discard the answers that are not yet given out, as they may rest on outdated lists."""
        answered = [entry for entry in self._window if entry.answer is not _UNANSWERED]
        for entry in answered:
            entry.answer = _UNANSWERED
        self.put_back(slot, answered)

    def settle(self, entries: Iterable[Entry], answers: Iterable[T]) -> None:
        for entry, answer in zip(entries, answers, strict=True):
            entry.answer = answer
        self._notify()

    async def answers(self) -> AsyncGenerator[T, None]:
        window = self._window
        while window or not self._has_ended:
            if window and window[0].answer is not _UNANSWERED:
                yield window.popleft().answer
                self._notify()
            elif self._failure is not None:
                raise self._failure
            else:
                await self._changed.wait()
        if self._input_error is not None:
            raise self._input_error

    def _notify(self) -> None:
        self._changed.set()
        self._changed.clear()

    async def _until(self, holds: Callable[[], bool]) -> None:
        while not holds():
            await self._changed.wait()
