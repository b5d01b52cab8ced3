"""Opening a memo of any version. No other module knows an earlier format.

Version 1 named no runs, marked values with a `generation`, and had a separate memo for ``mutual``.
Version 2 had no viewers, dates or tally, and its cursors could hold secrets.

Each step is one transaction and may be repeated, and the version is set last. So a process that is
killed leaves a memo that the next one upgrades.
"""

import json
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from localcore.cache.changes import ChangeLog
from localcore.cache.directions import CRAWLED_BY
from localcore.cache.folders import delete_folder, make_private
from localcore.cache.invalidations import INVALID, TALLY
from localcore.cache.lists import DATES, DISPUTE, DOUBT, LIST, MUTUAL, PAGE, page_key, read_dates
from localcore.cache.store import DBNAME, DamagedMemo, Store, is_writable
from localcore.cache.values import VALUE
from localcore.errors import CacheError
from localcore.sources.abilities import Abilities

VERSION, ABOUT = 3, "about"
_GENERATION, _IMPORTED = "generation", "imported"

Storable = Callable[[str], str]
"""Gives a web API's paging token without its secrets."""


class Upgrade:
    """Upgrades the memos of one source. `folder_of` gives the folder that a fingerprint names."""

    def __init__(self, label: str, abilities: Abilities, folder_of: Callable[[str], Path]) -> None:
        self._label, self._abilities, self._folder_of = label, abilities, folder_of

    def hand_over(self, own: Path | None) -> Path:
        """Rename a web API's memo from before there were viewers to `own`, a viewer's folder.

        Returns where that memo is, if it stays: with no `own`, or in a read-only cache.
        """
        unowned = self._folder_of(self._abilities.released_fingerprint or "")
        if own is not None and not own.exists():
            with suppress(OSError):  # There is none, or another viewer has just taken it.
                unowned.rename(own)
        target = own or unowned
        if (mutual := self._mutual_folder()) and is_writable(mutual):
            with closing(self.open(make_private(target), offline=False)) as store:
                self._take_in(mutual, store)
        elif mutual and (self._abilities.direction == "mutual" or not unowned.exists()):
            return mutual
        elif (target / DBNAME).exists() and is_writable(target):
            with suppress(DamagedMemo):  # The run that uses it reports that.
                # Upgrade it now, so that even a closed snapshot is cleared of secrets.
                self.open(target, offline=False).close()
        return unowned

    def open(self, folder: Path, offline: bool) -> Store:
        """The store, created or upgraded. An offline run that cannot write upgrades a copy."""
        store = Store(folder, may_be_read_only=offline)
        try:
            if (version := _version(store)) not in (None, 1, 2, VERSION):
                raise CacheError(
                    f"the cache in {folder} was written by a newer localcore; "
                    "upgrade, or choose another folder with --cache-dir"
                )
            if version != VERSION:
                if store.is_read_only:
                    store.use_private_copy()
                self._upgrade(store, self._abilities.is_two_sided)
        except BaseException:
            store.close()
            raise
        return store

    def _mutual_folder(self) -> Path | None:
        abilities = self._abilities
        if abilities.is_two_sided and abilities.mutual_fingerprint:
            folder = self._folder_of(abilities.mutual_fingerprint)
            return folder if (folder / DBNAME).exists() else None
        return None

    def _take_in(self, mutual: Path, store: Store) -> None:
        with closing(Store(mutual)) as old:
            self._upgrade(old, is_shared=False)
            _import_mutual(old, store)
        delete_folder(mutual)

    def _upgrade(self, store: Store, is_shared: bool) -> None:
        """A new store has no version, and nor has one whose `about` is damaged."""
        storable = self._abilities.storable
        with store.transaction():
            if (version := _version(store)) == VERSION:
                return  # Another process has done it.
            has_lists = store.count(LIST, most=1) > 0
            if version == 1 or not store.count(VALUE, most=1):
                ChangeLog(store).begin()
            if version == 1:
                _from_version_1(store, is_shared and has_lists)
            _settle_values(store)
            _rewrite_pages(store, storable)
            marks = store.get_all(INVALID).values()
            if None not in marks:
                store.add(TALLY, [max(marks, default=0), len(marks)])
            if dates := read_dates(store):
                store.set(DATES, dates)
            may_hold_secrets = has_lists and storable is not None
            store.set(ABOUT, {"version": 2 if may_hold_secrets else VERSION, "source": self._label})
        if may_hold_secrets:
            store.compact()
            store.set(ABOUT, {"version": VERSION, "source": self._label})


