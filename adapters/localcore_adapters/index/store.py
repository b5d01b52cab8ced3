"""Where indexes are kept, and how one is trusted, replaced and removed.

`index/` has a folder for each source, with an index for each way of reading it. Any of these may
be deleted at any time. An index is written under another name and renamed when it is whole.
"""

import glob
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from localcore.cache.folders import make_private
from localcore.errors import CacheError
from localcore_adapters.file_stamps import short_hash, stamp
from localcore_adapters.index import index
from localcore_adapters.index.stopping import checkpoint

_ALWAYS_VERIFIED_BYTES = 8 << 20
"""An index up to this size is verified once in each process, and not only after a write."""
_BACKDATE_SECONDS = 10

logger = logging.getLogger("localcore")
_verified_here: dict[Path, str] = {}  # The stamp of each index that this process has verified.


class Slot:
    """The place of the index for one source, read in one way."""

    def __init__(self, cache_folder: Path, source: str, reading: str) -> None:
        self._source = os.path.realpath(source)
        self.folder = cache_folder.absolute() / "index" / short_hash(self._source)
        self.path = self.folder / f"{short_hash(reading)}.index"
        self._verified = self.path.with_suffix(".verified")
        self._opened = ""

    def is_untouched(self) -> bool:
        """Whether the index that was last opened is still as it was."""
        try:
            return stamp(os.stat(self.path)) == self._opened
        except OSError:
            return True  # The map outlives the name.

    def open(self, state: str, *, warn: bool = False) -> index.Index | None:
        """The stored index, if it is whole and was made from this state of the source."""
        try:
            with self.path.open("rb") as file:
                description = index.read_description(file)
                if not index.is_current(description, state):
                    return None
                # Reading a large index through would cost more than the queries, so that is
                # done only if something has touched it since the last time.
                status = os.fstat(file.fileno())
                touched = stamp(status) != _read(self._verified)
                is_new = stamp(status) != _verified_here.get(self.path)
                if touched or (is_new and status.st_size <= _ALWAYS_VERIFIED_BYTES):
                    index.verify(file, description)
                    _verified_here[self.path] = stamp(status)
                if touched:
                    with suppress(OSError):
                        self._verified.write_text(stamp(status))
                self._opened = stamp(status)
                return index.Index(file, description)
        except index.Unusable:
            if warn:
                logger.warning("the index of %s was damaged; building it again", self._source)
        except OSError:
            pass
        return None

    def open_or_build(
        self, state: str, write: Callable[[BinaryIO], None], *, anew: bool = False
    ) -> index.Index:
        """The stored index, or else a new one. With `anew`, no stored index is used."""
        if not anew and (found := self.open(state)):
            return found
        make_private(self.folder)
        try:
            with self._lock():
                # Another process may have built it while this one waited.
                found = None if anew else self.open(state, warn=True)
                return found or self._build(state, write)
        except OSError as error:
            raise CacheError(
                f"cannot write an index in {self.folder.parent}: {error.strerror or error}; check "
                "that the disk has space and the folder is writable, or choose another folder "
                "with --cache-dir or LOCALCORE_CACHE"
            ) from error

    @contextmanager
    def _lock(self) -> Iterator[None]:
        import filelock

        lock = filelock.FileLock(self.folder / "lock")
        while not lock.is_locked:
            checkpoint()
            with suppress(filelock.Timeout):
                lock.acquire(timeout=0.2)
        try:
            yield
        finally:
            lock.release()

    def _build(self, state: str, write: Callable[[BinaryIO], None]) -> index.Index:
        import tempfile

        (self.folder / "source").write_bytes(os.fsencode(self._source))
        self._remove_superseded(state)
        _remove_orphans(self.folder.parent)
        descriptor, part = tempfile.mkstemp(".part", dir=self.folder)
        try:
            with open(descriptor, "w+b") as file:
                write(file)
                file.flush()
                os.fsync(descriptor)
                built = index.Index(file, index.read_description(file))
            # Backdated, so that even a write within this tick of the clock changes the stamp.
            earlier = os.stat(part).st_mtime - _BACKDATE_SECONDS
            os.utime(part, (earlier, earlier))
            os.replace(part, self.path)
        finally:
            Path(part).unlink(missing_ok=True)
        self._opened = stamp(os.stat(self.path))
        self._verified.write_text(self._opened)
        return built

    def _remove_superseded(self, state: str) -> None:
        """Remove outdated indexes, and the parts of killed builds. The caller holds the lock."""
        for path in [*self.folder.glob("*.part"), *self.folder.glob("*.index")]:
            with suppress(OSError, index.Unusable), path.open("rb") as file:
                if path.suffix == ".index" and index.is_current(
                    index.read_description(file), state
                ):
                    continue
            with suppress(OSError):
                for file_of_index in self.folder.glob(f"{path.stem}.*"):
                    file_of_index.unlink()


def _remove_orphans(root: Path) -> None:
    """Remove the indexes of sources that are gone."""
    import shutil

    for folder in root.iterdir():
        try:
            if source := _read(folder / "source"):
                os.stat(source)
        except FileNotFoundError:
            if not any(glob.iglob(source, recursive=True)):
                shutil.rmtree(folder, ignore_errors=True)
        except (OSError, ValueError):
            continue


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""
