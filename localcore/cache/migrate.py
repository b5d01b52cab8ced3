"""Opening a memo of any version. No other module knows an earlier format.

Version 1 named no runs, marked values with a `generation`, and had a separate memo for ``mutual``.
Version 2 had no dates and no tally, and its cursors could hold secrets.

Each step is one transaction and may be repeated, and the version is set last. So a process that is
killed leaves a memo that the next one upgrades.
"""

import json
import shutil
import tempfile
import weakref
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from localcore.cache.changes import ChangeLog
from localcore.cache.directions import CRAWLED_BY
from localcore.cache.folders import delete_folder
from localcore.cache.invalidations import INVALID, TALLY
from localcore.cache.lists import DATES, DISPUTE, DOUBT, LIST, MUTUAL, PAGE, page_key, read_dates
from localcore.cache.store import DBNAME, Store, is_writable
from localcore.cache.values import VALUE
from localcore.errors import CacheError

VERSION, ABOUT = 3, "about"
_GENERATION, _IMPORTED = "generation", "imported"

Storable = Callable[[str], str]
"""Gives a web API's paging token without its secrets."""


def open_store(
    folder: Path,
    label: str,
    *,
    offline: bool,
    is_two_sided: bool = False,
    mutual_folder: Path | None = None,
    storable: Storable | None = None,
) -> Store:
    """The store in `folder`, created or upgraded, with the crawl in `mutual_folder` moved into it.

    An offline run that cannot write there upgrades a temporary copy.
    """
    mutual = [mutual_folder] if mutual_folder and (mutual_folder / DBNAME).exists() else []
    is_read_only = offline and not all(map(is_writable, [folder, *mutual]))
    if is_read_only and (mutual or _version(folder) != VERSION):
        return _open_copy(folder, mutual, label, is_two_sided, storable)
    store = Store(folder, may_be_read_only=offline)
    try:
        _upgrade(store, label, is_two_sided, storable)
        for other in filter(is_writable, mutual):
            with closing(Store(other)) as old:
                _upgrade(old, label, False, storable)
                _import_mutual(old, store)
            delete_folder(other)
    except BaseException:
        store.close()
        raise
    return store


def _version(folder: Path) -> object:
    if not (folder / DBNAME).exists():
        return None
    with closing(Store(folder, may_be_read_only=True)) as store:
        return (store.get(ABOUT) or {}).get("version")


def _open_copy(
    folder: Path, mutual: list[Path], label: str, is_two_sided: bool, storable: Storable | None
) -> Store:
    root = Path(tempfile.mkdtemp(prefix="localcore-"))
    try:
        for original, name in zip([folder, *mutual], ["shared", "mutual"], strict=False):
            (root / name).mkdir()
            for file in original.glob(f"{DBNAME}*"):
                shutil.copyfile(file, root / name / file.name)
        store = open_store(
            root / "shared",
            label,
            offline=False,
            is_two_sided=is_two_sided,
            mutual_folder=root / "mutual",
            storable=storable,
        )
    except (OSError, CacheError) as error:
        shutil.rmtree(root)
        raise CacheError(
            f"cannot upgrade a copy of the read-only cache in {folder} ({error}); "
            "copy the cache to a writable folder, and name that with --cache-dir"
        ) from error
    weakref.finalize(store, shutil.rmtree, root, ignore_errors=True)
    return store


def _upgrade(store: Store, label: str, is_two_sided: bool, storable: Storable | None) -> None:
    """A new store has no version, and nor has one whose `about` is damaged."""
    if (version := (store.get(ABOUT) or {}).get("version")) == VERSION:
        return
    if version not in (None, 1, 2):
        raise CacheError(
            f"the cache in {store.folder} was written by a newer localcore; "
            "upgrade, or choose another folder with --cache-dir"
        )
    with store.transaction():
        if (version := (store.get(ABOUT) or {}).get("version")) == VERSION:
            return  # Another process has done it.
        has_lists = store.count(LIST, most=1) > 0
        if version == 1 or not store.count(VALUE, most=1):
            ChangeLog(store).begin()
        if version == 1:
            _from_version_1(store, is_two_sided and has_lists)
        _settle_values(store)
        _rewrite_pages(store, storable)
        marks = store.get_all(INVALID).values()
        if None not in marks:
            store.add(TALLY, [max(marks, default=0), len(marks)])
        if dates := read_dates(store):
            store.set(DATES, dates)
        store.set(ABOUT, {"version": 2 if has_lists and storable else VERSION, "source": label})
    if has_lists and storable:
        store.compact()
        store.set(ABOUT, {"version": VERSION, "source": label})


def _from_version_1(store: Store, is_crawled_by_either: bool) -> None:
    # It left an empty dispute where it saved values from replaced lists.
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
