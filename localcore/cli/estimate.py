"""`localcore estimate`"""

import asyncio
from typing import Any

import click

from localcore.cli import options
from localcore.cli.output import Output
from localcore.cli.queries import Run, has_limits, note_unused_cluster
from localcore.cli.selection import Selection
from localcore.distributed import estimator_for
from localcore.engine.budget import ESTIMATE_FETCHES
from localcore.engine.whole_graph import estimate_columns
from localcore.estimator import session_of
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

    k_breve <= core number <= k_hat. SOURCE is a graph file, an SQLite database, a URL with {id} in
    it, a .toml description of an API, or the name of a preset.

    \b
    Examples:
      localcore estimate examples/lesmis.csv Valjean Myriel --induced
      localcore estimate examples/lesmis.csv --all --delta 3 -o estimates.csv
      localcore estimate examples/lesmis.csv --all --induced --workers 2
    """
    vertices.require()

    async def answer() -> Run:
        async with estimator_for(source, client, **settings) as graph:
            run = Run(graph, Estimate, output)
            # k_breve is work for each vertex, which a cluster can share; k_hat is a few passes.
            is_shared = induced and client is not None
            if vertices.everything and not is_shared and not has_limits(budget, settings):
                note_unused_cluster(client)
                await run.whole(estimate_columns(session_of(graph), delta, induced))
            else:
                await run.each(
                    vertices,
                    lambda ids: graph.estimate_many(ids, delta, induced, **budget),
                    budget["max_fetches"],
                )
            return run

    asyncio.run(answer()).exit()
