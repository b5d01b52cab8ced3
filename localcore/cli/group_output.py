"""Writing a group of vertices: as rows, as a graph file, or as a picture."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.engine.arrays.groups import GroupRows
from localcore.engine.engine import Engine
from localcore.engine.subgraphs import true_subgraph
from localcore.output import words
from localcore.output.graph_files import WRITERS
from localcore.output.group_plots import plot_group
from localcore.output.groups import Caption
from localcore.output.networks import MOST_DRAWN
from localcore.records import CoreNumber, columns


def output_options(function: options.Function) -> options.Function:
    """The usual output flags, where ``-o`` may also name a graph file."""
    command = options.output_options(function)

    @functools.wraps(command)
    def with_graph_files(format: str | None, output_path: Path | None, **values: Any) -> Any:
        suffix = output_path.suffix.lower()[1:] if output_path else ""
        format = format or (suffix if suffix in WRITERS else None)
        return command(format=format, output_path=output_path, **values)

    return with_graph_files


async def report_group(
    graph: Engine,
    rows: Sequence[CoreNumber],
    output: Output,
    plot: Path | None,
    caption: Caption,
) -> None:
    """Log the caption's verdict, write the rows, and draw them if `plot` is given."""
    terminal.log.info("%s", caption.verdict)
    done = words.vertex_count(len(rows))
    if output.is_graph_file:
        done = output.write_graph(await true_subgraph(graph.session, list(rows)))
    elif isinstance(rows, GroupRows):
        with output.rows(columns(CoreNumber)) as writer:
            for block in rows.blocks():
                writer.write_columns(block)
    else:
        output.write_all(columns(CoreNumber, graph.session.abilities.is_web), rows)
    terminal.report_cost(graph.stats, done)
    if plot is None:
        return
    if not rows:
        terminal.log.warning("there is no vertex to draw, so %s is not written", plot)
        return
    drawn = await true_subgraph(graph.session, graph.session.labels.join(rows[:MOST_DRAWN]))
    plot_group(drawn.rows, len(rows), drawn.edges, drawn.is_directed, caption, plot)


def exit_code(graph: Engine, starts: Sequence[str]) -> int:
    """1 if the user named vertices and none could be read. A private member is no failure."""
    session = graph.session
    numbers = session.numbers(starts)
    return int(bool(numbers) and all(map(session.state.refusal, numbers)))
