"""The cost of a run that has several sessions."""

import dataclasses

from localcore.records import Stats

_COUNTS = *(field.name for field in dataclasses.fields(Stats)), "unchanged_lists", "changed_lists"


def add_stats(total: Stats, part: Stats, since: Stats | None = None) -> None:
    """Add to `total` what a session has counted, less what it had counted at an earlier time."""
    since = since or Stats()
    for name in _COUNTS:
        setattr(total, name, getattr(total, name) + getattr(part, name) - getattr(since, name))
    total.rest_on(part.oldest_list)
    if part.requests > since.requests:
        total.quota_left = part.quota_left
