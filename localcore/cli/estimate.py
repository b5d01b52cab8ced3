"""`localcore estimate`"""

import asyncio
import functools
from typing import Any

import click

from localcore.cli import options
from localcore.cli.output import Output
from localcore.cli.queries import Run
from localcore.cli.selection import Selection
from localcore.distributed import engine_for
from localcore.engine.fetch.budget import ESTIMATE_FETCHES
from localcore.engine.questions import EstimateQuestion
from localcore.records import Estimate


@click.command(cls=options.Command)
@click.argument("source")
@options.vertex_options
@click.option(
    "--delta",
    type=click.IntRange(min=0),
    default=2,
    show_default=True,
    metavar="N",
    help="The radius. A larger one is tighter, and costs more.",
)
@click.option("--induced", is_flag=True, help="Also compute the lower bound k_breve.")
@options.budget_options(ESTIMATE_FETCHES)
@options.cluster_options
@options.output_options
@options.source_options
def command(
    source: str,
    vertices: Selection,
    delta: int,
    induced: bool,
    budget: dict[str, Any],
    client: object,
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Bound each vertex's core number from what lies within a fixed distance of it.

    k_breve <= core number <= k_hat. SOURCE is as for 'localcore core'.

    \b
    Examples:
      localcore estimate examples/lesmis.csv Valjean Myriel --induced
      localcore estimate examples/lesmis.csv --all --delta 3 -o estimates.csv
      localcore estimate examples/lesmis.csv --all --induced --workers 2
    """
    vertices.require()
    question = EstimateQuestion(delta=delta, induced=induced, **budget)

    async def answer() -> Run:
        async with engine_for(source, client, **settings) as graph:
            run = Run(graph, Estimate, output)
            await run.each(vertices, functools.partial(graph.answers, question))
            return run

    asyncio.run(answer()).exit()
