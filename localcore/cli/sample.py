"""`localcore sample`"""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.engine.fetch.budget import CORE_FETCHES
from localcore.errors import UsageError
from localcore.studies import sample
from localcore.studies.collection import StudyRow
from localcore.studies.plan import DEFAULT_CHAINS, DEFAULT_SIZE, METHODS


@click.command(context_settings={"show_default": True}, cls=options.Command)
@click.argument("source")
@click.option(
    "--method",
    type=click.Choice(METHODS),
    help="Uniform vertices, a re-weighted random walk, or Metropolis–Hastings.  "
    "[default: walk with --start, else uniform]",
)
@click.option(
    "--size",
    type=int,
    metavar="N",
    help=f"Draws, of all chains together.  [default: {DEFAULT_SIZE:,}, or to suit --total-fetches]",
)
@click.option("--distinct", is_flag=True, help="Go on until --size different vertices are drawn.")
@click.option("--seed", default=0, metavar="S", help="The same seed draws the same vertices.")
@click.option("--start", metavar="VERTEX", help="Where walks begin.  [default: uniform vertices]")
@click.option(
    "--frame",
    type=options.INPUT_FILE,
    metavar="FILE",
    help="Draw uniformly from the ids in this file; - is standard input.",
)
@click.option("--frame-encoding", metavar="NAME", help="The text encoding of --frame.")
@click.option("--group-by", metavar="COLUMN", help="Compare the groups in this column of --frame.")
@click.option(
    "--chains",
    type=int,
    metavar="N",
    help=f"Independent chains.  [default: {DEFAULT_CHAINS}, or to suit --total-fetches]",
)
@click.option(
    "--burn-in",
    type=int,
    metavar="N",
    help="Steps that each chain discards.  [default: a fifth of those it keeps, or to suit "
    "--total-fetches]",
)
@click.option(
    "--delta", type=int, metavar="N", help="Take k_hat at this radius, not the proved interval."
)
@options.budget_options(CORE_FETCHES)
@click.option("--summary", type=options.OUTPUT_FILE, help="Write the summary to this file as JSON.")
@options.plot_option("the core distribution with its bands")
@options.cluster_options
@options.output_options
@options.source_options
def command(
    source: str,
    summary: Path | None,
    budget: dict[str, Any],
    output: Output,
    settings: dict[str, Any],
    **flags: Any,
) -> None:
    """Estimate the distribution of core numbers from a sample of vertices.

    Given --total-fetches and no --size, --chains or --burn-in, the study plans itself. It prints
    a summary. With -o or --format, it also writes a row for each draw; where the rows take
    standard output, the summary goes to standard error. To continue a study, run the same command
    again.

    \b
    Example:
      localcore sample examples/lesmis.csv --method walk --start Valjean --seed 1 -o rows.csv
    """
    if str(summary) == "-":
        raise UsageError("--summary takes the name of a file, such as summary.json")
    rows_on_stdout = output.path is None and output.format != "table"
    wants_rows = rows_on_stdout or output.path is not None
    fields = [each.name for each in dataclasses.fields(StudyRow)]
    if flags["group_by"] is None:
        fields.remove("group")
    with output.rows(fields) if wants_rows else contextlib.nullcontext() as writer:

        def write(rows: list[StudyRow]) -> None:
            if writer is not None:
                cells = {name: [getattr(row, name) for row in rows] for name in fields}
                writer.write_columns(cells | {"vertex": list(map(str, cells["vertex"]))})

        study = sample(source, summary=summary, on_rows=write, **flags, **budget, **settings)
    click.echo(str(study), err=rows_on_stdout)
    terminal.report_cost(study.stats, study.extent)
