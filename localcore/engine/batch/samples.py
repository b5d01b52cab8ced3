"""Likely core numbers of many vertices: groups that each share a sample and a part of the limits.

One process answers, also beside a cluster: a sample that was split would need more requests.
"""

import dataclasses
import math
from collections import deque
from collections.abc import AsyncGenerator, Sequence, Sized
from contextlib import aclosing

from localcore.engine.arrays.blocks import Block
from localcore.engine.batch import answers
from localcore.engine.batch.streams import Vertices, as_list, chunks
from localcore.engine.choice import answer, whole_graph
from localcore.engine.questions import ApproximateQuestion, CoreQuestion
from localcore.engine.searches.rows import crawl_rows
from localcore.engine.session import Session
from localcore.records import Approximation
from localcore.sources.protocol import Vertex

_GROUP = 5000


async def rows(
    session: Session, question: ApproximateQuestion, vertices: Vertices | None
) -> AsyncGenerator[Approximation | Block, None]:
    """A row for each vertex, or for all. The limits of `question` are those of one vertex."""
    await session.begin_call()
    session.client.require_unweighted("approximate")
    if vertices is None and session.is_offline:
        vertices = [row.vertex for row in await crawl_rows(session) if row.degree is not None]
    elif vertices is None:
        whole = await whole_graph(session, question.max_fetches)
        exact = CoreQuestion(question.max_fetches, question.max_seconds)
        if answers.fits_whole(session, exact, whole):
            async with aclosing(answers.blocks(session, exact, whole)) as blocks:
                async for block in blocks:
                    likely = dict.fromkeys(("likely", "likely_low", "likely_high"), block["lower"])
                    yield {name: cells for name, cells in block.items() if name != "exact"} | likely
            return
        vertices = answers.AllVertices(whole)
    if session.budget.is_limited and not isinstance(vertices, Sized):
        vertices = await as_list(vertices)  # A group's part of the limits depends on their number.
    left = len(vertices) if isinstance(vertices, Sized) else 0
    async with aclosing(_groups(vertices)) as groups:
        async for group in groups:
            pooled = _pooled(session, question, len(group), max(left, len(group)))
            left -= len(group)
            (found,) = await answer(session, pooled, deque([group]))
            session.state.save()
            for row in found:
                yield row


async def _groups(vertices: Vertices) -> AsyncGenerator[Sequence[Vertex], None]:
    group: list[Vertex] = []
    async for chunk in chunks(vertices, _GROUP):
        group += chunk
        if len(group) >= _GROUP:
            yield group
            group = []
    if group:
        yield group


def _pooled(
    session: Session, question: ApproximateQuestion, size: int, left: int
) -> ApproximateQuestion:
    """The question for a group of `size`, among `left` vertices that the run has yet to answer."""
    run, each = session.budget, question.max_fetches
    if each is None and session.abilities.costly and run.fetches_left == math.inf:
        each = question.default_fetches
    fetches = [] if each is None else [each * size]
    seconds = [] if question.max_seconds is None else [question.max_seconds * size]
    if size < left and run.fetches_left < math.inf:
        fetches.append(math.ceil(run.fetches_left * size / left))
    if size < left and run.seconds_left is not None:
        seconds.append(max(0, run.seconds_left) * size / left)
    return dataclasses.replace(
        question,
        max_fetches=min(fetches, default=None),
        max_seconds=min(seconds, default=None),
        fetches_each=each,
    )
