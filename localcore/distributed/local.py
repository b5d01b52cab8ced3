"""A cluster on this machine, on loopback alone. Run as a module, this is one of its workers.

Dask's own worker processes would share the terminal's Ctrl-C and die before they had saved. These
have a session of their own, and live exactly as long as the pipe from their parent is open.
"""

import asyncio
import contextlib
import importlib.util
import logging
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from typing import Any

from localcore.errors import LocalcoreError, import_extra
from localcore.output.progress import progress

_LOOPBACK = "127.0.0.1"
# Dask always binds a port for HTTP. Unless told otherwise, that is on every interface.
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"}
_CONFIG = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextlib.contextmanager
def worker_processes(count: int) -> Iterator[list["subprocess.Popen[bytes]"]]:
    """Processes that wait to be told their scheduler."""
    if importlib.util.find_spec("distributed") is None:
        import_extra("distributed", "dask")
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="localcore-"))
        processes = []
        for number in range(1, count + 1):
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(number), folder],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            processes.append(process)
        yield processes


@contextlib.contextmanager
def local_cluster(processes: list["subprocess.Popen[bytes]"]) -> Iterator[Any]:
    """A client of a new scheduler, once all of `processes` have joined it."""
    distributed, dask = import_extra("distributed", "dask"), import_extra("dask", "dask")
    with (
        dask.config.set(_CONFIG),
        distributed.LocalCluster(
            n_workers=0, host=_LOOPBACK, protocol="tcp", scheduler_kwargs=_NO_DASHBOARD
        ) as cluster,
        contextlib.closing(distributed.Client(cluster, set_as_default=False)) as client,
    ):
        try:
            _join(processes, client)
            yield client
        finally:
            for process in processes:  # The scheduler would wait for each to close.
                process.kill()


def _join(processes: list["subprocess.Popen[bytes]"], client: Any) -> None:
    for process in processes:
        assert process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(f"{client.scheduler.address}\n".encode())
    with progress("Starting workers"):
        while len(client.nthreads()) < len(processes):
            if any(process.poll() is not None for process in processes):
                raise LocalcoreError("a worker process ended as it started; try fewer --workers")
            time.sleep(0.02)


async def _work(name: str, folder: str) -> None:
    distributed, dask = import_extra("distributed", "dask"), import_extra("dask", "dask")
    logging.getLogger("distributed").handlers = [logging.NullHandler()]
    dask.config.set(_CONFIG)
    if scheduler := sys.stdin.readline().strip():
        threading.Thread(target=_exit_with_parent, daemon=True).start()
        worker = await distributed.Worker(
            scheduler,
            name=name,
            host=_LOOPBACK,
            nthreads=1,
            memory_limit=0,  # Dask would count the index's shared pages, and pause for good.
            local_directory=folder,
            **_NO_DASHBOARD,
        )
        await worker.finished()


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    asyncio.run(_work(*sys.argv[1:]))
