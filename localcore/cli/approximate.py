"""`localcore approximate`"""

import asyncio
from typing import Any

import click

from localcore.cli import options
from localcore.cli.output import Output
from localcore.cli.queries import Run
from localcore.cli.selection import Selection
from localcore.distributed import engine_for
from localcore.engine.batch import samples
from localcore.engine.fetch.budget import APPROXIMATE_FETCHES
from localcore.engine.questions import ApproximateQuestion
from localcore.records import Approximation


@click.command(cls=options.Command)
@click.argument("source")
@options.vertex_options
@click.option(
    "--tolerance",
    default=0.1,
    show_default=True,
    metavar="T",
    help="Stop once likely_high / likely_low is at most (1 + T)². With 0, go on to a proof.",
)
@click.option("--seed", default=0, metavar="N", help="The same seed draws the same lists.")
@options.budget_options(APPROXIMATE_FETCHES)
@options.cluster_options
@options.output_options
@options.source_options
def command(
    source: str,
    vertices: Selection,
    tolerance: float,
    seed: int,
    budget: dict[str, Any],
    client: object,
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Give each vertex's likely core number, from a random sample of lists that they share.

    Only lower and upper are proved. The core number lies from likely_low to likely_high about nine
    times in ten. SOURCE is as for 'localcore core'.

    \b
    Examples:
      localcore approximate examples/lesmis.csv Valjean Myriel
      localcore approximate examples/lesmis.csv Valjean --max-fetches 12
    """
    vertices.require()
    question = ApproximateQuestion(tolerance=tolerance, seed=seed, **budget)

    async def answer() -> Run:
        async with engine_for(source, client, **settings) as graph:
            run = Run(graph, Approximation, output, ok_means="within the tolerance")
            await run.each(vertices, lambda ids: samples.rows(graph.session, question, ids))
            return run

    asyncio.run(answer()).exit()
