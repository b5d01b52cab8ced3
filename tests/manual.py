"""Runs the manual's examples as a reader would, but in this process, to spare its start-up."""

import ast
import asyncio
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack, chdir, closing
from http.client import HTTPConnection
from pathlib import Path

import pytest

from localcore.cli.group import group
from tests.reference import ROOT

DEMO_ADDRESS, DEMO_QUOTA = "127.0.0.1:8765", 5000
# A `text` block that directly follows an `sh` block shows what its last command prints.
# One with a title shows figures that vary from run to run.
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text([^\n]*)\n(.*?)^```)?", re.M | re.S)


class Reader(ExitStack):
    """Works in `folder`, beside a copy of the examples. `capfd` is pytest's fixture."""

    def __init__(self, folder, capfd):
        super().__init__()
        shutil.copytree(ROOT / "examples", folder / "examples")
        self.enter_context(chdir(folder))
        self.capfd = capfd
        self.names = {"__name__": "__main__"}
        self.demo_address = None

    def follow(self, text):
        for language, code, title, shown in BLOCK.findall(text):
            if language == "python":
                self.python(code)
                continue
            for command in filter(None, code.replace("\\\n", "").splitlines()):
                printed = self.shell(command)
            if title:
                assert shown.splitlines()[0].split() == printed.out.splitlines()[0].split()
            elif shown:
                assert_shows(shown, printed)

    def python(self, code):
        compiled = compile(code, "<docs>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
        if waiting := eval(compiled, self.names):
            asyncio.run(waiting)

    def shell(self, command):
        """Run one line, which may end in `# exit code N`, and return what it printed."""
        if command.startswith("python examples/demo_api.py &"):
            return self.start_demo_api()
        if DEMO_ADDRESS in command:
            command = command.replace(DEMO_ADDRESS, self.demo_address)
        self.capfd.readouterr()
        program, *arguments = shlex.split(command, comments=True) or [""]
        if program == "localcore":
            with pytest.raises(SystemExit) as stop:
                group.main(arguments)
            code = stop.value.code
        else:
            command = f'PATH={shlex.quote(str(Path(sys.executable).parent))}:"$PATH"; {command}'
            code = subprocess.run(["bash", "-eo", "pipefail", "-c", command]).returncode
        printed = self.capfd.readouterr()
        expected = re.search(r"# exit code (\d+)", command)
        assert code == (int(expected[1]) if expected else 0), f"{command}\n{printed.err}"
        return printed

    def start_demo_api(self):
        """On a free port, as the manual's may be another program's."""
        command = [sys.executable, "examples/demo_api.py", "0"]
        server = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.callback(server.terminate)
        self.demo_address = server.stdout.readline().split("//")[1].strip()
        description = Path("examples/demo_api.toml")
        description.write_text(description.read_text().replace(DEMO_ADDRESS, self.demo_address))

    def requests_to_demo_api(self):
        """How many came before this one, by the quota that the stand-in reports."""
        with closing(HTTPConnection(self.demo_address)) as connection:
            connection.request("GET", "/friends/Myriel")
            return DEMO_QUOTA - 1 - int(connection.getresponse().headers["X-RateLimit-Remaining"])


def assert_shows(shown, printed):
    """The page shows all of standard output, then any of the messages; `...` is any text."""
    rows, lines = printed.out.splitlines(), shown.splitlines()
    patterns = [re.escape(line).replace(re.escape("..."), ".*") for line in lines]
    assert len(rows) <= len(lines) and all(map(re.fullmatch, patterns, rows)), printed.out
    for line, pattern in list(zip(lines, patterns, strict=True))[len(rows) :]:
        assert re.search(f"^{pattern}$", printed.err, re.M), f"{line}\nis not in\n{printed.err}"
