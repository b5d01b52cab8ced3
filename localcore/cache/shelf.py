"""The memos of one source, and which of them a run uses.

A web API has snapshots for each viewer, which close with time. Any other source has one memo, in
``memo/SOURCE``, and those that the user names; its fingerprint or `cache_key` says when it changes.
"""

import dataclasses
import hashlib
import logging
import shlex
import time
from contextlib import closing, suppress
from pathlib import Path

from localcore.cache import migrate
from localcore.cache.directions import CRAWLED_BY, clear_one
from localcore.cache.folders import (
    FOLDER_PATTERN,
    delete_folder,
    make_private,
    warn_of_a_network_disk,
)
from localcore.cache.memo import Memo
from localcore.cache.snapshots import Snapshot, date_of, find, folder_of
from localcore.cache.store import DBNAME, DamagedMemo
from localcore.cache.viewers import ANONYMOUS, is_hash, viewer_of
from localcore.errors import CacheError, UsageError
from localcore.sources.abilities import Abilities
from localcore.sources.protocol import DIRECTED

_log = logging.getLogger("localcore")

_DAY = 86_400
_IDLE_DAYS, _LONGEST_DAYS = 7, 30
_ADOPTED_BY = "adopted-by-"
"""Before a token's hash: names an empty file in each snapshot that it has carried on."""
_EARLIER_CONSULTED = 3
"""How many other snapshots may supply the validators for a conditional request."""


