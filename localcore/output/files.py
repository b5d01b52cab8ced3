"""Output files. Each is checked before the work, and replaced only by a complete result."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from localcore.errors import LocalcoreError, UsageError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that could not be written, without touching it."""
    target = Path(path)
    if os.path.isdir(target):
        raise UsageError(f"cannot write {target}: it is a folder; name a file")
    if not os.path.isdir(target.parent):
        raise UsageError(f"cannot write {target}: there is no folder {target.parent}; create it")
    if not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        raise UsageError(f"cannot write {target}: permission denied; choose another place")
    if os.path.isfile(target) and not os.access(target.resolve().parent, os.W_OK):
        raise UsageError(f"cannot replace {target}: its folder is read-only; choose another place")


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


def write_failure(name: object, error: OSError) -> LocalcoreError:
    """The error to raise when writing to `name` failed."""
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    advice = "free some space or write elsewhere" if full else "choose another place"
    return LocalcoreError(f"cannot write {name}: {error.strerror or error}; {advice}")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` once the block has ended without an error."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A device or a pipe.
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".localcore-{os.urandom(6).hex()}.part")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    draft.chmod(target.stat().st_mode & 0o777)
                yield file
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise write_failure(os.fspath(path), error) from error
