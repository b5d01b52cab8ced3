"""Every text input is refused in another encoding, and the flag that is named reads it."""

import re

import pytest

from tests.cli.running import run

NAMES = [f"дуб{number}" for number in range(12)]
FILES = {
    "graph": ["source,target", *map(",".join, zip(NAMES[::2], NAMES[1::2], strict=True))],
    "ids": NAMES,
    "arms": ["vertex,cluster,treated", *(f"{v},{n // 2},{n // 6}" for n, v in enumerate(NAMES))],
    "outcomes": ["vertex,outcome", *(f"{v},{n}" for n, v in enumerate(NAMES))],
}
EFFECT = "effect graph --assignment arms --outcomes outcomes -k 1 -p 0.5 --trials 50"


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("core ./graph --all", "graph"),
        ("core graph --vertices ids", "ids"),
        ("sample graph --frame ids --size 5", "ids"),
        ("sample graph --frame arms --group-by treated --size 8", "arms"),
        ("exposure graph --all --clusters arms -k 1 -p 0.5", "arms"),
        (EFFECT, "arms"),
        (EFFECT, "outcomes"),
    ],
)
def test_the_flag_that_is_named_reads_the_file(tmp_path, monkeypatch, command, file):
    monkeypatch.chdir(tmp_path)
    for name, lines in FILES.items():
        (tmp_path / name).write_text("\n".join(lines), "utf-8")
    words = [*command.split(), "--format", "csv", "--no-cache"]
    expected = run(*words)
    (tmp_path / file).write_text("\n".join(FILES[file]), "cp1251")
    refused = run(*words)
    assert refused.exit_code and not refused.stdout
    [flag] = re.findall(r"(--[a-z-]*encoding) cp1252", refused.stderr)
    found = run(*words, flag, "cp1251")
    assert (found.exit_code, found.stdout) == (0, expected.stdout)
