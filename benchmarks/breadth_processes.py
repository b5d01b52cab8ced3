"""Runs the cases of `breadth.py` in processes of their own, and gives their CPU time."""

import gc
import math
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path


def in_child(work, limit=3600, warm_up=lambda: None):
    """The CPU time of a forked process that does `work` in an empty folder; inf past `limit`."""
    gc.freeze()  # Or the child's collections would go through the parent's graphs.
    with tempfile.TemporaryDirectory() as folder:
        errors = Path(folder, "errors")
        if (child := os.fork()) == 0:
            try:
                resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
                os.environ["LOCALCORE_CACHE"] = os.path.join(folder, "cache")
                os.chdir(folder)
                os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
                os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT), 2)
                warm_up()
                started = time.process_time()
                work()
                Path("seconds").write_text(str(time.process_time() - started))
                os._exit(0)
            finally:
                traceback.print_exc()
                os._exit(1)
        _, status, usage = os.wait4(child, 0)
        whole, own = usage.ru_utime + usage.ru_stime, Path(folder, "seconds")
        if os.waitstatus_to_exitcode(status) == -signal.SIGKILL and whole > limit / 2:
            return math.inf
        if status:
            raise RuntimeError(errors.read_text().strip().rpartition("\n")[2])
        return float(own.read_text()) if own.exists() else whole


def python(*arguments):
    os.execv(sys.executable, [sys.executable, *arguments])


def run_command(line, limit=3600):
    return in_child(lambda: python("-m", "localcore", *line.split(), "--quiet"), limit)
