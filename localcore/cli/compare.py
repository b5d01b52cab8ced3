"""`localcore compare`"""

import asyncio
from pathlib import Path
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.output import Output, has_content
from localcore.cli.selection import Selection
from localcore.comparing import compared
from localcore.engine.fetch.budget import CORE_FETCHES
from localcore.engine.questions import CoreQuestion
from localcore.output import words

_SWITCHES = {"true": True, "false": False}


@click.command(cls=options.Command)
@click.argument("source")
@options.vertex_options
@click.option(
    "--before",
    required=True,
    type=click.Path(readable=False),  # So that no output may overwrite it.
    metavar="SNAPSHOT|SOURCE",
    help="The earlier side, which is read offline: a snapshot's name or date, or another source.",
)
@click.option(
    "--before-option",
    multiple=True,
    metavar="KEY=VALUE",
    help="An option of that other source, in place of those of SOURCE; repeatable.",
)
@options.plot_option("who moved between cores")
@options.budget_options(CORE_FETCHES)
@options.output_options
@options.source_options
def command(
    source: str,
    vertices: Selection,
    before: str,
    before_option: tuple[str, ...],
    plot: Path | None,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Tell whose core number rose or fell, between two snapshots of a crawl or two sources.

    change is rose, fell or same only where the bounds prove it; new or gone where one side has no
    such vertex; and else open. With no VERTEX, those of either side are compared, with no request.

    \b
    Examples:
      localcore compare 2026.csv --before 2025.csv --plot moved.png
      localcore compare 'https://api.example.org/friends/{id}' ada grace --before 2026-03-01
    """
    named = vertices if vertices.names_some else None
    own = {key: _SWITCHES.get(text, text) for key, text in options.pairs(before_option).items()}
    question = CoreQuestion(**budget)
    found = asyncio.run(compared(source, named, before, own or None, question, settings))
    count = found.counts.total()
    if found.unanswered == count > 0 and has_content(output.path):
        terminal.log.warning("no row has an answer, so %s is left as it was", output.path)
    else:
        with output.rows(list(found.columns)) as writer:
            writer.write_columns(found.columns)
    terminal.log.info("%s", found.summary())
    if found.counts["open"] > found.unanswered:
        terminal.log.info(
            "rows marked open hold true bounds, which do not tell whether the vertex moved"
        )
    terminal.report_cost(found.stats, words.vertex_count(count))
    if plot is not None:
        found.plot(plot)
    if found.unanswered:
        some = words.vertex_count(found.unanswered)
        terminal.log.warning("%s could not be found on either side, or read; check the ids", some)
    click.get_current_context().exit(int(found.unanswered > 0))
