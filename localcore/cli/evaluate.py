"""`localcore evaluate`"""

from pathlib import Path
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.output.files import check_apart
from localcore.output.plots import FORMATS
from localcore.studies import evaluate


@click.command(context_settings={"show_default": True}, cls=options.Command)
@click.argument("graphs", nargs=-1, required=True, metavar="GRAPH...")
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for the tables and figures.",
)
@click.option("--size", type=int, metavar="N", help="Evaluate a sample.  [default: all vertices]")
@click.option("--seed", default=0, metavar="S", help="Fixes the sample and the queries.")
@click.option(
    "--max-delta", type=int, metavar="N", help="The largest radius.  [default: the diameter]"
)
@click.option(
    "--queries",
    type=int,
    metavar="N",
    help="Vertices on which to count requests; 0 skips that.  [default: 20 to 100]",
)
@click.option("--plot-format", type=click.Choice(FORMATS), default="png", help="Of the figures.")
@options.output_options
@options.adapter_options
def command(
    graphs: tuple[str, ...], out: Path, output: Output, settings: dict[str, Any], **flags: Any
) -> None:
    """Compare k_hat and k_breve with the true core numbers, on graph files or databases.

    Writes every table as CSV and every figure into --out. Prints, for each graph and each radius
    up to 4, the share of vertices that each estimator gets exactly and the mean size of the ball.

    \b
    Example:
      localcore evaluate examples/lesmis.csv --out evaluation
    """
    check_apart(graphs, [output.path])
    tables = evaluate(graphs, out=out, raw_csv=output.raw_csv, **flags, **settings)
    rows = tables.accuracy_rows()
    output.write_all(list(rows[0]), rows)
    terminal.log.info("tables and figures are in %s", out)
