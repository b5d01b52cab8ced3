"""Which memo a session uses."""

from pathlib import Path

from localcore.cache.memo import Memo
from localcore.cache.shelf import Shelf
from localcore.cache.snapshots import Snapshot
from localcore.cache.viewers import ANONYMOUS
from localcore.engine.settings import Settings
from localcore.errors import UsageError
from localcore.sources.client import SourceClient


def memo_for(
    client: SourceClient,
    fingerprint: str | None,
    settings: Settings,
    folder: Path,
    offline: bool,
    in_use: Snapshot | None,
    compared_with: Snapshot | None,
) -> tuple[Memo | None, Snapshot | None]:
    """The source's current memo, or None where nothing is to be stored; and the memo's snapshot.

    A session that is opened again keeps to the snapshot `in_use`, and a worker to its caller's.
    """
    abilities, key, wanted = client.abilities, settings.cache_key, settings.snapshot
    is_named = fingerprint is not None or key is not None
    if offline and not client.is_cacheable:
        raise UsageError(
            f"nothing of {client.label} is stored between runs, since a later one could not "
            "tell whether its edges are the same; query it without --offline"
        )
    if offline and not is_named:
        raise UsageError("this source has no cache to answer from offline; pass its cache_key")
    is_crawled = is_named and not abilities.can_tell_change and client.series is None
    if wanted is not None and not is_crawled:
        raise UsageError(
            f"{client.label} has no snapshots, which are kept of web APIs, and of functions with "
            "a cache_key; drop --snapshot"
        )
    if not (settings.cache and client.is_cacheable and is_named):
        return None, None
    shelf = Shelf(folder, client.label, abilities, fingerprint, key)
    if not is_crawled or not (abilities.is_web or wanted or offline):
        memo = shelf.open(shelf.plain, settings.offline)
        if memo is not None and (series := client.series) is not None:
            shelf.supersede(repr((*series, key)))
        return memo, None
    # Workers may hold tokens that their caller lacks, and those are not the anonymous viewer's.
    shelf.look(offline, in_use.viewer if in_use and in_use.viewer != ANONYMOUS else None)
    if in_use is not None:
        snapshot: Snapshot | None = shelf.same_as(in_use)
    else:
        snapshot = shelf.choose(wanted, offline=offline, stays_open=settings.max_age is not None)
        if snapshot and offline and wanted is None and compared_with is None:
            shelf.warn_of_a_larger(snapshot)
    if snapshot is None:
        return (None if abilities.is_web else shelf.open(shelf.plain, offline)), None
    if snapshot.is_history and settings.refresh:
        raise UsageError(
            f"the snapshot {snapshot.name} is closed; to renew it in place, use --max-age 0"
        )
    return shelf.open(snapshot, offline or snapshot.is_history), snapshot
