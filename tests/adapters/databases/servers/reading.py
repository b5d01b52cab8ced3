"""Checks that look-ups and a scan give the same graph."""

from contextlib import aclosing

from localcore import MissingVertex
from localcore.sources.registry import open_adapter
from tests.adapters.arcs import lists_in_arrays


def opened(source, **options):
    return aclosing(open_adapter(source, options))


async def looked_up(adapter, vertices):
    """All together, page by page. Missing ones are left out."""
    cursors, found = dict.fromkeys(vertices), {}
    while cursors:
        answers = await adapter.pages_many(cursors)
        assert answers.keys() == cursors.keys()
        pages = {v: it[0] for v, it in answers.items() if not isinstance(it, MissingVertex)}
        for vertex, page in pages.items():
            found.setdefault(vertex, set()).update(page.neighbors)
        cursors = {vertex: page.cursor for vertex, page in pages.items() if page.cursor}
    return {vertex: sorted(others) for vertex, others in found.items()}


async def expect(source, truth, absent=(), **options):
    truth = {vertex: sorted(others) for vertex, others in truth.items()}
    async with opened(source, **options) as adapter:
        assert await looked_up(adapter, [*truth, *absent]) == truth
        assert await lists_in_arrays(adapter) == truth
