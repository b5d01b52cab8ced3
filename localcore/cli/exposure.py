"""`localcore exposure`"""

import asyncio
from collections import Counter
from contextlib import aclosing
from pathlib import Path
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.experiment_options import (
    degree_biased_option,
    k_option,
    max_fetches_option,
    p_option,
)
from localcore.cli.output import Output
from localcore.cli.selection import Selection
from localcore.distributed import engine_for
from localcore.experiments import plots
from localcore.experiments.design import ARMS, DEFAULT_TRIALS, KINDS, Design
from localcore.experiments.probabilities import Question, exposure_rows
from localcore.experiments.rows import Exposure
from localcore.output import words
from localcore.records import UNANSWERED, columns


@click.command(context_settings={"show_default": True}, cls=options.Command)
@click.argument("source")
@options.vertex_options
@k_option
@p_option
@click.option(
    "--clusters",
    type=options.INPUT_FILE,
    metavar="FILE|3net|singletons",
    help="A file has the columns vertex and cluster.  [default: 3net]",
)
@click.option("--clusters-encoding", metavar="NAME", help="The text encoding of --clusters.")
@click.option(
    "--kind",
    multiple=True,
    metavar="|".join(KINDS),
    help="Repeat it, or use commas, for several.  [default: all four]",
)
@click.option("--arm", type=click.Choice(ARMS), default="treated", help="Exposure to which arm.")
@click.option(
    "--trials",
    default=DEFAULT_TRIALS,
    metavar="N",
    help="Simulated assignments, where branching costs too much; 0 gives proved bounds.",
)
@click.option("--seed", type=int, metavar="S", help="Fixes the 3-net and the trials.  [default: 0]")
@degree_biased_option
@max_fetches_option
@options.plot_option("histograms of the differences between the kinds")
@options.cluster_options
@options.output_options
@options.source_options
def command(
    source: str,
    vertices: Selection,
    clusters: str | None,
    clusters_encoding: str | None,
    seed: int | None,
    kind: tuple[str, ...],
    degree_biased: bool,
    max_fetches: int | None,
    plot: Path | None,
    client: object,
    output: Output,
    settings: dict[str, Any],
    **flags: Any,
) -> None:
    """Compute the probability that each vertex is exposed when clusters are treated at random.

    A vertex in an arm is exposed to it at level K by degree, if K neighbours are in the arm too;
    pruned, counting only neighbours of degree K or more; by neighbor, if K neighbours are
    degree-exposed; and by core, if it is in the K-core of the arm.

    \b
    Example:
      localcore exposure examples/lesmis.csv Valjean Fantine -k 4 -p 0.5 --clusters singletons
    """
    vertices.require()
    kinds = [name.strip() for names in kind for name in names.split(",")]
    design = Design(seed=seed or 0, **flags)
    question = Question.of(
        design,
        kinds,
        clusters,
        degree_biased,
        max_fetches,
        has_seed=seed is not None,
        encoding=clusters_encoding,
    )
    if plot is not None:
        plots.check(plot, question.kinds)
    asked = None if vertices.everything else list(vertices)
    methods: Counter[str] = Counter()
    to_plot: list[Exposure] = []

    async def run() -> None:
        async with (
            engine_for(source, client, **settings) as graph,
            aclosing(exposure_rows(graph, question, asked)) as chunks,
        ):
            with output.rows(columns(Exposure), {"kind": 8}) as writer:
                async for rows in chunks:
                    writer.write_rows(rows)
                    methods.update(row.method for row in rows)
                    if plot is not None:
                        to_plot.extend(rows)
            done = words.count(methods.total(), "row") + words.tally(methods)
            terminal.report_cost(graph.stats, done)

    asyncio.run(run())
    if plot is not None:
        plots.draw(plot, to_plot, question.design)
    click.get_current_context().exit(int(bool(methods.keys() & UNANSWERED)))
