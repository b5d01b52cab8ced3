"""`--workers`, as a process of its own, and the calls that never reach a cluster."""

import contextlib
import itertools
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading

import networkx as nx
import psutil
import pytest

import localcore
from localcore.errors import UsageError
from tests.cli.running import LESMIS, messages, rows, run, start
from tests.reference import ROOT


def said(stderr):
    """Without the lines of progress that a slow machine adds."""
    return [line for line in messages(stderr) if not re.search(r"\d:\d\d:\d\d$", line)]


@contextlib.contextmanager
def busy_cluster(tmp_path):
    """The command, once its first rows are out, and its one worker."""
    (tmp_path / "ids").write_text("Valjean\nMyriel\n" * 200_000)
    call = "core", LESMIS, "--vertices", tmp_path / "ids", "--workers", 1, "--format", "csv"
    with start(*call, start_new_session=True) as process:
        try:
            process.stdout.readline()
            assert process.stdout.readline().startswith("Valjean,36,8,8,")
            children = psutil.Process(process.pid).children()
            (worker,) = (child for child in children if "spawn_main" in " ".join(child.cmdline()))
            yield process, worker
        finally:
            process.kill()


def test_it_listens_on_loopback_alone_and_ends_with_a_closed_pipe(tmp_path):
    with busy_cluster(tmp_path) as (process, worker):
        hosts = [
            found.laddr.ip
            for member in (psutil.Process(process.pid), worker)
            for found in member.net_connections("inet")
        ]
        assert set(hosts) == {"127.0.0.1"}
        process.stdout.close()
        assert (process.wait(30), said(process.stderr.read())) == (141, [])
        assert not worker.is_running()


def test_ctrl_c_stops_it_cleanly(tmp_path):
    with busy_cluster(tmp_path) as (process, worker):
        os.killpg(process.pid, signal.SIGINT)
        summary, last = said(process.communicate(timeout=30)[1])
        assert (process.returncode, last) == (130, "localcore: interrupted")
        assert "lists read" in summary
        assert not worker.is_running()


def test_a_dead_worker_is_replaced_and_none_outlives_a_killed_command(tmp_path):
    with busy_cluster(tmp_path) as (process, worker):
        worker.kill()
        rows = list(itertools.islice(process.stdout, 20_000))  # More than were read ahead.
        assert [row.split(",")[0] for row in rows] == ["Myriel", "Valjean"] * 10_000
        process.kill()
        # The pipes stay open for as long as a worker lives.
        assert "is gone" in process.communicate(timeout=30)[1]


def test_workers_import_nothing_from_the_working_folder(tmp_path):
    (tmp_path / "signal.py").write_text("raise SystemExit('a script of the user')")
    script = ROOT / "localcore" / "__main__.py"  # As the installed command, it is run by its path.
    (command := tmp_path / "bin").mkdir()
    call = sys.executable, shutil.copy(script, command), "core", LESMIS, "Valjean", "--workers", "1"
    done = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "script" in done.stderr) == (0, False)


def test_a_whole_graph_pass_says_that_it_needs_no_cluster():
    assert "one process answers" in run("core", LESMIS, "--all", "--workers", 2).stderr
    assert rows("estimate", LESMIS, "--all", "--workers", 2) == rows("estimate", LESMIS, "--all")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--workers", 2, "--scheduler", "tcp://127.0.0.1:1"], "drop one of the two"),
        (["--workers", 0], "range"),
        (["--workers", 100_000], "range"),
        (["--scheduler", ""], "tcp://HOST:PORT"),
        (["--scheduler", "carrier-pigeon://127.0.0.1:1"], "tcp://HOST:PORT"),
        (["--workers", 2, "--certificate", "proof.json"], "second run"),
    ],
)
def test_a_wrong_call_gets_one_line(flags, words):
    result = run("core", LESMIS, "Valjean", *flags)
    assert result.exit_code == 2
    assert words in result.stderr and len(messages(result.stderr)) == 1


def test_an_address_with_no_scheduler_gets_one_line():
    with socket.create_server(("127.0.0.1", 0)) as other:
        threading.Thread(target=lambda: other.accept()[0].close(), daemon=True).start()
        address = f"tcp://127.0.0.1:{other.getsockname()[1]}"
        result = run("core", LESMIS, "Valjean", "--scheduler", address)
    assert result.exit_code == 1
    assert f"no scheduler answers at {address}" in result.stderr


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install '.[dask]'" in run("core", LESMIS, "Valjean", "--workers", 2).stderr


def test_a_client_must_be_one():
    with pytest.raises(UsageError, match=r"dask\.distributed\.Client, not a int"):
        localcore.estimate(nx.path_graph(2), [0], client=2)


@pytest.mark.parametrize(
    "call",
    [
        ["http://me:hunter2@127.0.0.1:1/{id}"],
        ["http://127.0.0.1:1/{id}?page=1&api_key=hunter2"],
        ["gitea", "--base-url", "http://hunter2@127.0.0.1:1"],
        ["api.toml", "--option", "password=hunter2"],
    ],
)
def test_a_written_secret_never_travels(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lists = '[neighbors]\nurl = "http://127.0.0.1:1/{password}/{id}"'
    (tmp_path / "api.toml").write_text(f'version = 1\n[parameters]\npassword = ""\n{lists}')
    result = run("core", *call, "a", "--workers", 2)
    assert result.exit_code == 2
    assert "worker's environment" in result.stderr and "hunter2" not in result.stderr
