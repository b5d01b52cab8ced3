"""Where a scan's copy of a graph is kept. It is the index that files use."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO
from urllib.parse import quote

from localcore.cache.folders import delete_folder, make_private
from localcore.errors import CacheError

if TYPE_CHECKING:
    from localcore_adapters.index.index import Index
    from localcore_adapters.index.store import Slot

logger = logging.getLogger("localcore")


class Copies:
    """The copies of one database. Each graph in it has a `name`, and a copy of one `state`."""

    def __init__(self, cache_folder: Path, label: str, is_file: bool) -> None:
        self._folder, self._label = cache_folder.absolute(), label
        # An index is deleted once its source file is gone, so an empty file stands for a server.
        name = quote(label.replace("://", "-").replace("/", "-").replace(":", "-"))[:200]
        self._source = Path(label) if is_file else self._folder / "servers" / name

    def has(self, name: str, state: str) -> bool:
        # The first tests spare a run that only looks up the import of numpy.
        is_possible = os.path.exists(self._source) and os.path.exists(self._folder / "index")
        return is_possible and self._slot(name).open(state) is not None

    def temporary(self, write: Callable[[BinaryIO, Path], None]) -> Index:
        """Build a copy for this run. Its file has no name, so not even a kill leaves it behind."""
        from localcore_adapters.index.index import Index, read_description

        folder = Path(tempfile.gettempdir())  # Only if need be, since it is often in memory.
        with suppress(CacheError):
            folder = self._folder if os.access(make_private(self._folder), os.W_OK) else folder
        self._announce(f"a temporary copy in {folder}, which goes when the run ends")
        with _writing_in(folder), tempfile.TemporaryFile(dir=folder) as file:
            write(file, folder)
            file.flush()
            return Index(file, read_description(file))

    def kept(self, write: Callable[[BinaryIO, Path], None], name: str, state: str) -> Index:
        slot = self._slot(name)
        if found := slot.open(state):
            logger.info("%s: unchanged since it was scanned into %s", self._label, slot.folder)
            return found
        if not self._source.exists():
            with _writing_in(self._folder):
                make_private(self._source.parent)
                self._source.touch()
        self._announce(f"a copy in {slot.folder}, which 'localcore cache clear' deletes")
        return slot.open_or_build(state, lambda file: write(file, slot.folder))

    def delete(self) -> None:
        delete_folder(self._slot("").folder)

    def _announce(self, place: str) -> None:
        logger.info("%s: scanning it into %s", self._label, place)

    def _slot(self, name: str) -> Slot:
        from localcore_adapters.index.store import Slot

        return Slot(self._folder, str(self._source), name)


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise CacheError(
            f"cannot write a copy in {folder}: {error.strerror}; free some space, choose another "
            "folder with --cache-dir, or use --scan never"
        ) from error
