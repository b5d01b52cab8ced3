import gc
import os
import signal
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

# Hundreds of tests start a process, and each would otherwise compile the whole package.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Each worker and each process that a test starts would otherwise start a thread for every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A run in the background inherits an ignored Ctrl-C, and would pass that on to its processes.
signal.signal(signal.SIGINT, signal.default_int_handler)

gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()  # Later collections skip the objects of the imported libraries.


@pytest.fixture(autouse=True)
def cache_dir(tmp_path, monkeypatch):
    """Every test gets an empty cache, and none touches the user's."""
    folder = tmp_path / "localcore-cache"
    monkeypatch.setenv("LOCALCORE_CACHE", str(folder))
    return folder
