"""Kinds of value that flags take, and the check that no output overwrites an input."""

import contextlib
import math
import os
import sys
from pathlib import Path

import click

from localcore.errors import UsageError
from localcore.output.files import check_writable
from localcore.sources.registry import is_among_parts

INPUT_FILE = click.Path(readable=False, allow_dash=True)
"""Gives a str and checks nothing: the code that reads the file has better messages."""
OUTPUT_FILE = click.Path(dir_okay=False, readable=False, allow_dash=True, path_type=Path)

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


def _duration(value: str) -> float:
    text = str(value).strip().lower()
    unit = _SECONDS.get(text[-1:])
    with contextlib.suppress(ValueError):
        seconds = float(text[:-1]) * unit if unit else float(text)
        if 0 <= seconds < math.inf:
            return seconds
    raise ValueError(f"{value!r} is not a time; give seconds, or such as 30m, 12h or 7d")


def _positive(value: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(value) < math.inf:
            return float(value)
    raise ValueError(f"{value!r} is not a number above 0")


def _level(value: str) -> float | tuple[int, ...]:
    with contextlib.suppress(ValueError):
        if "," not in value and 0 <= float(value) < math.inf:
            return int(value) if value.isdecimal() else float(value)
        if len(pair := tuple(map(int, value.split(",")))) == 2 and min(pair) >= 0:
            return pair
    raise ValueError(f"{value!r} is not a number, 0 or more, or a pair of whole ones such as 5,10")


LEVEL = click.types.convert_type(_level)
DURATION = click.types.convert_type(_duration)
DURATION.name = "time"
POSITIVE = click.types.convert_type(_positive)


def check_outputs(ctx: click.Context, **actual: Path | None) -> None:
    """Refuse an output that cannot be written, or is also another of the command's arguments.

    `actual` has the real paths of parameters whose value had {id} in it.
    """
    values = ctx.params | actual
    files = {
        parameter: value
        for parameter in ctx.command.params
        if isinstance(parameter.type, click.Path) or parameter.name == "source"
        if (value := values.get(parameter.name or "")) is not None
    }
    for output, path in files.items():
        if output.type is not OUTPUT_FILE or str(path) == "-":
            continue
        check_writable(path)
        if is_among_parts(path, str(values.get("source") or "")):
            raise UsageError(
                f"{_name(output)} would put {path} among the parts of SOURCE; write elsewhere"
            )
        for other, other_path in files.items():
            is_stdout = other.type is OUTPUT_FILE and str(other_path) == "-"
            if other is not output and not is_stdout and _same_file(path, other_path):
                raise UsageError(
                    f"{_name(output)} would overwrite {path}, which is also {_name(other)}; "
                    "choose another file"
                )


def _name(parameter: click.Parameter) -> str:
    return parameter.opts[0] if isinstance(parameter, click.Option) else parameter.opts[0].upper()


def _same_file(output: Path, other: str | Path) -> bool:
    if not os.path.exists(output):
        return os.path.realpath(output) == os.path.realpath(other)
    try:
        status = os.fstat(sys.stdin.fileno()) if str(other) == "-" else os.stat(other)
    except (OSError, ValueError):
        return False
    return output.is_file() and os.path.samestat(output.stat(), status)
