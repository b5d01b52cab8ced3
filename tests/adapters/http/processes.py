"""Real servers as child processes."""

import contextlib
import socket
import subprocess
import time


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(command, port, log, **popen):
    """Gives the origin once `command` listens on `port`."""
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **popen) as process,
    ):
        try:
            deadline = time.monotonic() + 90
            while not _is_listening(port):
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


def _is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
