"""The worker's side of a run: an open `Engine` that passes from each task to the next.

A task runs an event loop in its own worker thread, never on the worker's loop. It leaves that loop
and the estimator behind, so lists, proved values, connections and the rate limiter carry over.
A Dask actor's call could not be broken off, and a worker plugin would outlive a killed caller.
"""

import asyncio
import contextlib
import contextvars
import copy
import dataclasses
import logging
import pickle
import threading
import time
import uuid
from collections.abc import Awaitable, Callable
from typing import Any

from localcore.distributed.shared_budget import SharedBudget
from localcore.distributed.worker_settings import graph_digest, pack
from localcore.engine.engine import Engine, Work
from localcore.errors import LocalcoreError, SourceError
from localcore.records import Stats

_IDLE_SECONDS = 600
"""Closes the run of a caller that was killed. One that was only slow opens it again."""

log = logging.getLogger("localcore")
_sessions: dict[tuple[str, str], "WorkerSession"] = {}
_current: contextvars.ContextVar["WorkerSession | None"] = contextvars.ContextVar(
    "run", default=None
)


@dataclasses.dataclass
class Report:
    """How a task ended."""

    worker: str
    session_id: str
    stats: Stats
    """All that this session has spent, so that a lost report loses no count."""
    warnings: list[str]
    has_renewed_all: bool
    """Whether this session has found that the stored lists have changed widely."""
    value: Any = None
    error: LocalcoreError | None = None
    seconds: float = 0


class WorkerSession:
    """One run on one worker. Its tasks take turns, since threads would share one interpreter."""

    def __init__(self, run: str, worker: Any) -> None:
        self._run, self._worker = run, worker
        named = "" if worker.name == worker.address else f"{worker.name} at "
        self._name = f"worker {named}{worker.address}"
        self._id = uuid.uuid4().hex
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._lock = threading.Lock()
        self._task: asyncio.Task[Any] | None = None
        self._expiry: threading.Timer | None = None
        self._is_closing = False
        self._graph: Engine | None = None
        self._shared_budget: SharedBudget | None = None
        self._job: Work[Any] | None = None
        self._warnings: list[str] = []
        self._forwards_warnings = False
        """Not while opening: the caller has opened the source too, and shown those warnings."""

    def perform(self, step: Callable[..., Awaitable[Any]], *args: Any) -> Report | None:
        """Run a step on this thread. None if the session is closed before or during it."""

        async def run() -> Any:
            _current.set(self)
            self._task = asyncio.current_task()
            if self._is_closing:
                raise asyncio.CancelledError
            return await step(self, *args)

        with self._lock:
            if self._is_closing:
                return None
            self._expire_in(None)
            started = time.monotonic()
            try:
                value = self._runner.run(run())
            except asyncio.CancelledError:
                return None
            except LocalcoreError as error:
                error.args = (f"{self._name}: {error}",)
                return self._report(error=error)
            except Exception as error:
                error.add_note(f"raised on {self._name}")
                raise
            finally:
                self._expire_in(_IDLE_SECONDS)
            return self._report(value=value, seconds=time.monotonic() - started)

    def close(self) -> Report | None:
        """Break off the running task, save what was proved, and close the source."""
        if _sessions.pop((self._run, self._worker.address), None) is None:
            return None
        self._is_closing = True
        if (task := self._task) is not None:
            task.get_loop().call_soon_threadsafe(task.cancel)
        with self._lock, self._runner:
            self._expire_in(None)
            try:
                if self._graph is not None:
                    self._runner.run(self._graph.aclose())
            except LocalcoreError as error:
                self._warnings.append(str(error))
            if self._shared_budget is not None:
                self._shared_budget.close()
            return self._report()

    def warn(self, message: str) -> None:
        """Sent at once, as it may announce a long wait; and with the report, which is surer."""
        if self._forwards_warnings:
            self._warnings.append(message)
            self._worker.log_event(self._run, [self._name, message])

    async def open(
        self,
        arguments: bytes,
        identity: tuple[str, float],
        snapshot: bytes,
        has_shared_budget: bool,
    ) -> str | None:
        """Returns the source's fingerprint."""
        import distributed

        self._graph = Engine(**_unpack(arguments))
        session = self._graph.session
        session.run.join(identity)
        session.snapshot = _unpack(snapshot)
        await session.open()
        self._forwards_warnings = True
        if has_shared_budget:
            self._shared_budget = SharedBudget(self._run, distributed.get_client(), session.budget)
        return session.fingerprint

    async def digest(self) -> str | None:
        assert self._graph is not None
        return await graph_digest(self._graph.session)

    async def answer(self, job: bytes | None, vertices: bytes, seconds: float | None) -> bytes:
        """Without a `job`, carry on with the last one."""
        if job is not None:
            self._job = _unpack(job)
        assert self._graph is not None and self._job is not None
        session = self._graph.session
        fingerprint = session.fingerprint
        session.budget.start_clock(seconds)
        try:
            async with contextlib.aclosing(self._job(session, _unpack(vertices))) as answers:
                return pack([answer async for answer in answers], "a row")
        finally:
            if self._shared_budget is not None:
                self._shared_budget.give_back()
            if session.fingerprint != fingerprint:
                log.warning("the source has changed; later rows are of its new state")

    def _report(self, **outcome: Any) -> Report:
        stats = Stats() if self._graph is None else copy.copy(self._graph.stats)
        warnings, self._warnings = self._warnings, []
        has_renewed_all = self._graph is not None and self._graph.session.run.has_renewed_all
        return Report(self._name, self._id, stats, warnings, has_renewed_all, **outcome)

    def _expire_in(self, seconds: float | None) -> None:
        if self._expiry is not None:
            self._expiry.cancel()
        if seconds is not None:
            self._expiry = threading.Timer(seconds, self.close)
            self._expiry.daemon = True
            self._expiry.start()


def open_run(run: str, *args: Any) -> Report | None:
    """The first task of a run on a worker."""
    import distributed

    worker = distributed.get_worker()
    if earlier := _sessions.get((run, worker.address)):
        earlier.close()
    log.addFilter(_divert)
    worker_session = _sessions[run, worker.address] = WorkerSession(run, worker)
    return worker_session.perform(WorkerSession.open, *args)


def perform(run: str, step: Callable[..., Awaitable[Any]], *args: Any) -> Report | None:
    """Any later task. None where the run is unknown, as on a worker that was restarted."""
    import distributed

    worker_session = _sessions.get((run, distributed.get_worker().address))
    return None if worker_session is None else worker_session.perform(step, *args)


async def close_run(run: str, dask_worker: Any) -> Report | None:
    """For `Client.run`, which does not queue behind the task that it is to end."""
    worker_session = _sessions.get((run, dask_worker.address))
    return None if worker_session is None else await asyncio.to_thread(worker_session.close)


def _unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except (ImportError, AttributeError) as error:
        raise SourceError(
            f"cannot load what it was sent ({error}); install the same code on every worker",
            fatal=True,
        ) from error


def _divert(record: logging.LogRecord) -> bool:
    """A run's warnings are for its caller alone; Dask's `forward_logging` tells every client."""
    worker_session = _current.get()
    if worker_session is not None and record.levelno >= logging.WARNING:
        worker_session.warn(record.getMessage())
    return worker_session is None
