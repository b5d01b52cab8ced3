"""Refusing an exported crawl that says that some of its lists are unread."""

from localcore.errors import SourceError
from localcore.records import UNREAD_ENDS
from localcore_adapters.rows.table import Table


def has_unread_lists(table: Table) -> bool:
    """Only such a crawl is written with that column. Its values tell, under any name or none."""
    last = table.sample[-1] if table.sample else []
    return len(last) > 2 and any(cell in UNREAD_ENDS for cell in last)


def refusal(label: str) -> SourceError:
    return SourceError(
        f"{label}: this is part of a crawl, with lists that are unread, so its core numbers may be "
        "too low. For true bounds, run 'localcore core SOURCE --all --offline' on the source that "
        "was crawled; to take these edges for the whole graph, pass --allow-short",
        fatal=True,
    )
