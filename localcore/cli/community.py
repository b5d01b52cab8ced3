"""`localcore community`"""

import asyncio
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.group_output import write_group
from localcore.cli.output import Output
from localcore.engine.budget import CORE_FETCHES
from localcore.estimator import Estimator
from localcore.records import Community


@click.command()
@click.argument("source")
@click.argument("vertex")
@click.option(
    "-k",
    type=click.IntRange(min=0),
    metavar="K",
    help="Which core.  [default: the vertex's proved lower bound]",
)
@options.budget_options(CORE_FETCHES, "the search")
@options.output_options
@options.source_options
def command(
    source: str,
    vertex: str,
    k: int | None,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
) -> None:
    """List the connected part of the k-core that holds a vertex, nearest first.

    Every row is a proved member.

    \b
    Examples:
      localcore community examples/lesmis.csv Myriel
      localcore community examples/lesmis.csv Valjean -k 8 -o members.csv
    """

    async def answer() -> None:
        async with Estimator(source, **settings) as graph:
            found = await graph.community(vertex, k, **budget)
            terminal.log.info("%s", _verdict(found))
            await write_group(graph, found.rows, output)

    asyncio.run(answer())


def _verdict(found: Community) -> str:
    core = f"the {found.k}-core"
    if not found.rows:
        return f"the vertex is not {'' if found.complete else 'proved to be '}in {core}"
    if found.complete:
        return f"this is the whole of the vertex's part of {core}"
    return f"these are in {core}, and more may be: some lists around them are unread or private"
