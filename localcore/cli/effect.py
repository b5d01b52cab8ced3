"""`localcore effect`"""

import asyncio
from pathlib import Path
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.experiment_options import k_option, p_option
from localcore.cli.output import Output, format_for
from localcore.engine.engine import Engine
from localcore.errors import UsageError
from localcore.experiments.design import DEFAULT_TRIALS, KINDS, Design
from localcore.experiments.effects import DEFAULT_MIN_PROBABILITY, Analysis
from localcore.experiments.report import Effect, EffectEstimate, Subject
from localcore.output import words
from localcore.records import Stats, columns


@click.command(context_settings={"show_default": True}, cls=options.Command)
@click.argument("source")
@click.option(
    "--assignment",
    type=options.INPUT_FILE,
    required=True,
    metavar="FILE",
    help="Rows of vertex, cluster and treated, as `localcore cluster -p` writes them.",
)
@click.option("--assignment-encoding", metavar="NAME", help="The text encoding of --assignment.")
@click.option(
    "--outcomes",
    type=options.INPUT_FILE,
    required=True,
    metavar="FILE",
    help="Rows of vertex and outcome.",
)
@click.option("--outcomes-encoding", metavar="NAME", help="The text encoding of --outcomes.")
@click.option("--outcome-column", metavar="NAME", help="Which column, where there are several.")
@k_option
@p_option
@click.option("--kind", type=click.Choice(KINDS), default="core", help="The kind of exposure.")
@click.option(
    "--min-probability",
    default=DEFAULT_MIN_PROBABILITY,
    metavar="P",
    help="Cover the vertices whose chance of exposure is above this in both arms.",
)
@click.option("--trials", default=DEFAULT_TRIALS, metavar="N", help="Simulated assignments.")
@click.option("--seed", default=0, metavar="S", help="Fixes the trials.")
@click.option(
    "--weights",
    type=options.OUTPUT_FILE,
    help="Write each vertex's probabilities and weight, or why it was left out, to this file.",
)
@options.output_options
@options.source_options
def command(
    source: str,
    k: int,
    p: float,
    trials: int,
    seed: int,
    weights: Path | None,
    output: Output,
    settings: dict[str, Any],
    **flags: Any,
) -> None:
    """Estimate the effect of exposure to treatment rather than to control.

    Gives the Horvitz–Thompson and Hájek estimates with 95% intervals, beside the
    naive difference of means, and says which vertices they cover.

    \b
    Example, with made-up outcomes:
      localcore cluster examples/lesmis.csv --seed 2 -p 0.5 -o arms.csv
      awk -F, '{print $1 "," (NR == 1 ? "outcome" : NR % 3)}' arms.csv > outcomes.csv
      localcore effect examples/lesmis.csv --assignment arms.csv --outcomes outcomes.csv -k 2 -p 0.5
    """
    if str(weights) == "-":
        raise UsageError("--weights takes the name of a file, such as weights.csv")
    details = weights and Output(format_for(weights), weights, output.raw_csv, output.labels)
    analysis = Analysis(design=Design(k, p, trials=trials, seed=seed), **flags)

    async def run() -> tuple[Effect, Stats]:
        async with Engine(source, **settings) as graph:
            return await analysis.run(graph.session), graph.stats

    result, stats = asyncio.run(run())
    output.write_all(columns(EffectEstimate), result.estimates)
    if details:
        details.write_all(columns(Subject), result.subjects)
    # An estimate means little without its population, so not even --quiet drops these.
    rows_on_stdout = output.path is None and output.format != "table"
    click.echo("\n".join(result.notes()), err=rows_on_stdout)
    terminal.report_cost(stats, words.vertex_count(len(result.subjects)))
