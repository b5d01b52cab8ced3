"""Refusing a graph that localcore has written, and that says that some of its lists are unread."""

from collections.abc import Iterable

from localcore.errors import SourceError
from localcore.records import UNREAD_ENDS, UNREAD_SIDES
from localcore.sources.protocol import Direction


def check_marks(label: str, cells: Iterable[object], direction: Direction) -> None:
    """Raise if a column has an export's marks. Its values tell, under any name or none."""
    marks = {cell for cell in cells if isinstance(cell, str)}
    if not marks.isdisjoint(UNREAD_ENDS):
        raise refusal(label)
    for crawled, mark in UNREAD_SIDES.items():
        if mark in marks and direction != crawled:
            raise SourceError(
                f"{label}: this crawl has its {mark.replace('_', ' ')} unread, so it may lack arcs "
                f"that this direction counts. Read it with --direction {crawled}; or, to take "
                "these arcs for the whole graph, pass --allow-short",
                fatal=True,
            )


def refusal(label: str) -> SourceError:
    return SourceError(
        f"{label}: this is part of a crawl or a search, with lists that are unread, so its core "
        "numbers may be too low. For true bounds, query the source that it came from (a crawl with "
        "--all --offline); to take these edges for the whole graph, pass --allow-short",
        fatal=True,
    )
