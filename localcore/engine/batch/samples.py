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
from localcore.engine.batch.streams import Vertices, until_late
from localcore.engine.choice import answer, whole_graph
from localcore.engine.fetch.budget import Budget
from localcore.engine.questions import ApproximateQuestion, CoreQuestion
from localcore.engine.searches.rows import crawl_rows
from localcore.engine.session import Session
from localcore.records import Approximation
from localcore.sources.protocol import Vertex

_GROUP, _READ_AHEAD = 5000, 100_000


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
    async with aclosing(_groups(vertices, session.budget)) as groups:
        async for group, left in groups:
            pooled = _pooled(session, question, len(group), left)
            (found,) = await answer(session, pooled, deque([group]))
            session.state.save()
            for row in found:
                yield row


async def _groups(
    vertices: Vertices, run: Budget
) -> AsyncGenerator[tuple[Sequence[Vertex], int], None]:
    """Each group, and how many vertices are known to be unanswered, the group's included.

    A group's part of the run's limits depends on that number, so a stream is read some way ahead.
    """
    left, held = len(vertices) if isinstance(vertices, Sized) else 0, list[Vertex]()
    async for chunk in until_late(vertices, run, _GROUP):
        held += chunk
        if len(held) >= (_READ_AHEAD if run.is_limited else _GROUP):
            yield held[:_GROUP], max(left, len(held))
            held, left = held[_GROUP:], left - _GROUP
    for start in range(0, len(held), _GROUP):
        yield held[start : start + _GROUP], len(held) - start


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
