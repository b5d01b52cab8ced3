"""The one memo that a two-sided source has for all its directions."""

import re

from localcore.cache.store import Store
from localcore.cache.values import VALUE
from localcore.sources.protocol import Direction

CRAWLED_BY = "direction:"
"""The prefix of a key for each direction that has crawled into the memo."""


def view_of(direction: Direction) -> str:
    """The prefix of the id in the keys of a direction's own entries."""
    return "" if direction == "either" else f"{direction}:"


def clear_one(store: Store, direction: Direction) -> bool:
    """Delete a direction's own entries. False, with nothing done, if no other uses the pages."""
    if all(key == CRAWLED_BY + direction for key in store.keys(CRAWLED_BY)):
        return False
    with store.transaction():
        store.delete(CRAWLED_BY + direction)
        for key in store.keys(VALUE):
            named = re.match(r"(mutual|out|in|all):", key.removeprefix(VALUE))
            if (named[1] if named else "either") == direction:
                store.delete(key)
    return True
