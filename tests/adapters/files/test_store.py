import asyncio
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from localcore.errors import SourceError
from localcore_adapters.files import open_source, readers
from localcore_adapters.index import index
from tests.adapters.files.helpers import edge_set, edges, load, write
from tests.reference import ROOT

BUILD = """
import asyncio, os, resource, signal, sys
from localcore_adapters.files import open_source
{}
asyncio.run(open_source(sys.argv[1], {{}}).fingerprint())
"""


def build_in_a_process(path, preparation):
    command = [sys.executable, "-c", BUILD.format(preparation), path]
    return subprocess.run(command, capture_output=True, text=True)


def kept(cache_dir, pattern="*.index"):
    return list(cache_dir.glob(f"index/*/{pattern}"))


def edit_in_disguise(path, content):
    before = path.stat()
    path.write_bytes(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture
def reads(monkeypatch):
    """Counts the readings of a file. Functions put in `after` run at the end of one each."""
    read_graph = readers.read_graph

    def counted(*arguments):
        counted.count += 1
        yield from read_graph(*arguments)
        if counted.after:
            counted.after.pop()()

    counted.count, counted.after = 0, []
    monkeypatch.setattr(readers, "read_graph", counted)
    return counted


def test_an_index_is_reused_and_private(tmp_path, cache_dir, reads):
    path = write(tmp_path, "1 2")
    assert edge_set(load(path)) == edge_set(load(path)) == edges("1-2")
    assert reads.count == 1
    assert kept(cache_dir)[0].parent.stat().st_mode & 0o077 == 0


def test_opening_an_index_imports_no_reader(tmp_path):
    path = write(tmp_path, "1 2")
    load(path)
    blocked = ["filelock", "networkx", "localcore.textfiles", "localcore_adapters.index.build"]
    result = build_in_a_process(path, f"sys.modules.update(dict.fromkeys({blocked}))")
    assert result.returncode == 0, result.stderr


async def test_edits_that_keep_size_and_time_are_seen(tmp_path, cache_dir):
    path = write(tmp_path, "1 2")
    adapter = open_source(path, {})
    fingerprints = {await adapter.fingerprint()}
    for other in "3456789":
        edit_in_disguise(path, f"1 {other}\n".encode())
        fingerprints.add(await adapter.fingerprint())
        assert await adapter.neighbors("1") == [other]
    path.touch()
    assert await adapter.fingerprint() in fingerprints
    assert (len(fingerprints), len(kept(cache_dir))) == (8, 1)


def test_an_edit_during_the_build(tmp_path, reads):
    path = write(tmp_path, "1 2")
    reads.after = [lambda: edit_in_disguise(path, b"1 3\n")]
    assert edge_set(load(path)) == edges("1-3")
    reads.after = [path.touch] * 5
    with pytest.raises(SourceError, match="keeps changing"):
        load(path, direction="mutual")


def test_superseded_indexes_are_removed(tmp_path, cache_dir):
    path, other = write(tmp_path, "1 2"), write(tmp_path, "1 2", "other.txt")
    load(path), load(path, direction="mutual"), load(other)
    assert len(kept(cache_dir)) == 3
    other.unlink()
    load(write(tmp_path, "1 3"))
    assert len(kept(cache_dir)) == len(kept(cache_dir, "*.verified")) == 1


def test_a_damaged_index_is_rebuilt(tmp_path, cache_dir, reads):
    path = write(tmp_path, "a 1 / 1 2 / 2 a")
    load(path)
    [stored] = kept(cache_dir)
    whole, rng = stored.read_bytes(), random.Random(0)
    places = [*rng.sample(range(120), 4), *rng.sample(range(len(whole)), 4), len(whole) - 6]
    damaged = [whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :] for i in places]
    damaged += [b"", whole[:50], whole[:-1], whole + bytes(8), whole[8:]]
    for content in damaged:
        stored.write_bytes(content)
        assert edge_set(load(path)) == edges("a-1 1-2 2-a")
    assert reads.count == 1 + len(damaged)


async def test_an_open_adapter_outlives_damage_and_clearing(tmp_path, cache_dir):
    adapter = open_source(write(tmp_path, "1 2"), {})
    before = await adapter.fingerprint()
    for harm in lambda: kept(cache_dir)[0].write_bytes(b""), lambda: shutil.rmtree(cache_dir):
        harm()
        assert await adapter.fingerprint() == before
        assert await adapter.neighbors("1") == ["2"]


def test_a_killed_build_leaves_no_index(tmp_path, cache_dir):
    path = write(tmp_path, "1 2")
    killed = build_in_a_process(path, "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)")
    assert killed.returncode == -signal.SIGKILL
    assert kept(cache_dir, "*.part") and not kept(cache_dir)
    assert edge_set(load(path)) == edges("1-2")
    assert not kept(cache_dir, "*.part")


def test_a_full_disk_leaves_no_index(tmp_path, cache_dir):
    path = write(tmp_path, " / ".join(f"{n} {n + 1}" for n in range(2000)))
    failed = build_in_a_process(path, "resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))")
    assert "CacheError: cannot write an index" in failed.stderr.splitlines()[-1]
    assert not kept(cache_dir) and not kept(cache_dir, "*.part")
    assert load(path).number_of_edges() == 2000


def test_builders_at_once_share_one_build(tmp_path, reads):
    path = write(tmp_path, "1 2")
    with ThreadPoolExecutor(4) as pool:
        assert all(edge_set(graph) == edges("1-2") for graph in pool.map(load, [path] * 4))
    assert reads.count == 1


def test_cancelling_stops_the_build(tmp_path, cache_dir, reads):
    read, cancelled = threading.Event(), threading.Event()
    reads.after = [lambda: (read.set(), cancelled.wait(10))]

    async def cancel():
        task = asyncio.create_task(open_source(write(tmp_path, "1 2"), {}).fingerprint())
        await asyncio.to_thread(read.wait, 10)
        task.cancel()
        await asyncio.wait([task])
        cancelled.set()

    asyncio.run(cancel())
    assert not kept(cache_dir) and not kept(cache_dir, "*.part")


def test_an_index_of_earlier_rules_is_rebuilt(tmp_path, cache_dir, monkeypatch, reads):
    path = write(tmp_path, "1 2")
    with monkeypatch.context() as earlier:
        earlier.setattr(index, "RULES", index.RULES - 1)
        load(path), load(path, direction="mutual")
    assert edge_set(load(path)) == edge_set(load(path)) == edges("1-2")
    assert (reads.count, len(kept(cache_dir))) == (3, 1)


def test_a_released_index_is_replaced(tmp_path, cache_dir):
    path = write(tmp_path, "5 6")
    load(path)
    index, stored = kept(cache_dir)[0], ROOT / "tests" / "stored"
    shutil.copy(stored / "index-1.index", index)
    shutil.copy(stored / "index-1.reading-2", index.with_suffix(".reading"))
    assert edge_set(load(path)) == edges("5-6")
