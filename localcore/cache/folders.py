"""Where localcore keeps things: `index/` and `memo/` under one cache folder."""

import functools
import logging
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from localcore.errors import CacheError

FOLDER_PATTERN = "[0-9a-f]" * 32
"""The glob for the name of one memo or index."""

MOUNT_TABLE = Path("/proc/self/mounts")
"""Where Linux lists the file systems and their kinds."""
_NETWORK_DISKS = {
    *("afs", "beegfs", "ceph", "cifs", "fuse.glusterfs", "fuse.sshfs", "gpfs", "lustre", "nfs"),
    *("nfs4", "smb3"),
}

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


def delete_folder(folder: Path) -> None:
    try:
        if folder.exists():
            shutil.rmtree(folder)
    except OSError as error:
        raise CacheError(f"cannot delete {folder}: {error.strerror}; check its owner") from error


@functools.cache
def warn_of_a_network_disk(folder: Path) -> None:
    """SQLite's log needs memory that its users share, so they must be on one machine."""
    kinds = {}
    with suppress(OSError):  # Only Linux has this table.
        for line in os.fsdecode(MOUNT_TABLE.read_bytes()).split("\n")[:-1]:
            _, place, kind, *_ = line.split(" ")
            kinds[Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), place))] = kind
    real = Path(os.path.realpath(folder))
    if next(filter(None, map(kinds.get, [real, *real.parents])), None) in _NETWORK_DISKS:
        logging.getLogger("localcore").warning(
            "the cache folder %s is on a network disk, where two machines that use it at once can "
            "damage it; give each a local folder with --cache-dir or LOCALCORE_CACHE",
            folder,
        )
