"""What only a real process shows: signals, pipes, terminals and imports."""

import json
import os
import resource
import signal
import subprocess
import time

import networkx as nx

from localcore.testing import serve
from tests.cli.running import LESMIS, rows, start


def allow_interrupts():
    """A test run in the background inherits an ignored SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def long_path(folder, edges):
    path = folder / "path.txt"
    path.write_text("".join(f"{n} {n + 1}\n" for n in range(edges)))
    return path


def test_a_file_query_imports_nothing_heavy():
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    process = start("estimate", LESMIS, "Valjean", env=environment)
    imported = {line.rpartition("| ")[2].strip() for line in process.communicate()[1].splitlines()}
    assert process.returncode == 0
    assert "click" in imported
    assert not imported & {"aiohttp", "networkx", "matplotlib", "scipy", "dask"}


def test_ctrl_c_keeps_finished_rows_and_fetched_lists():
    vertices = [str(n) for n in range(0, 150, 5)]
    with serve(nx.cycle_graph(300), latency=0.02) as server:
        call = ("estimate", server.url, *vertices, "--delta", 1)
        process = start(*call, "--concurrency", 2, "--format", "jsonl", preexec_fn=allow_interrupts)
        written = [process.stdout.readline()]
        process.send_signal(signal.SIGINT)
        written += process.stdout.readlines()
        messages = process.communicate(timeout=30)[1].splitlines()
        assert process.returncode == 130
        assert [json.loads(line)["vertex"] for line in written] == vertices[: len(written)]
        assert "requests" in messages[-2]
        assert messages[-1] == "localcore: interrupted"
        assert not any("Traceback" in line for line in messages)
        assert {row["k_hat"] for row in rows(*call)} == {2}
        assert len(server.log) <= 3 * len(vertices) + 2


def test_rows_follow_standard_input_and_ctrl_c_ends_the_wait():
    call = ("core", LESMIS, "--vertices", "-", "--format", "jsonl")
    with start(*call, stdin=subprocess.PIPE, preexec_fn=allow_interrupts) as process:
        for vertex in ("Valjean", "Myriel"):
            print(vertex, file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline())["vertex"] == vertex
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) == 130
        assert "Traceback" not in process.stderr.read()


def test_a_closed_pipe_ends_the_run_in_silence(tmp_path):
    with start("estimate", long_path(tmp_path, 5000), "--all", "--quiet") as process:
        assert process.stdout.readline().startswith("vertex")
        process.stdout.close()
        assert (process.stderr.read(), process.wait(timeout=30)) == ("", 141)


def test_a_full_disk_leaves_whole_rows(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_200_000, 1_200_000))

    path = long_path(tmp_path, 70_000)  # More rows than are written at once.
    rows("estimate", path, "0")
    out = tmp_path / "out.csv"
    process = start("estimate", path, "--all", "-q", "-o", out, preexec_fn=limit_files)
    (message,) = process.communicate()[1].splitlines()
    assert process.returncode == 1
    assert f"cannot write {out}" in message
    assert out.read_text().endswith(",ok\n")


def test_a_terminal_shows_a_bar_while_the_work_lasts():
    reader, writer = os.openpty()
    call = ("core", LESMIS, "--vertices", "-")
    environment = os.environ | {"TERM": "xterm"}
    with start(*call, stdin=subprocess.PIPE, stderr=writer, env=environment) as process:
        os.close(writer)
        shown, deadline = b"", time.monotonic() + 30
        while b"Vertices" not in shown and time.monotonic() < deadline:
            shown += os.read(reader, 4096)
        assert "Valjean" in process.communicate("Valjean\n")[0]
    assert b"Vertices" in shown
    assert b"\x1b[?25h" in os.read(reader, 65536), "the cursor is back"
    os.close(reader)
