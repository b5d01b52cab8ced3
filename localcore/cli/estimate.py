"""`localcore estimate`"""

import asyncio
from typing import Any

import click

from localcore.cli import options
from localcore.cli.output import Output
from localcore.cli.queries import Run, has_limits
from localcore.cli.selection import Selection
from localcore.estimator import Estimator, session_of
from localcore.records import Estimate


@click.command()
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
@options.budget_options(10_000)
@options.output_options
@options.source_options
def command(
    source: str,
    vertices: Selection,
    delta: int,
    induced: bool,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Bound each vertex's core number from what lies within a fixed distance of it.

    k_breve <= core number <= k_hat. SOURCE is a graph file, an SQLite database, a URL with {id} in
    it, a .toml description of an API, or the name of a preset.

    \b
    Examples:
      localcore estimate examples/lesmis.csv Valjean Myriel --induced
      localcore estimate examples/lesmis.csv --all --delta 3 -o estimates.csv
    """
    vertices.require()

    async def answer() -> Run:
        async with Estimator(source, **settings) as graph:
            run = Run(graph, Estimate, output)
            if vertices.everything and not has_limits(budget, settings):
                from localcore.whole_graph import estimate_columns

                await run.whole(estimate_columns(session_of(graph), delta, induced))
            else:
                await run.each(
                    vertices, lambda ids: graph.estimate_many(ids, delta, induced, **budget)
                )
            return run

    asyncio.run(answer()).exit()
