"""Talking to a Dask cluster from an event loop other than its client's."""

import asyncio
import contextlib
import logging
import time
import uuid
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, TypeVar

from localcore.distributed import LocalWorkers
from localcore.distributed.local import local_cluster
from localcore.engine.blocking import run_blocking
from localcore.errors import LocalcoreError, UsageError, import_extra

T = TypeVar("T")

log = logging.getLogger("localcore")

_CONNECT_SECONDS = 10
_NO_WORKERS_SECONDS = 60
_POLL_SECONDS = 0.5
_TELL_SECONDS = 3


class WorkerLost(Exception):
    """The worker left the cluster before its task's result arrived."""


class Connection:
    """To a caller's client, a scheduler's address, or `LocalWorkers`. It closes what it opened."""

    def __init__(self, target: Any) -> None:
        if not isinstance(target, str | LocalWorkers):
            if not isinstance(target, import_extra("distributed", "dask").Client):
                raise UsageError(
                    f"client takes a dask.distributed.Client, not a {type(target).__name__}; "
                    "pass Client(...) or a scheduler's address"
                )
            if target.asynchronous or target.status != "running":
                raise UsageError("client must be open, and made without asynchronous=True")
        self._target = target
        self._owned = contextlib.ExitStack()
        self.client: Any = None

    def open(self) -> None:
        target = self._target
        if isinstance(target, str | LocalWorkers):
            self._owned.enter_context(_quiet_dask())
            opening = _connect(target) if isinstance(target, str) else local_cluster(target.count)
            target = self._owned.enter_context(opening)
        self.client = target

    def close(self) -> None:
        self._owned.close()

    async def workers(self) -> list[str]:
        """Their addresses. Waits a while if there are none, since a cluster may be starting up."""
        deadline, has_said = time.monotonic() + _NO_WORKERS_SECONDS, False
        while not (found := await self._addresses()):
            if time.monotonic() >= deadline:
                raise LocalcoreError(
                    "the cluster has no workers left; start some, or run in one process"
                )
            if not has_said:
                has_said = True
                log.warning(
                    "the cluster has no workers; waiting up to %d s for one", _NO_WORKERS_SECONDS
                )
            await self.pause()
        return found

    async def pause(self) -> None:
        """The time between two looks at the cluster."""
        await asyncio.sleep(_POLL_SECONDS)

    async def call(self, worker: str, task: Callable[[], T]) -> T:
        """Run `task` on that worker and no other, or raise `WorkerLost`."""
        import distributed

        async def run() -> T:
            future = self.client.submit(task, key=f"localcore-{uuid.uuid4().hex}", workers=[worker])
            try:
                value: T = await future.result()
            finally:
                future.release()
            return value

        try:
            return await self._on_client(run, worker)
        except distributed.KilledWorker:
            raise WorkerLost from None
        except ModuleNotFoundError as error:
            raise LocalcoreError(
                f"worker {worker}: {error}; install the same packages on the whole cluster"
            ) from error

    async def tell(self, workers: list[str], function: Callable[..., Any], *args: Any) -> list[Any]:
        """Call `function` on each worker at once. Those that do not answer soon are left out.

        One `Client.run` for them all would wait for the slowest, or lose every reply.
        """

        async def tell_one(worker: str) -> Any:
            with contextlib.suppress(Exception):
                async with asyncio.timeout(_TELL_SECONDS):
                    if worker in await self._addresses():
                        replies = await self._on_client(
                            lambda: self.client.run(function, *args, workers=[worker])
                        )
                        return replies[worker]
            return None

        return [reply for reply in await asyncio.gather(*map(tell_one, workers)) if reply]

    def listen(self, topic: str, handle: Callable[..., None]) -> None:
        """Call `handle` on this loop with the parts of each event that a worker logs."""
        loop = asyncio.get_running_loop()

        def relay(event: tuple[float, list[Any]]) -> None:
            with contextlib.suppress(RuntimeError):  # The loop has closed.
                loop.call_soon_threadsafe(handle, *event[1])

        def stop() -> None:
            with contextlib.suppress(Exception):  # The scheduler may be gone.
                self.client.unsubscribe_topic(topic)

        self.client.subscribe_topic(topic, relay)
        self._owned.callback(stop)

    async def _addresses(self) -> list[str]:
        try:
            return sorted(await self._on_client(self.client.nthreads))
        except OSError as error:
            raise _scheduler_lost() from error

    async def _on_client(self, work: Callable[[], Awaitable[T]], worker: str | None = None) -> T:
        """On its own loop, a client's methods are asynchronous, and so can be cancelled."""
        from distributed.client import FutureCancelledError

        async def run() -> T:
            return await work()

        client = self.client
        if client.status != "running":
            raise _scheduler_lost()
        outcome = asyncio.wrap_future(
            asyncio.run_coroutine_threadsafe(run(), client.loop.asyncio_loop)
        )
        try:
            # Dask would go on waiting for a lost scheduler, or for a task's one worker to return.
            while not (await asyncio.wait([outcome], timeout=_POLL_SECONDS))[0]:
                if client.status != "running":
                    raise _scheduler_lost()
                if worker is not None and worker not in await self._addresses():
                    raise WorkerLost
            return outcome.result()
        except FutureCancelledError as error:
            raise _scheduler_lost() from error
        finally:
            if not outcome.cancel() and not outcome.cancelled():
                outcome.exception()  # Or asyncio would log it, where this call was cancelled.


def _scheduler_lost() -> LocalcoreError:
    return LocalcoreError(
        "the scheduler is gone, or has cancelled the run; check it and run again, "
        "which carries on from the workers' caches"
    )


@contextlib.contextmanager
def _connect(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "dask")

    async def greet() -> None:
        """Dask's `Client` waits for ever where another program accepts and does not answer."""
        security = distributed.Security().get_connection_args("client")
        async with asyncio.timeout(_CONNECT_SECONDS):
            (await distributed.comm.connect(address, **security)).abort()

    try:
        distributed.comm.get_address_host_port(address)
        run_blocking(greet())
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(
            f"{address!r} is not a scheduler's address; write it as tcp://HOST:PORT"
        ) from error
    except OSError as error:
        raise LocalcoreError(
            f"no scheduler answers at {address}; check the address that 'dask scheduler' printed"
        ) from error
    with contextlib.closing(client):
        yield client


@contextlib.contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each broken connection; what matters is said here in one line."""
    import_extra("distributed", "dask")  # Importing it sets up its logger.
    logger = logging.getLogger("distributed")
    handlers, logger.handlers = logger.handlers, [logging.NullHandler()]
    try:
        yield
    finally:
        logger.handlers = handlers
