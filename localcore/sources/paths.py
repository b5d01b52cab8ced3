"""Paths that may be globs."""

import glob
import os
from pathlib import Path


def is_glob(path: str) -> bool:
    return glob.has_magic(path) and not os.path.lexists(path)


def absolute(name: str | os.PathLike[str]) -> str:
    """In a glob, the working folder's own name must not act as a pattern."""
    path = os.path.expanduser(name)
    return str(Path(glob.escape(os.getcwd()), path) if is_glob(path) else Path(path).absolute())
