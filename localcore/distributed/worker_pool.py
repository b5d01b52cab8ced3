"""The workers of one run: a fixed number of slots, each with one task under way at a time.

The limits are divided by the number of slots. A slot whose worker is lost waits for a spare one,
while the others take over its vertices. Dask's own retry would send a task to a worker that has not
opened the source, with a time limit that is out of date.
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

from localcore.distributed import worker_session, worker_settings
from localcore.distributed.backlog import SMALLEST_TASK, Backlog, Entry
from localcore.distributed.connection import Connection, WorkerLost
from localcore.distributed.shared_budget import SharedBudget
from localcore.distributed.worker_session import Report, WorkerSession
from localcore.engine.engine import Work
from localcore.engine.run import add_stats
from localcore.engine.session import Session
from localcore.errors import LocalcoreError, SourceError, UntrustedSource
from localcore.records import Stats

log = logging.getLogger("localcore")

_LARGEST_TASK = 8192
# A costly task's last queries leave connections idle, so those tasks are longer.
_TASK_SECONDS, _COSTLY_TASK_SECONDS = 1.0, 3.0
_MOST_WORKERS_LOST = 3
_WARNINGS_REMEMBERED = 10_000


class _RunClosed(Exception):
    """The worker is there, but no longer knows the run."""


@dataclasses.dataclass
class _Slot:
    number: int
    worker: str | None = None
    is_open: bool = False
    job: bytes | None = None
    """The job that its worker holds."""
    task_size: int = SMALLEST_TASK


class WorkerPool:
    """Adds what its workers spend to the session's stats, and logs their warnings."""

    def __init__(self, session: Session, connection: Connection) -> None:
        self._session, self._connection = session, connection
        self._run = f"localcore-{uuid.uuid4().hex}"
        self._slots: list[_Slot] = []
        self._shared_budget: SharedBudget | None = None
        self._arguments = b""
        self._digest: asyncio.Future[str | None] | None = None
        self._counted: dict[str, Stats] = {}
        self._warned: set[str] = set()

    @property
    def size(self) -> int:
        return len(self._slots)

    async def start(self) -> None:
        """Give each slot a worker and have each open the source, unless that is done."""
        if self._slots:
            return
        session, connection = self._session, self._connection
        travelling = await worker_settings.travelling_settings(session)
        most = worker_settings.most_workers(session)
        connection.open()
        workers = await connection.workers()
        if most is not None and most < len(workers):
            log.warning(
                "using %d of %d workers, as no more requests may be in flight", most, len(workers)
            )
        self._slots = [_Slot(number, worker) for number, worker in enumerate(workers[:most])]
        connection.listen(self._run, self._warn)
        if (total := session.settings.total_fetches) is not None and not session.is_offline:
            self._shared_budget = SharedBudget(self._run, connection.client, session.budget)
            self._shared_budget.fill(int(total) - session.budget.spent, self.size)
        arguments = worker_settings.estimator_arguments(session, travelling, self.size)
        self._arguments = worker_settings.pack(arguments, "the source")
        for outcome in await asyncio.gather(*map(self._open, self._slots), return_exceptions=True):
            if outcome is not None and not isinstance(outcome, WorkerLost | _RunClosed):
                raise outcome

    @contextlib.asynccontextmanager
    async def working(self, job: Work[Any], backlog: Backlog[Any]) -> AsyncIterator[None]:
        """Work on `backlog` for the length of the block."""
        packed = worker_settings.pack(job, "the question")
        if self._shared_budget is not None:
            self._shared_budget.give_back()
        tasks = [asyncio.create_task(self._serve(slot, packed, backlog)) for slot in self._slots]
        is_finished = False
        try:
            yield
            is_finished = True
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            if not is_finished:
                await self._stop()

    async def aclose(self) -> None:
        await self._stop()
        if self._shared_budget is not None:
            self._shared_budget.close()

    async def _serve(self, slot: _Slot, job: bytes, backlog: Backlog[Any]) -> None:
        run = self._session.run
        try:
            while True:
                entries: list[Entry] = []
                try:
                    await self._open(slot)
                    entries = await backlog.take(slot.number, slot.task_size)
                    was_renewed = run.has_renewed_all
                    backlog.settle(entries, await self._answer(slot, job, entries))
                    if was_renewed != run.has_renewed_all:
                        backlog.ask_again(slot.number)
                except _RunClosed:
                    slot.is_open = False
                    backlog.put_back(slot.number, entries)
                except WorkerLost:
                    self._drop_worker(slot, entries)
                    backlog.put_back(slot.number, entries)
        except Exception as error:
            if isinstance(error, UntrustedSource):
                backlog.ask_again(slot.number)  # So that no row which waits is given out.
            backlog.fail(error)

    async def _open(self, slot: _Slot) -> None:
        if slot.is_open:
            return
        while slot.worker is None:
            spare = set(await self._connection.workers()) - {other.worker for other in self._slots}
            if spare:
                slot.worker = min(spare)
            else:
                await self._connection.pause()
        session, slot.job = self._session, None
        report = await self._call(
            slot,
            worker_session.open_run,
            self._arguments,
            session.run.identity,
            worker_settings.pack(session.snapshot, "the snapshot"),
            self._shared_budget is not None,
        )
        if report.value != session.fingerprint and session.client.is_cacheable:
            self._digest = self._digest or asyncio.ensure_future(
                worker_settings.graph_digest(session)
            )
            theirs = await self._call(slot, worker_session.perform, WorkerSession.digest)
            if theirs.value is None or theirs.value != await asyncio.shield(self._digest):
                raise SourceError(
                    f"{report.worker}: its copy of the source differs from the one here; "
                    "give every machine the same file, and do not change it during the run",
                    fatal=True,
                )
        slot.is_open = True

    async def _answer(self, slot: _Slot, job: bytes, entries: list[Entry]) -> list[Any]:
        vertices = worker_settings.pack([entry.vertex for entry in entries], "a vertex")
        news, seconds = None if slot.job is job else job, self._session.budget.seconds_left
        report = await self._call(
            slot, worker_session.perform, WorkerSession.answer, news, vertices, seconds
        )
        aim = _COSTLY_TASK_SECONDS if self._session.abilities.costly else _TASK_SECONDS
        fitting = int(len(entries) * aim / max(report.seconds, 1e-6))
        slot.task_size = max(SMALLEST_TASK, min(fitting, 4 * slot.task_size, _LARGEST_TASK))
        slot.job = job
        answers: list[Any] = pickle.loads(report.value)
        return answers

    async def _call(self, slot: _Slot, task: Callable[..., Report | None], *args: Any) -> Report:
        assert slot.worker is not None
        report = await self._connection.call(slot.worker, functools.partial(task, self._run, *args))
        if report is None:
            raise _RunClosed
        self._take_report(report)
        if report.error is not None:
            raise report.error
        return report

    def _drop_worker(self, slot: _Slot, entries: list[Entry]) -> None:
        log.warning(
            "worker %s is gone; others take over its vertices, and the requests of its last task "
            "go uncounted",
            slot.worker,
        )
        slot.worker, slot.is_open = None, False
        for entry in entries:
            entry.workers_lost += 1
            if entry.workers_lost >= _MOST_WORKERS_LOST:
                raise LocalcoreError(
                    f"{_MOST_WORKERS_LOST} workers died on the task with {entry.vertex!r}; "
                    "give them more memory, or set a budget with --max-fetches"
                )

    async def _stop(self) -> None:
        """Stop the tasks that are running, and count what they spent."""
        active = [slot.worker for slot in self._slots if slot.worker is not None]
        for slot in self._slots:
            slot.is_open = False
        for report in await self._connection.tell(active, worker_session.close_run, self._run):
            if isinstance(report, Report):
                self._take_report(report)

    def _take_report(self, report: Report) -> None:
        before = self._counted.get(report.session_id, Stats())
        add_stats(self._session.stats, report.stats, since=before)
        self._counted[report.session_id] = report.stats
        self._session.run.has_renewed_all |= report.has_renewed_all
        for message in report.warnings:
            self._warn(report.worker, message)

    def _warn(self, worker: str, message: str) -> None:
        """Each message once, though it arrives twice and several workers may have it."""
        if len(self._warned) > _WARNINGS_REMEMBERED:
            self._warned.clear()
        if message not in self._warned:
            self._warned.add(message)
            log.warning("%s: %s", worker, message)
