"""Checks on the arguments that the studies take."""

import numbers
import os
from collections.abc import Iterable

from localcore.errors import UsageError


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """`value` as an int, or a `UsageError` that gives the range."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        number = int(value)
        if number >= least and (most is None or number <= most):
            return number
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    raise UsageError(f"{name} must be a whole number {span}, not {value!r}")


def check_apart(
    sources: Iterable[object], outputs: Iterable[str | os.PathLike[str] | None]
) -> None:
    """Refuse an output file that is also a source, or another output."""
    taken = {os.path.realpath(path) for path in sources if isinstance(path, str | os.PathLike)}
    for path in filter(None, outputs):
        if os.path.realpath(path) in taken:
            raise UsageError(
                f"{os.fspath(path)} is also the source or another output, and would be "
                "overwritten; write elsewhere"
            )
        taken.add(os.path.realpath(path))
