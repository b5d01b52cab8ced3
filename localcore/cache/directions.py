"""The one memo that a two-sided source has for its four directions."""

import re
from typing import Any

from localcore.cache.lists import DISPUTE, DOUBT, LIST, MUTUAL, PAGE, page_key
from localcore.cache.store import Store
from localcore.cache.values import GENERATION, VALUE
from localcore.sources.protocol import Direction

CRAWLED_BY = "direction:"
"""Before each direction that has crawled into the memo."""
_IMPORTED = "imported"


def view_of(direction: Direction) -> str:
    """What stands before the id in the keys of a direction's own entries."""
    return "" if direction == "either" else f"{direction}:"


def clear_one(store: Store, direction: Direction) -> bool:
    """Delete a direction's own entries. False, with nothing done, if no other uses the pages."""
    if all(key == CRAWLED_BY + direction for key in store.keys(CRAWLED_BY)):
        return False
    with store.transaction():
        store.delete(CRAWLED_BY + direction)
        for key in store.keys(VALUE):
            named = re.match(r"(mutual|out|in):", key.removeprefix(VALUE))
            if (named[1] if named else "either") == direction:
                store.delete(key)
    return True


def import_mutual(old: Store, shared: Store) -> None:
    """Take in the separate memo in which version 1 kept a crawl under ``mutual``.

    Where both have a vertex's list, ``mutual`` keeps its own.
    """
    generation = old.get(GENERATION)
    with shared.transaction():
        if not shared.add(_IMPORTED, True):
            return
        shared.set(CRAWLED_BY + "mutual", True)
        for key in old.keys(PAGE):
            if (page := old.get(key)) is not None:
                shared.set(key, page)
        for key in old.keys(LIST):
            if (head := old.get(key)) is not None and not shared.add(
                key, _drop_blank(head, shared)
            ):
                shared.set(MUTUAL + key.removeprefix(LIST), head)
        for kind in DISPUTE, DOUBT, VALUE:
            for key in old.keys(kind):
                entry = old.get(key)
                if kind == VALUE and (not entry or entry.pop(GENERATION, None) != generation):
                    continue
                shared.set(kind + MUTUAL + key.removeprefix(kind), entry)


def _drop_blank(head: dict[str, Any], shared: Store) -> dict[str, Any]:
    """After an empty outgoing list, version 1 stored a blank where an incoming page had been."""
    second = shared.get(page_key(head["reading"], 1)) or {}
    is_blank = second.get("side") == "out" and not second["neighbors"] and not second["cursor"]
    if is_blank and not head["neighbors"] and not head["ends_side"]:
        shared.delete(page_key(head["reading"], 1))
        head["ends_side"] = True
    return head
