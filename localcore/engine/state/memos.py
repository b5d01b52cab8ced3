"""Which memo a session uses."""

from pathlib import Path

from localcore.cache.memo import Memo, open_memo
from localcore.engine.settings import Settings
from localcore.errors import UsageError
from localcore.sources.client import SourceClient


def memo_for(
    client: SourceClient, fingerprint: str | None, settings: Settings, folder: Path, offline: bool
) -> Memo | None:
    """The memo of the graph as it now is, or None where nothing is to be stored."""
    abilities, key = client.abilities, settings.cache_key
    if offline and not client.is_cacheable:
        raise UsageError(
            f"nothing of {client.label} is stored between runs, since a later one could not "
            "tell whether its edges are the same; query it without --offline"
        )
    if offline and fingerprint is None and key is None:
        raise UsageError("this source has no cache to answer from offline; pass its cache_key")
    if not (settings.cache and client.is_cacheable) or (fingerprint is None and key is None):
        return None
    identity = repr((fingerprint, key))
    if abilities.is_directed and not abilities.is_two_sided:
        identity += abilities.direction
    mutual = repr((abilities.mutual_fingerprint, key)) if abilities.mutual_fingerprint else ""
    memo = open_memo(
        folder,
        identity,
        client.label,
        offline=settings.offline,
        direction=abilities.direction if abilities.is_two_sided else None,
        mutual_identity=mutual,
    )
    if memo is not None and (series := client.series) is not None:
        memo.supersede(repr((*series, key)))
    return memo
