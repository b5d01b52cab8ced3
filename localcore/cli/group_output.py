"""What `innermost` and `community` share: writing a group of vertices."""

import dataclasses
from collections.abc import Sequence

from localcore.cli import terminal
from localcore.cli.output import Output
from localcore.estimator import Estimator
from localcore.records import CoreNumber


async def write_group(graph: Estimator, rows: Sequence[CoreNumber], output: Output) -> None:
    output.write_all([field.name for field in dataclasses.fields(CoreNumber)], rows)
    terminal.report_cost(graph.stats, terminal.count(len(rows), "vertex", "vertices"))
