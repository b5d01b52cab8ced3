"""Refusing an exported crawl that says that some of its lists are unread."""

from localcore.errors import SourceError
from localcore.records import UNREAD_COLUMN, UNREAD_ENDS
from localcore_adapters.rows.table import Table


def has_unread_lists(table: Table) -> bool:
    """Only such a crawl is written with that column. Without a header, its values tell."""
    marks = {UNREAD_COLUMN, *UNREAD_ENDS}
    places = [at for at in range(2, table.width) if table.name(at) in (UNREAD_COLUMN, "")]
    return bool(table.sample) and any(marks.issuperset(table.column(at)) for at in places)


def refusal(label: str) -> SourceError:
    return SourceError(
        f"{label}: this is part of a crawl, with lists that are unread, so its core numbers may be "
        "too low. For true bounds, run 'localcore core SOURCE --all --offline' on the source that "
        "was crawled; to take these edges for the whole graph, pass --allow-short",
        fatal=True,
    )
