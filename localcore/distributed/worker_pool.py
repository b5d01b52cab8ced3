"""The workers of one run: a fixed number of seats, each with one task under way at a time.

The limits are divided by the number of seats. A seat whose worker is lost waits for a spare one,
while the others take over its vertices.
"""

import asyncio
import contextlib
import dataclasses
import functools
import logging
import pickle
import uuid
from collections.abc import AsyncIterator, Callable
from typing import Any

from localcore.distributed import Job, worker_session, worker_settings
from localcore.distributed.backlog import SMALLEST_TASK, Backlog, Entry
from localcore.distributed.connection import Connection, WorkerLost
from localcore.distributed.shared_budget import Pool, PooledBudget
from localcore.distributed.worker_session import Report, Resident
from localcore.engine.session import Session
from localcore.errors import LocalcoreError, SourceError
from localcore.records import Stats

log = logging.getLogger("localcore")

_LARGEST_TASK = 8192
# A costly task's last queries leave connections idle, so those tasks are longer.
_TASK_SECONDS, _COSTLY_TASK_SECONDS = 1.0, 3.0
_MOST_WORKERS_LOST = 3
_WARNINGS_REMEMBERED = 10_000


class _MovedOut(Exception):
    """The worker is there, but no longer knows the run."""


@dataclasses.dataclass
class _Seat:
    number: int
    worker: str | None = None
    is_open: bool = False
    job: bytes | None = None
    """The job that its worker holds."""
    task_size: int = SMALLEST_TASK


