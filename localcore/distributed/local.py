"""Dask's `LocalCluster`, on loopback alone, with workers that Ctrl-C does not reach."""

import contextlib
import logging
import os
import signal
from collections.abc import Iterator
from multiprocessing import resource_tracker
from typing import Any

from localcore.errors import LocalcoreError, import_extra
from localcore.output.progress import progress

_LOOPBACK = "127.0.0.1"
_SAFE_PATH = "PYTHONSAFEPATH"
_CONFIG = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    """A client of this many new processes. Dask restarts one that dies, and ends them with us."""
    distributed, dask = import_extra("distributed", "dask"), import_extra("dask", "dask")
    with dask.config.set(_CONFIG), _safe_import_path(), contextlib.ExitStack() as opened:
        with progress("Starting workers"), _ctrl_c_blocked():
            try:
                cluster = distributed.LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    memory_limit=0,  # Dask would count the index's shared pages, and pause.
                    host=_LOOPBACK,
                    # Dask always binds a port for HTTP, by default on every interface.
                    scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                    silence_logs=logging.CRITICAL + 1,
                )
            except RuntimeError as error:
                raise LocalcoreError(
                    f"the workers did not start ({error}); try fewer --workers"
                ) from error
            opened.enter_context(cluster)
        yield opened.enter_context(
            contextlib.closing(distributed.Client(cluster, set_as_default=False))
        )


@contextlib.contextmanager
def _safe_import_path() -> Iterator[None]:
    """Otherwise a new process would take a `signal.py` in the working folder for Python's own."""
    before = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ[_SAFE_PATH]
        else:
            os.environ[_SAFE_PATH] = before


@contextlib.contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Threads and processes that start here keep the block, so workers live to save their work."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows.
        yield
        return
    resource_tracker.ensure_running()  # Starting it lifts the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