class Shelf:
    def __init__(
        self,
        cache_folder: Path,
        label: str,
        abilities: Abilities,
        fingerprint: str | None,
        cache_key: str | None,
    ) -> None:
        def source_folder(fingerprint: str | None) -> Path:
            identity = repr((fingerprint, cache_key))
            if abilities.direction in (*DIRECTED, "all") and not abilities.is_two_sided:
                identity += abilities.direction
            if abilities.weight:
                identity += f" weight {abilities.weight}"
            return cache_folder / "memo" / digest(identity)

        self._cache_folder, self._label, self._abilities = cache_folder, label, abilities
        self._folder = source_folder(fingerprint)
        self._upgrade = migrate.Upgrade(label, abilities, source_folder)
        self._is_web = abilities.is_web
        self.snapshots: list[Snapshot] = []
        """This viewer's, in the order that they began, once `look` has found them."""
        self._empty: list[Snapshot] = []
        self._latest: dict[str, Snapshot] = {}
        """By viewer, the snapshot that had the last fetch."""
        self._viewer = ANONYMOUS
        self._adopter: str | None = None
        """The hash of this run's token, if it carries on the crawl of an earlier token."""

    @property
    def plain(self) -> Snapshot:
        """The memo of a source that is no web API, where no snapshot is named."""
        return Snapshot(self._folder, ANONYMOUS, "")

    def look(self, offline: bool, viewer: str | None = None) -> None:
        """Find the viewer's snapshots. With no token, an offline run takes the only viewer's."""
        self._viewer = viewer or self._find_viewer(offline)
        is_onlooker = offline and self._viewer == ANONYMOUS and not self._abilities.viewer_name
        unowned = self._folder
        if self._is_web:
            own = None if is_onlooker else folder_of(self._folder, self._viewer, "")
            unowned = self._upgrade.hand_over(own)
        files = self._folder.parent.glob(f"{self._folder.name}+*/{DBNAME}")
        found = [Snapshot.at(file.parent) for file in files]
        if (unowned / DBNAME).exists() and (offline or not self._is_web):
            found.append(dataclasses.replace(Snapshot.at(unowned), viewer=self._viewer))
        empty = [each for each in found if not each.first]
        found = sorted((s for s in found if s.first), key=lambda s: (s.first, s.name))
        self._latest = {s.viewer: s for s in sorted(found, key=lambda s: s.last)}
        if is_onlooker and self._latest and self._viewer not in self._latest:
            if len(self._latest) > 1:
                raise UsageError(
                    f"{self._label} has crawls by several viewers: {self._other_viewers()}; "
                    "give the token of one, or name it with --option viewer=NAME"
                )
            (self._viewer,) = self._latest
        self.snapshots = [each for each in found if each.viewer == self._viewer]
        self._empty = [each for each in empty if each.viewer == self._viewer]

    def choose(self, wanted: str | None, *, offline: bool, stays_open: bool) -> Snapshot | None:
        """The snapshot for a run, or None if an offline run finds none. Logs what is unusual."""
        if self._latest and not self.snapshots and not (offline and wanted):
            _log.warning(
                "%s has a crawl by another viewer, which this run will not see: %s. If that is the "
                "same view of the graph, as after replacing a token, carry on with it by passing "
                "--option %s",
                self._label,
                self._other_viewers(),
                shlex.quote(f"viewer={[*self._latest][-1]}"),
            )
        if wanted is not None:
            return self._named(wanted, offline, stays_open)
        if offline:
            return self._newest()
        if not self._is_web:
            return self.plain
        if dated := [each for each in self.snapshots if each.is_dated]:
            if stays_open or not (reason := self.why_closed(dated[-1])):
                return dated[-1]
            _log.warning(
                "the crawl of %s %s, so it is kept as the snapshot %s, and a new one begins. "
                "To carry on with the old one instead, pass %s",
                self._label,
                reason,
                dated[-1].name,
                _reopening(dated[-1]),
            )
        elif self.snapshots:
            name = shlex.quote(self.snapshots[-1].name)
            _log.info("a new snapshot begins; to carry on with the last, pass --snapshot %s", name)
        return self._new(date_of(time.time()))

    def warn_of_a_larger(self, newest: Snapshot) -> None:
        if len(self.snapshots) < 2:
            return
        sizes = {each: each.count_lists() for each in self.snapshots}
        if sizes[largest := max(sizes, key=sizes.__getitem__)] > sizes[newest]:
            _log.warning(
                "reading the newest snapshot, %s, whose lists number %s; an older one is larger, "
                "with %s: to read it, pass --snapshot %s",
                newest.name,
                f"{sizes[newest]:,}",
                f"{sizes[largest]:,}",
                shlex.quote(largest.name),
            )

    def same_as(self, theirs: Snapshot) -> Snapshot:
        """For a worker, whose cache folder may not be its caller's."""
        found = [each for each in self.snapshots if each.name == theirs.name]
        snapshot = found[-1] if found else self._new(theirs.name)
        return dataclasses.replace(snapshot, is_history=theirs.is_history)

    def why_closed(self, snapshot: Snapshot) -> str | None:
        now = time.time()
        if self._is_web and now - snapshot.last > _IDLE_DAYS * _DAY:
            return f"has had no fetch for {(now - snapshot.last) // _DAY:.0f} days"
        if self._is_web and snapshot.is_dated and now - snapshot.first > _LONGEST_DAYS * _DAY:
            return f"began {(now - snapshot.first) // _DAY:.0f} days ago"
        return None

    def known(self, wanted: str) -> Snapshot:
        if (found := find(self.snapshots, wanted)) is None:
            names = ", ".join(each.name for each in self.snapshots)
            known = f"its snapshots are {names}" if names else "repeat the flags of the crawl"
            if not names and self._latest:
                known = f"name another viewer with --option viewer=NAME: {self._other_viewers()}"
            raise UsageError(f"{self._label} has no snapshot {wanted!r}; {known}")
        return found

    def open(self, snapshot: Snapshot, offline: bool) -> Memo | None:
        """An offline run takes a read-only folder as it is, and gets None if that has no memo."""
        try:
            make_private(snapshot.folder)
        except CacheError:
            if not offline:
                raise
            return None
        warn_of_a_network_disk(self._cache_folder)
        if self._adopter and not offline:
            with suppress(OSError):  # The store reports a folder that cannot be written.
                (snapshot.folder / f"{_ADOPTED_BY}{self._adopter}").touch()
        store = self._upgrade.open(snapshot.folder, offline)
        direction = self._abilities.direction if self._abilities.is_two_sided else None
        others = [s.folder for s in self.snapshots if s.folder != snapshot.folder and self._is_web]
        try:
            memo = Memo(store, direction, [] if offline else others[::-1][:_EARLIER_CONSULTED])
            if direction is not None and not offline:
                store.write_soon(lambda: store.add(CRAWLED_BY + direction, True))
            if not snapshot.first:
                memo.inherit_findings()
        except BaseException:
            store.close()
            raise
        return memo

    def clear(self, snapshot: Snapshot) -> bool:
        """Delete it. False if its pages stay, since another direction has crawled them."""
        if self._abilities.is_two_sided:
            with (
                suppress(DamagedMemo),
                closing(self._upgrade.open(snapshot.folder, False)) as store,
            ):
                if clear_one(store, self._abilities.direction):
                    return False
        delete_folder(snapshot.folder)
        return True

    def clear_empty(self) -> None:
        """Delete the snapshots that never had a fetch, since they may hold inherited findings."""
        for snapshot in self._empty:
            delete_folder(snapshot.folder)

    def supersede(self, series: str) -> None:
        """Delete the memos of the earlier states of a local source. They hold only values."""
        marker = self._folder / f"series-{digest(series)}"
        if not marker.exists():
            with suppress(OSError, CacheError):  # The folder may be read-only, or in use.
                for earlier in list(self._folder.parent.glob(f"{FOLDER_PATTERN}/{marker.name}")):
                    delete_folder(earlier.parent)
                marker.touch()

    def _find_viewer(self, offline: bool) -> str:
        """A token that is once given another token's hash as its viewer keeps that viewer."""
        name, credential = self._abilities.viewer_name, self._abilities.credential
        if not credential or (name and not is_hash(name)):
            return name or ANONYMOUS
        own = viewer_of(credential, self._cache_folder)
        marks = self._folder.parent.glob(f"{self._folder.name}+*/{_ADOPTED_BY}{own}")
        adopted = {mark: mark.parent.name.split("+")[1] for mark in marks}
        earlier = min(adopted.values(), default=own)
        viewer = name or earlier
        if viewer != earlier and not offline:
            for mark in adopted:
                with suppress(OSError):
                    mark.unlink()
            if viewer != own:
                _log.info(
                    "this token keeps to the crawl of %s from now on, with no option; "
                    "to undo that, run it once with --option viewer=%s",
                    viewer,
                    own,
                )
        self._adopter = None if viewer == own else own
        return viewer

    def _named(self, wanted: str, offline: bool, stays_open: bool) -> Snapshot:
        if offline:
            return self.known(wanted)
        if (found := find(self.snapshots, wanted)) is None:
            _log.info("beginning the snapshot %s", wanted)
            return self._new(wanted)
        if stays_open or not (reason := self.why_closed(found)):
            return found
        _log.warning(
            "the snapshot %s %s, so it is closed and read offline. To carry on with it, pass %s",
            found.name,
            reason,
            _reopening(found),
        )
        return dataclasses.replace(found, is_history=True)

    def _newest(self) -> Snapshot | None:
        """The snapshot that had the last fetch, among the named ones and the last dated one."""
        dated = [each for each in self.snapshots if each.is_dated]
        named = [each for each in self.snapshots if not each.is_dated]
        return max([*dated[-1:], *named], key=lambda each: each.last, default=None)

    def _new(self, name: str) -> Snapshot:
        return Snapshot(folder_of(self._folder, self._viewer, name), self._viewer, name)

    def _other_viewers(self) -> str:
        return ", ".join(
            f"{viewer} (last fetch {date_of(snapshot.last)})"
            for viewer, snapshot in self._latest.items()
        )


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:32]


def _reopening(snapshot: Snapshot) -> str:
    """The flags that reopen a snapshot, and keep all its lists in use for another year."""
    days = 365 + (time.time() - snapshot.first) // _DAY
    return f"--snapshot {shlex.quote(snapshot.name)} --max-age {days:.0f}d"
