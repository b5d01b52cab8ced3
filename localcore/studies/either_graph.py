"""The undirected graph that a walk steps on, while its draws are measured along arcs."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace

from localcore.engine.session import Session
from localcore.errors import UsageError


@asynccontextmanager
async def either_graph(directed: Session) -> AsyncIterator[Session]:
    """The same source under direction ``either``, in the same run and paid from the same quota."""

    def take_one() -> int:
        granted = int(directed.budget.can_pay)
        directed.budget.record(granted)
        return granted

    options = {**(directed.settings.options or {}), "direction": "either"}
    session = Session(replace(directed.settings, options=options))
    session.run.join(directed.run.identity)
    async with AsyncExitStack() as opened:
        try:
            await opened.enter_async_context(session)
        except UsageError as error:
            raise UsageError(
                "a walk needs each vertex's arcs in both directions, but this source gives only "
                f"the list for {directed.client.direction!r}; draw from your own ids with "
                "--frame FILE, or use a source with both lists"
            ) from error
        session.budget.draw_from(take_one)
        session.budget.start_clock(directed.budget.seconds_left)
        yield session
