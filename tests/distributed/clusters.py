"""A real `dask scheduler` and `dask worker` processes, on loopback."""

import contextlib
import os
import subprocess
import sys

import distributed

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Left as they are, Dask's monitors keep an idle process busy.
NO_MONITORS = {
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__MEMORY__MONITOR_INTERVAL": "5s",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
}


class Cluster(contextlib.ExitStack):
    """Each worker has a folder of its own under `folder`, as if it were another machine."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.workers = {}

    def start(self, **environments):
        """A worker for each keyword, with these variables added to its environment."""
        self._file = self.folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", "0", cwd=self.folder)
        for name, environment in environments.items():
            self.add_worker(name, **environment)
        self.client = distributed.Client(scheduler_file=self._file, set_as_default=False)
        self.callback(self.client.close)
        self.client.wait_for_workers(len(environments), timeout=60)
        self.address = self.client.scheduler.address
        return self

    def add_worker(self, name, **environment):
        home = self.folder / name
        home.mkdir()
        self.workers[name] = self._dask(
            *("worker", "--name", name, "--no-nanny", "--nthreads", "2", "--local-directory", home),
            cwd=home,
            LOCALCORE_CACHE=str(home / "cache"),
            **environment,
        )

    def _dask(self, *args, cwd, **environment):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *args, *LOOPBACK, "--scheduler-file", self._file],
            cwd=cwd,
            env=os.environ | NO_MONITORS | environment,
            stderr=subprocess.DEVNULL,
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process