def _version(store: Store) -> object:
    return (store.get(ABOUT) or {}).get("version")


def _from_version_1(store: Store, is_crawled_by_either: bool) -> None:
    # An empty dispute shows that version 1 saved values from replaced lists, so void them all.
    if [] in store.get_all(DISPUTE).values():
        store.delete(_GENERATION)
    if is_crawled_by_either:
        store.set(CRAWLED_BY + "either", True)


def _settle_values(store: Store) -> None:
    """Values of the latest generation are those of version 0 of the change log. Others are void."""
    generation = store.get(_GENERATION)
    for key in store.keys(VALUE):
        newest = store.get(key) or {}
        entries = [*newest.pop("older", ()), newest]
        if all("version" in entry for entry in entries):
            continue
        held = [e for e in entries if e and e.pop(_GENERATION, generation) == generation]
        if held := [{"version": 0} | entry for entry in held]:
            store.set(key, held[-1] | {"older": held[:-1]})
        else:
            store.delete(key)
    store.delete(_GENERATION)


def _rewrite_pages(store: Store, storable: Storable | None) -> None:
    for prefix in LIST, MUTUAL, PAGE:
        for key in store.keys(prefix):
            if (entry := store.get(key)) is None:
                continue
            new = entry | (_without_secrets(entry, storable) if storable else {})
            if prefix != PAGE:  # Each list of version 1 counts as a run of its own.
                new.setdefault("run", entry["reading"])
            if new != entry:
                store.set(key, new)


def _without_secrets(entry: dict[str, Any], storable: Storable) -> dict[str, str]:
    """The members of a web API's page that hold its paging tokens. Cursors become version 2."""
    members = {}
    for name in filter(entry.get, ("cursor", "after")):
        _, turn, *places = json.loads(entry[name])
        for place in places:
            place |= {part: storable(place[part]) for part in ("token", "shared") if part in place}
        members[name] = json.dumps([2, turn, *places], separators=(",", ":"))
    if "key" in entry:
        turn, _, token = entry["key"].partition(":")
        members["key"] = f"{turn}:{token and storable(token)}"
    if entry.get("validator"):
        kept = json.loads(entry["validator"])
        kept["token"] = kept["token"] and storable(kept["token"])
        members["validator"] = json.dumps(kept, separators=(",", ":"))
    return members


def _import_mutual(old: Store, shared: Store) -> None:
    """Where both have a vertex's list, ``mutual`` keeps its own."""
    with shared.transaction():
        if not shared.add(_IMPORTED, True):
            return
        shared.set(CRAWLED_BY + "mutual", True)
        for key in old.keys(PAGE):
            if (page := old.get(key)) is not None:
                shared.set(key, page)
        for key in old.keys(LIST):
            if (head := old.get(key)) and not shared.add(key, _drop_blank(head, shared)):
                shared.set(MUTUAL + key.removeprefix(LIST), head)
        for kind in DISPUTE, DOUBT, VALUE:
            for key in old.keys(kind):
                shared.set(kind + MUTUAL + key.removeprefix(kind), old.get(key))
        if times := [*(read_dates(old) or ()), *(read_dates(shared) or ())]:
            shared.set(DATES, [min(times), max(times)])


def _drop_blank(head: dict[str, Any], shared: Store) -> dict[str, Any]:
    """After an empty outgoing list, version 1 stored a blank where an incoming page had been."""
    second = shared.get(page_key(head["reading"], 1)) or {}
    is_blank = second.get("side") == "out" and not second["neighbors"] and not second["cursor"]
    if is_blank and not head["neighbors"] and not head["ends_side"]:
        shared.delete(page_key(head["reading"], 1))
        head["ends_side"] = True
    return head
