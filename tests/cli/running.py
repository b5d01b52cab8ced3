"""Ways to run the command in tests."""

import json
import subprocess
import sys

from click.testing import CliRunner

from localcore.cli.group import group
from tests.reference import ROOT

LESMIS = ROOT / "examples" / "lesmis.csv"


def run(*args, input=None):
    """In this process. A traceback fails the test."""
    return CliRunner().invoke(group, list(map(str, args)), input=input, catch_exceptions=False)


def rows(*args, code=0, input=None):
    result = run(*args, "--format", "jsonl", input=input)
    assert result.exit_code == code, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def messages(stderr):
    """Its lines, without the one that a file's first use prints."""
    return [line for line in stderr.splitlines() if ": read as " not in line]


def start(*args, **popen):
    """As a process of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | popen
    return subprocess.Popen([sys.executable, "-m", "localcore", *map(str, args)], **streams)