class Crew:
    """Adds what its workers spend to the session's stats, and logs their warnings."""

    def __init__(self, session: Session, connection: Connection) -> None:
        self._session, self._connection = session, connection
        self._run = f"localcore-{uuid.uuid4().hex}"
        self._seats: list[_Seat] = []
        self._pool: Pool | None = None
        self._digest: asyncio.Future[str | None] | None = None
        self._counted: dict[str, Stats] = {}
        self._warned: set[str] = set()

    @property
    def size(self) -> int:
        return len(self._seats)

    async def assemble(self) -> None:
        """Seat the workers and have each open the source, unless that is done."""
        if self._seats:
            return
        session, connection = self._session, self._connection
        most = worker_settings.most_workers(session)
        connection.open()
        workers = await connection.workers()
        if most is not None and most < len(workers):
            log.warning(
                "using %d of %d workers, as no more requests may be in flight", most, len(workers)
            )
        self._seats = [_Seat(number, worker) for number, worker in enumerate(workers[:most])]
        connection.listen(self._run, self._warn)
        if (total := session.settings.total_fetches) is not None:
            self._pool = Pool(self._run, connection.client)
            self._pool.fill(int(total) - session.budget.spent, self.size)
            session.budget = PooledBudget(self._pool, session.budget.seconds_left)
        arguments = worker_settings.estimator_arguments(session, self.size)
        self._arguments = worker_settings.pack(arguments, "the source")
        for outcome in await asyncio.gather(*map(self._open, self._seats), return_exceptions=True):
            if outcome is not None and not isinstance(outcome, WorkerLost | _MovedOut):
                raise outcome

    @contextlib.asynccontextmanager
    async def working(self, job: Job[Any], backlog: Backlog[Any]) -> AsyncIterator[None]:
        """Work on `backlog` for the length of the block."""
        packed = worker_settings.pack(job, "the question")
        self._give_back()
        tasks = [asyncio.create_task(self._serve(seat, packed, backlog)) for seat in self._seats]
        is_finished = False
        try:
            yield
            is_finished = True
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            if not is_finished:
                await self._dismiss()

    async def aclose(self) -> None:
        await self._dismiss()
        if self._pool is not None:
            self._pool.close()

    async def _serve(self, seat: _Seat, job: bytes, backlog: Backlog[Any]) -> None:
        try:
            while True:
                entries: list[Entry] = []
                try:
                    await self._open(seat)
                    entries = await backlog.take(seat.number, seat.task_size)
                    backlog.settle(entries, await self._answer(seat, job, entries))
                except _MovedOut:
                    seat.is_open = False
                    backlog.put_back(seat.number, entries)
                except WorkerLost:
                    self._vacate(seat, entries)
                    backlog.put_back(seat.number, entries)
        except Exception as error:
            backlog.fail(error)

    async def _open(self, seat: _Seat) -> None:
        if seat.is_open:
            return
        while seat.worker is None:
            spare = set(await self._connection.workers()) - {other.worker for other in self._seats}
            if spare:
                seat.worker = min(spare)
            else:
                await self._connection.pause()
        session, seat.job = self._session, None
        report = await self._call(
            seat, worker_session.move_in, self._arguments, self._pool is not None
        )
        if report.value != session.fingerprint:
            self._digest = self._digest or asyncio.ensure_future(
                worker_settings.graph_digest(session)
            )
            theirs = await self._call(seat, worker_session.perform, Resident.digest)
            if theirs.value is None or theirs.value != await asyncio.shield(self._digest):
                raise SourceError(
                    f"{report.worker}: its copy of the source differs from the one here; "
                    "give every machine the same file, and do not change it during the run",
                    fatal=True,
                )
        seat.is_open = True

    async def _answer(self, seat: _Seat, job: bytes, entries: list[Entry]) -> list[Any]:
        vertices = worker_settings.pack([entry.vertex for entry in entries], "a vertex")
        news, seconds = None if seat.job is job else job, self._session.budget.seconds_left
        report = await self._call(
            seat, worker_session.perform, Resident.answer, news, vertices, seconds
        )
        aim = _COSTLY_TASK_SECONDS if self._session.costly else _TASK_SECONDS
        fitting = int(len(entries) * aim / max(report.seconds, 1e-6))
        seat.task_size = max(SMALLEST_TASK, min(fitting, 4 * seat.task_size, _LARGEST_TASK))
        seat.job = job
        answers: list[Any] = pickle.loads(report.value)
        return answers

    async def _call(self, seat: _Seat, task: Callable[..., Report | None], *args: Any) -> Report:
        assert seat.worker is not None
        report = await self._connection.call(seat.worker, functools.partial(task, self._run, *args))
        if report is None:
            raise _MovedOut
        self._hear(report)
        if report.error is not None:
            raise report.error
        return report

    def _vacate(self, seat: _Seat, entries: list[Entry]) -> None:
        log.warning(
            "worker %s is gone; others take over its vertices, and the requests of its last task "
            "go uncounted",
            seat.worker,
        )
        seat.worker, seat.is_open = None, False
        for entry in entries:
            entry.workers_lost += 1
            if entry.workers_lost >= _MOST_WORKERS_LOST:
                raise LocalcoreError(
                    f"{_MOST_WORKERS_LOST} workers died on the task with {entry.vertex!r}; "
                    "give them more memory, or set a budget with --max-fetches"
                )

    async def _dismiss(self) -> None:
        """Stop the tasks that are running, and count what they spent."""
        seated = [seat.worker for seat in self._seats if seat.worker is not None]
        for seat in self._seats:
            seat.is_open = False
        for report in await self._connection.tell(seated, worker_session.move_out, self._run):
            if isinstance(report, Report):
                self._hear(report)

    def _give_back(self) -> None:
        if isinstance(budget := self._session.budget, PooledBudget):
            budget.give_back()

    def _hear(self, report: Report) -> None:
        total, before = self._session.stats, self._counted.get(report.resident, Stats())
        for name, count in dataclasses.asdict(report.stats).items():
            setattr(total, name, getattr(total, name) + count - getattr(before, name))
        self._counted[report.resident] = report.stats
        for message in report.warnings:
            self._warn(report.worker, message)

    def _warn(self, worker: str, message: str) -> None:
        """Each message once, though it arrives twice and several workers may have it."""
        if len(self._warned) > _WARNINGS_REMEMBERED:
            self._warned.clear()
        if message not in self._warned:
            self._warned.add(message)
            log.warning("%s: %s", worker, message)
