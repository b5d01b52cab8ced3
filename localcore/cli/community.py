"""`localcore community`"""

import asyncio
from pathlib import Path
from typing import Any

import click

from localcore.cli import options
from localcore.cli.group_output import exit_code, output_options, report_group
from localcore.cli.output import Output
from localcore.cli.parameters import LEVEL
from localcore.cli.selection import refuse_secrets
from localcore.engine.engine import Engine
from localcore.engine.fetch.budget import CORE_FETCHES
from localcore.engine.questions import CommunityQuestion
from localcore.output.groups import community_caption


@click.command(cls=options.Command)
@click.argument("source")
@click.argument("vertex", callback=refuse_secrets)
@click.option(
    "-k",
    type=LEVEL,
    metavar="K",
    help="Which core.  [default: the vertex's proved lower bound]",
)
@options.plot_option("the members")
@options.budget_options(CORE_FETCHES, "the search")
@output_options
@options.source_options
def command(
    source: str,
    vertex: str,
    k: float | None,
    plot: Path | None,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
) -> None:
    """List the connected part of the k-core that holds a vertex, nearest first.

    Every row is a proved member. With -o FILE.gexf or FILE.graphml, their edges are written too.

    \b
    Examples:
      localcore community examples/lesmis.csv Myriel
      localcore community examples/lesmis.csv Valjean -k 8 -o members.graphml --plot members.png
    """

    async def answer() -> int:
        async with Engine(source, **settings) as graph:
            found = await graph.answer(CommunityQuestion(k=k, **budget), vertex)
            caption = community_caption(found, vertex, graph.session.abilities.direction)
            await report_group(graph, found.rows, output, plot, caption)
            return exit_code(graph, [vertex])

    click.get_current_context().exit(asyncio.run(answer()))
