"""A snapshot is one memo of a crawl, in the folder ``memo/SOURCE+VIEWER+NAME``.

One that has no NAME goes by the date of its first fetch. Whether a snapshot is closed follows from
its dates and the clock, so closing one writes nothing.
"""

import re
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import quote, unquote

from localcore.cache.lists import LIST, read_dates
from localcore.cache.store import DBNAME, Store
from localcore.errors import CacheError, UsageError

_LONGEST_NAME = 100


@dataclass(frozen=True)
class Snapshot:
    folder: Path
    viewer: str
    name: str
    first: float = 0
    last: float = 0
    """The times of its first and last fetch, or 0 if it has had none."""
    is_history: bool = False
    """This run reads it offline, since it is closed."""

    @classmethod
    def at(cls, folder: Path) -> Self:
        viewer, name = map(unquote, [*folder.name.split("+"), "", ""][1:3])
        try:
            with closing(Store(folder, may_be_read_only=True)) as store:
                first, last = read_dates(store) or (0, 0)
        except CacheError:  # The run that opens it reports the damage.
            first = last = (folder / DBNAME).stat().st_mtime
        return cls(folder, viewer, name or date_of(first), first, last)

    @property
    def is_dated(self) -> bool:
        return is_date(self.name)

    def count_lists(self) -> int:
        try:
            with closing(Store(self.folder, may_be_read_only=True)) as store:
                return store.count(LIST)
        except CacheError:
            return 0


def folder_of(source_folder: Path, viewer: str, name: str) -> Path:
    parts = [
        re.sub(r"[^\w.@-]", lambda odd: quote(odd[0], safe="", errors="surrogatepass"), part)
        for part in (viewer, name)
    ]
    if any(len(part.encode()) > _LONGEST_NAME for part in parts):
        raise UsageError("the name of the snapshot or of the viewer is too long; shorten it")
    return source_folder.with_name("+".join([source_folder.name, *parts]))


def find(snapshots: list[Snapshot], wanted: str) -> Snapshot | None:
    """The snapshot of that name, or else the last that was being crawled on that date."""
    found = [each for each in snapshots if each.name == wanted]
    if not found and is_date(wanted):
        found = [s for s in snapshots if date_of(s.first) <= wanted <= date_of(s.last)]
    return found[-1] if found else None


def is_date(name: str) -> bool:
    return re.fullmatch(r"\d{4}-\d\d-\d\d", name) is not None


def date_of(moment: float) -> str:
    return time.strftime("%Y-%m-%d", time.gmtime(moment))
