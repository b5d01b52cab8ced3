"""`localcore innermost`"""

import asyncio
from pathlib import Path
from typing import Any

import click

from localcore.cli import options
from localcore.cli.group_output import exit_code, output_options, report_group
from localcore.cli.output import Output
from localcore.cli.selection import refuse_expanded_glob, refuse_secrets
from localcore.engine.engine import Engine
from localcore.engine.fetch.budget import CORE_FETCHES
from localcore.engine.questions import InnermostQuestion
from localcore.output.groups import innermost_caption


@click.command(cls=options.Command)
@click.argument("source")
@click.argument("seeds", nargs=-1, metavar="[SEED]...", callback=refuse_secrets)
@click.option(
    "--top",
    type=click.IntRange(min=1),
    metavar="N",
    help="The N deepest vertices found, in place of the deepest core.",
)
@options.plot_option("the vertices found")
@options.budget_options(CORE_FETCHES, "the search")
@output_options
@options.source_options
def command(
    source: str,
    seeds: tuple[str, ...],
    top: int | None,
    plot: Path | None,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Find the deepest core that can be shown from some seeds, deepest vertices first.

    A file or a database needs no seed, and the answer is exact. A crawl carries on from the cache.
    With -o FILE.gexf or FILE.graphml, the edges among them are written too.

    \b
    Examples:
      localcore innermost examples/lesmis.csv
      localcore innermost examples/lesmis.csv Myriel --max-fetches 30 --top 5
      localcore innermost examples/lesmis.csv -o core.gexf --plot core.png
    """
    refuse_expanded_glob(source, seeds)

    async def answer() -> int:
        async with Engine(source, **settings) as graph:
            found = await graph.answer(InnermostQuestion(top=top, **budget), seeds)
            caption = innermost_caption(found, top, graph.session.abilities.direction)
            await report_group(graph, found.rows, output, plot, caption)
            return exit_code(graph, seeds)

    click.get_current_context().exit(asyncio.run(answer()))
