"""`localcore innermost`"""

import asyncio
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.group_output import write_group
from localcore.cli.output import Output
from localcore.engine.budget import CORE_FETCHES
from localcore.estimator import Estimator


@click.command()
@click.argument("source")
@click.argument("seeds", nargs=-1, metavar="[SEED]...")
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="The N deepest vertices found, in place of the deepest core.",
)
@options.budget_options(CORE_FETCHES, "the search")
@options.output_options
@options.source_options
def command(
    source: str,
    seeds: tuple[str, ...],
    top: int | None,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Find the deepest core that can be shown from some seeds, deepest vertices first.

    A file or a database needs no seed, and the answer is exact. A crawl carries on from the cache.

    \b
    Examples:
      localcore innermost examples/lesmis.csv
      localcore innermost examples/lesmis.csv Myriel --max-fetches 30 --top 5
    """

    async def answer() -> None:
        async with Estimator(source, **settings) as graph:
            found = await graph.innermost(seeds, top, **budget)
            if found.upper is None:
                terminal.log.info(
                    "the degeneracy is at least %d; a deeper core may lie unread, behind a "
                    "private list or in another component",
                    found.lower,
                )
            else:
                terminal.log.info("the degeneracy is %d", found.lower)
            await write_group(graph, found.rows, output)

    asyncio.run(answer())
