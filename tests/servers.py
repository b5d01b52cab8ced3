"""Real PostgreSQL, MySQL, MariaDB and Bolt servers on loopback, for as long as a command runs.

    python tests/servers.py pytest tests/adapters/databases

Needs Debian's `postgresql` and `mariadb-server-core`, `pip install arcadedb-embedded`, and MySQL's
`mysqld` in `.venv/mysql/bin` or on the PATH; `.ci/run` installs them all. The tests find each
server's URL in the environment, and skip without it; here a skip is a failure.
"""

import contextlib
import getpass
import glob
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

PASSWORD = "s3cret/@pass"
START_SECONDS = 180
MYSQL_PROGRAMS = Path(__file__).resolve().parent.parent / ".venv/mysql/bin"

ARCADEDB = """
import sys, arcadedb_embedded
folder, password, http, bolt = sys.argv[1:]
plugin = "Bolt:com.arcadedb.bolt.BoltProtocolPlugin"
config = {"host": "127.0.0.1", "http_port": int(http), "bolt_port": int(bolt)}
arcadedb_embedded.jvm.start_jvm(heap_size="1g", jvm_args="-XX:TieredStopAtLevel=1")
server = arcadedb_embedded.create_server(folder, password, config | {"server_plugins": plugin})
server.start()
server.create_database("graphs")
open(folder + "/ready", "w").close()
sys.stdin.read()
"""


def variable(name):
    return f"LOCALCORE_TEST_{name.upper()}"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Server(contextlib.ExitStack):
    """A process with a folder and a port. PostgreSQL and MariaDB refuse to run as root."""

    def __init__(self, drops_root=True):
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="localcore-")))
        self.port, self._log = free_port(), self.folder / "output"
        user = "nobody" if drops_root and getpass.getuser() == "root" else None
        if user:
            shutil.chown(self.folder, user)
        log = self.enter_context(self._log.open("w"))
        self._how = {"cwd": self.folder, "user": user, "stdout": log, "stderr": log}

    def prepare(self, *command):
        if subprocess.run(command, **self._how).returncode:
            raise RuntimeError(f"{command[0]} failed:\n{self._log.read_text()}")

    def start(self, *command, is_ready, stop=subprocess.Popen.kill):
        process = self.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, **self._how))
        self.callback(stop, process)
        deadline = time.monotonic() + START_SECONDS
        while not is_ready(self._log.read_text()):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command[0]} did not start:\n{self._log.read_text()}")
            time.sleep(0.1)

    def url(self, scheme, user, path):
        return f"{scheme}://{user}:{quote(PASSWORD, safe='')}@127.0.0.1:{self.port}{path}"


def program(name):
    folders = [str(MYSQL_PROGRAMS), *sorted(glob.glob("/usr/lib/postgresql/*/bin"))]
    folders += [os.environ["PATH"], "/usr/sbin"]
    if path := shutil.which(name, path=os.pathsep.join(folders)):
        return path
    raise RuntimeError(f"{name} is not installed\n{__doc__}")


@contextlib.contextmanager
def postgres():
    with Server() as server:
        (secret := server.folder / "password").write_text(PASSWORD)
        secret.chmod(0o644)
        how = [
            "--auth=scram-sha-256",
            f"--pwfile={secret}",
            "--encoding=UTF8",
            "--locale=C",
            "--no-sync",
        ]
        server.prepare(program("initdb"), "-D", "data", "-U", "tester", *how)
        server.start(
            *(program("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", str(server.port)),
            # A background ANALYZE would count as a change, where tests expect none.
            *("-k", "", "-c", "fsync=off", "-c", "autovacuum=off"),
            is_ready=lambda log: "ready to accept connections" in log,
            stop=lambda process: process.send_signal(3),  # SIGQUIT, which ends its children too.
        )
        yield server.url("postgresql", "tester", "/postgres")


def start_mysql_or_mariadb(server, *command):
    (script := server.folder / "user.sql").write_text(
        f"CREATE USER tester@'127.0.0.1' IDENTIFIED BY '{PASSWORD}';\n"
        "GRANT ALL ON *.* TO tester@'127.0.0.1' WITH GRANT OPTION;\n"
    )
    script.chmod(0o644)
    server.start(
        *(*command, f"--init-file={script}", "--bind-address=127.0.0.1"),
        *(f"--port={server.port}", f"--socket={server.folder}/socket"),
        is_ready=lambda log: "ready for connections" in log,
    )


def scratch_settings(server):
    how = ["--no-defaults", f"--datadir={server.folder}/data", f"--tmpdir={server.folder}"]
    return [*how, "--skip-name-resolve", "--innodb-flush-log-at-trx-commit=0"]


@contextlib.contextmanager
def mysql():
    if "MariaDB" in subprocess.check_output([program("mysqld"), "--version"], text=True):
        raise RuntimeError(f"the only mysqld is MariaDB's\n{__doc__}")
    with Server(drops_root=False) as server:
        how = [*scratch_settings(server), f"--user={getpass.getuser()}", "--mysqlx=OFF"]
        how += ["--skip-log-bin", "--innodb-doublewrite=OFF", "--innodb-flush-method=nosync"]
        server.prepare(program("mysqld"), *how, "--initialize-insecure")
        start_mysql_or_mariadb(server, program("mysqld"), *how)
        yield server.url("mysql", "tester", "/mysql")


@contextlib.contextmanager
def mariadb():
    with Server() as server:
        how = [*scratch_settings(server), "--innodb-log-file-size=16M", "--debug-no-sync"]
        server.prepare(program("mariadb-install-db"), *how, "--skip-test-db")
        start_mysql_or_mariadb(server, program("mariadbd"), *how)
        yield server.url("mariadb", "tester", "/mysql")


@contextlib.contextmanager
def bolt():
    with Server(drops_root=False) as server:
        server.start(
            *(sys.executable, "-c", ARCADEDB, server.folder, PASSWORD),
            *(str(free_port()), str(server.port)),
            is_ready=lambda log: (server.folder / "ready").exists(),
        )
        yield server.url("bolt", "root", "/graphs")


SERVERS = [postgres, mysql, mariadb, bolt]


def unused_servers(report):
    """Those with a test that was skipped for want of them, or with none that passed."""
    cases = [
        (f"{case.get('classname')} {case.get('name')}".lower(), case.find("skipped"))
        for case in ElementTree.parse(report).iter("testcase")
        if ".servers." in case.get("classname")
    ]
    reasons = " ".join(skip.get("message") for _, skip in cases if skip is not None)
    return [
        name
        for name in (server.__name__ for server in SERVERS)
        if variable(name) in reasons or not any(name in at and skip is None for at, skip in cases)
    ]


def main(command):
    with contextlib.ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            urls = pool.map(lambda server: stack.enter_context(server()), SERVERS)
        found = {variable(server.__name__): url for server, url in zip(SERVERS, urls, strict=True)}
        report = Path(stack.enter_context(tempfile.TemporaryDirectory()), "report.xml")
        found["PYTEST_ADDOPTS"] = f"{os.environ.get('PYTEST_ADDOPTS', '')} --junitxml={report}"
        if code := subprocess.run(command, env=os.environ | found).returncode:
            return code
        if unused := unused_servers(report):
            return f"the tests of {' and '.join(unused)} did not all run"
        return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
