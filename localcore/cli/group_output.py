"""Writing a group of vertices: as rows, as a graph file, or as a picture."""

import contextlib
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.engine.arrays.groups import GroupRows
from localcore.engine.session import Session
from localcore.engine.subgraphs import subgraph_of, with_arcs
from localcore.errors import UsageError
from localcore.estimator import Estimator
from localcore.output.graph_files import WRITERS, Subgraph, write_graph
from localcore.output.group_plots import plot_group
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
    graph: Estimator,
    rows: Sequence[CoreNumber],
    output: Output,
    plot: Path | None,
    *,
    title: str,
    verdict: str,
    is_nearest_first: bool,
) -> None:
    """Say the verdict, write the rows, and draw them if `plot` is given."""
    terminal.log.info("%s", verdict)
    done = terminal.count(len(rows), "vertex", "vertices")
    if output.path and output.format in WRITERS:
        write_graph(subgraph := await _subgraph(graph, list(rows)), output.path, output.format)
        kind = "arc" if subgraph.is_directed else "undirected edge"
        done += f" and {terminal.count(len(subgraph.edges), kind)}"
    elif isinstance(rows, GroupRows):
        with output.rows(columns(CoreNumber, is_web=False)) as writer:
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
    notes = [f"{verdict[0].upper()}{verdict[1:]}."]
    if len(rows) > MOST_DRAWN:
        first = "nearest" if is_nearest_first else "first"
        notes.append(f"Only the {first} {MOST_DRAWN} of its {len(rows):,} vertices are drawn.")
    plot_group(await _subgraph(graph, rows[:MOST_DRAWN]), plot, title, notes, is_nearest_first)


def exit_code(graph: Estimator, starts: Sequence[str]) -> int:
    """1 if none of the vertices that the user named could be read. Other private rows are usual."""
    session = graph.session
    numbers = session.numbers(starts)
    return int(bool(numbers) and all(map(session.state.refusal, numbers)))


def core_name(graph: Estimator, k: int) -> str:
    """Such as "5-core" or "5-out-core"."""
    return f"{k}-{directed(graph, 'core')}"


def directed(graph: Estimator, term: str) -> str:
    """With "out-" or "in-" before it, under those directions."""
    abilities = graph.session.abilities
    return f"{abilities.direction}-{term}" if abilities.is_directed else term


async def _subgraph(graph: Estimator, rows: Sequence[CoreNumber]) -> Subgraph:
    session = graph.session
    subgraph = await subgraph_of(session, rows)
    is_local = not session.abilities.costly or session.state.arrays.whole is not None
    if rows and is_local and not subgraph.is_directed and await _has_arcs(session):
        with contextlib.ExitStack() as stack, contextlib.suppress(UsageError):
            terminal.log.disabled = True  # The first reading has said how the source is understood.
            stack.callback(setattr, terminal.log, "disabled", False)
            return await with_arcs(session, subgraph)
    if subgraph.edges and not subgraph.is_directed and session.abilities.is_two_sided:
        terminal.log.warning(
            "only the cache keeps the arcs' directions, so these edges are undirected; "
            "to keep them, drop --no-cache"
        )
    return subgraph


async def _has_arcs(session: Session) -> bool:
    """Rows of two ids do not say that they are arcs; a file's format may, or the user."""
    if "direction" in (session.settings.options or {}):
        return True
    with contextlib.suppress(UsageError):  # Only a file has a summary.
        return bool((await session.client.summary()).get("says_directed"))
    return False
