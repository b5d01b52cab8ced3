"""Where localcore keeps things: `index/` and `memo/` under one cache folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from localcore.errors import CacheError

_chosen: ContextVar[Path | None] = ContextVar("cache_folder", default=None)


def cache_folder() -> Path:
    """The cache folder of the source being opened; an adapter asks while it is constructed."""
    if chosen := _chosen.get():
        return chosen
    if from_environment := os.environ.get("LOCALCORE_CACHE"):
        return Path(from_environment).expanduser()
    import platformdirs

    return platformdirs.user_cache_path("localcore")


@contextmanager
def using_cache_folder(folder: str | os.PathLike[str] | None) -> Iterator[None]:
    """Make `cache_folder` return `folder`; None leaves the default."""
    token = _chosen.set(None if folder is None else Path(folder).expanduser())
    try:
        yield
    finally:
        _chosen.reset(token)


def make_private(folder: Path) -> Path:
    """Create `folder` and its missing parents for the owner alone, since graphs may be private."""
    try:
        for level in reversed([folder, *folder.parents]):
            if not level.is_dir():
                level.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise CacheError(
            f"cannot create the cache folder {folder}: {error.strerror}; "
            "choose another with --cache-dir or LOCALCORE_CACHE"
        ) from error
    return folder
