"""`localcore forecast`"""

import asyncio
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.cli.selection import Selection
from localcore.engine.fetch.budget import APPROXIMATE_FETCHES, CORE_FETCHES
from localcore.engine.questions import ApproximateQuestion
from localcore.forecasting import PlannedRun
from localcore.output import words
from localcore.records import Forecast, columns


@click.command(cls=options.Command)
@click.argument("source")
@options.vertex_options
@click.option(
    "--spend", default=200, show_default=True, metavar="N", help="The most requests to send now."
)
@click.option("--tolerance", default=0.1, show_default=True, metavar="T", help="Of 'approximate'.")
@click.option("--seed", default=0, metavar="N", help="Of 'approximate'; it also picks the trial.")
@options.budget_options(f"{CORE_FETCHES:,} for core and {APPROXIMATE_FETCHES} for approximate")
@options.output_options
@options.source_options
def command(
    source: str,
    vertices: Selection,
    spend: int,
    tolerance: float,
    seed: int,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Say what 'core' and 'approximate' would still cost, in requests and in time.

    It tries them on a random few of the vertices, and the cache keeps the lists. Give it the limits
    and other flags that the real run would have. SOURCE is as for 'localcore core'.

    \b
    Examples:
      localcore forecast examples/lesmis.csv Valjean Myriel
    """
    vertices.require()
    run = PlannedRun(
        ApproximateQuestion(tolerance=tolerance, seed=seed, **budget),
        settings.pop("total_fetches", None),
        settings.pop("total_seconds", None),
    )

    async def answer() -> None:
        async with run.trial_engine(source, spend, **settings) as engine:
            rows = await run.forecast(engine, None if vertices.everything else vertices)
            engine.session.hide_requests()
            output.write_all(columns(Forecast), rows)
            if any(row.requests_high for row in rows):
                _explain(rows, engine.session.abilities.scans)
            terminal.report_cost(engine.stats, "the forecast itself")

    asyncio.run(answer())


def _explain(rows: list[Forecast], may_scan: bool) -> None:
    for row in rows:
        time = ""
        if row.seconds is not None:
            middle, low, high = (
                words.duration(seconds or 0)
                for seconds in (row.seconds, row.seconds_low, row.seconds_high)
            )
            time = f"; {middle} at the rate limit ({low} to {high})"
        span = f"{row.requests_low:,} to {row.requests_high:,}"
        requests = words.count(row.requests, "request")
        terminal.log.info("%s: about %s (%s)%s", row.command, requests, span, time)
    if may_scan:
        terminal.log.info("these are look-ups; a run turns to one scan where that is cheaper")
    elif rows[0].seconds is None:
        terminal.log.info("the source has shown no rate limit; to get times, pass --rate")
