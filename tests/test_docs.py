"""The manual's examples run, its links lead somewhere, and it names every command and flag."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from localcore.cli.group import group
from tests.reference import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
RUN_BLOCKS = """
import ast, asyncio, json, subprocess, sys
names = {"__name__": "__main__"}
for kind, code in json.loads(sys.argv[1]):
    if kind == "sh":
        subprocess.run(["bash", "-ec", code], check=True)
    elif waiting := eval(compile(code, "<docs>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), names):
        asyncio.run(waiting)
"""

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)


def without_set_up(script):
    """The README's commands install first; the tests run in an install already."""
    script = re.sub(r"^python3 -m venv .*pytest.*$", "", script, flags=re.MULTILINE)
    return re.sub(r"^python3 -m venv .* && \.venv/bin/", "", script, flags=re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda path: path.name
)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    blocks = BLOCK.findall(without_set_up(page.read_text()))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    result = subprocess.run(
        [sys.executable, "-c", RUN_BLOCKS, json.dumps(blocks)],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), flags=re.MULTILINE)
            slugs = [re.sub(r"[^\w\- ]", "", text).replace(" ", "-").lower() for text in headings]
            assert anchor in slugs


def test_the_readme_lists_every_page_and_its_test_command_is_what_ci_runs():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    (command,) = re.findall(r"^python3 .*pytest.*$", readme, flags=re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text()


def commands(parent=group):
    context = click.Context(parent)
    for name in parent.list_commands(context):
        command = parent.get_command(context, name)
        yield from commands(command) if isinstance(command, click.Group) else [command]


def test_every_flag_is_in_the_manual():
    manual = "\n".join(page.read_text() for page in PAGES)
    options = [p for command in commands() for p in command.params if isinstance(p, click.Option)]
    assert {p.opts[-1] for p in options if not any(flag in manual for flag in p.opts)} == set()
