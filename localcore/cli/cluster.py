"""`localcore cluster`"""

import asyncio
from collections import Counter
from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.experiment_options import degree_biased_option, max_fetches_option
from localcore.cli.output import Output
from localcore.cli.selection import Selection
from localcore.engine.engine import Engine
from localcore.experiments.clustering import Clusterer
from localcore.output import words
from localcore.records import UNANSWERED


@click.command(cls=options.Command)
@click.argument("source")
@options.vertex_options
@click.option("--seed", type=int, required=True, metavar="S", help="Fixes clusters and treatment.")
@degree_biased_option
@click.option("-p", type=float, metavar="P", help="Treat each cluster with this chance.")
@max_fetches_option
@options.output_options
@options.source_options
def command(
    source: str, vertices: Selection, output: Output, settings: dict[str, Any], **flags: Any
) -> None:
    """Cluster a graph into a 3-net, and with -p assign each cluster to an arm.

    Without a VERTEX it clusters the whole graph. Named vertices are worked out from the lists
    around them, and get the same rows. A cluster goes by the id of its centre.

    \b
    Example:
      localcore cluster examples/lesmis.csv --seed 1 -p 0.5 -o assignment.csv
    """
    work = Clusterer(**flags)
    asked = list(vertices) if vertices.names_some else None
    fields = ["vertex", "cluster"] + ["treated"] * (flags["p"] is not None)
    statuses: Counter[str] = Counter()

    async def run() -> None:
        async with Engine(source, **settings) as graph:
            with output.rows(fields) as writer:
                async for rows in work.rows(graph.session, asked):
                    writer.write_rows(rows)
                    statuses.update(row.status for row in rows)
            if work.summary is not None:
                terminal.log.info("%s", work.summary)
            done = words.vertex_count(statuses.total()) + words.other_statuses(statuses)
            terminal.report_cost(graph.stats, done)

    asyncio.run(run())
    if statuses["missing"]:
        terminal.log.warning("%d of the vertices are not in the graph", statuses["missing"])
    click.get_current_context().exit(int(bool(statuses.keys() & UNANSWERED)))
