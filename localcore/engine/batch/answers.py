"""A question put to many vertices, or to all of them."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterable, Iterable, Iterator, Sized
from contextlib import aclosing
from dataclasses import dataclass

from localcore.engine.arrays.blocks import Block, R, positions_of_all
from localcore.engine.arrays.use import pay_for
from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.batch.streams import chunks, in_order
from localcore.engine.choice import A, Question, S, answer, has_fetches, has_time
from localcore.engine.questions import RowQuestion
from localcore.engine.session import Session
from localcore.sources.protocol import Vertex

_CHUNK = 2048
_MOST_QUERIES_AT_ONCE = 512


async def each(
    question: Question[S, A], session: Session, subjects: Iterable[S] | AsyncIterable[S]
) -> AsyncGenerator[A, None]:
    """Answer each subject within its own limits, in input order and bounded memory."""
    await session.begin_call()
    abilities, waiting = session.abilities, deque[S]()
    later = len(subjects) if isinstance(subjects, Sized) else 0

    async def alone(subject: S) -> A:
        return (await answer(session, question, deque([subject]), len(waiting) + max(0, later)))[0]

    async def dated(subject: S) -> tuple[S, A, bool]:
        return subject, await alone(subject), session.run.has_renewed_all

    async def side_by_side(some: Iterable[S] | AsyncIterable[S]) -> AsyncGenerator[A, None]:
        """An answer is made again if `Trust` has come to doubt its lists while it waited."""
        at_once = min(
            4 * abilities.costs.width, max(_MOST_QUERIES_AT_ONCE, session.settings.concurrency)
        )
        async with aclosing(in_order(some, dated, at_once, session.tasks)) as answers:
            async for subject, found, is_renewed in answers:
                trust = session.state.trust
                if is_renewed != session.run.has_renewed_all or (trust and trust.may_refuse):
                    found = await alone(subject)
                yield found

    def until_scanned() -> Iterator[S]:
        while waiting and session.state.arrays.whole is None:
            yield waiting.popleft()

    if abilities.costly and not (abilities.scans and isinstance(subjects, Iterable)):
        async with aclosing(side_by_side(subjects)) as answers:
            async for found in answers:
                yield found
    else:
        async for chunk in chunks(subjects, _CHUNK):
            await asyncio.sleep(0)  # Lets Ctrl-C in, also where no answer reads a list.
            waiting += chunk
            later -= len(chunk)
            if abilities.costly:
                async with aclosing(side_by_side(until_scanned())) as answers:
                    async for found in answers:
                        yield found
            while waiting:
                for found in await answer(session, question, waiting, max(0, later)):
                    yield found
    session.state.save()


def fits_whole(session: Session, question: RowQuestion[R], whole: WholeArrays) -> bool:
    """Whether the limits allow for `blocks`."""
    budget, size = question.budget(session), whole.size
    return has_fetches(question, budget, size, size) and has_time(
        question, budget, whole, size, size
    )


async def blocks(
    session: Session, question: RowQuestion[R], whole: WholeArrays
) -> AsyncGenerator[Block, None]:
    """The rows of all vertices."""
    for block in question.of_all(session, whole):
        pay_for(session, whole, len(block["vertex"]))
        yield block
        await asyncio.sleep(0)  # Lets Ctrl-C in.


@dataclass(frozen=True)
class AllVertices:
    """The ids in the arrays, made a block at a time."""

    whole: WholeArrays

    def __len__(self) -> int:
        return self.whole.size

    def __iter__(self) -> Iterator[Vertex]:
        for positions in positions_of_all(self.whole):
            yield from self.whole.ids.vertices(positions)
