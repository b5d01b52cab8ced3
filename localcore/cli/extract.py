"""`localcore extract`"""

import asyncio
import functools
from pathlib import Path
from typing import Any

import click

from localcore.cli import group_output, options, terminal
from localcore.cli.output import Output
from localcore.cli.own_rows import TEXT_SUFFIXES, RowCopier
from localcore.cli.parameters import LEVEL
from localcore.extracting import Core, Level, opened_core
from localcore.output import words
from localcore.records import CoreMember, columns

_MOST_SHELLS, _BANDS = 100, 20
"""With weights, nearly every vertex may have a shell of its own."""


def _output_options(function: options.Function) -> options.Function:
    """With ``--edges``, an output that is named like the source takes the source's own form."""
    command = group_output.output_options(function)

    @functools.wraps(command)
    def with_own_form(format: str | None, output_path: Path | None, **values: Any) -> Any:
        suffix = output_path.suffix.lower() if output_path else ""
        is_like_source = suffix in Path(values["source"].lower()).suffixes
        if values["edges"] and suffix in TEXT_SUFFIXES:
            format = format or "table"
        values["keeps_form"] = is_like_source and format is None
        return command(format=format, output_path=output_path, **values)

    return with_own_form


@click.command(cls=options.Command)
@click.argument("source")
@click.option(
    "-k",
    type=LEVEL,
    metavar="K|A,B",
    help="Which core; or how many neighbours each side's vertices need.  [default: the deepest]",
)
@click.option("--edges", is_flag=True, help="Write the source's own rows that are in the core.")
@options.plot_option("the shells as rings")
@_output_options
@options.source_options
def command(
    source: str,
    k: Level | None,
    edges: bool,
    plot: Path | None,
    output: Output,
    keeps_form: bool,
    settings: dict[str, Any],
) -> None:
    """Cut one core out of a file or a database: its vertices, deepest first, or its rows.

    Each vertex has its core number, its component of that core (1 is the largest), and its onion
    layer. With -o FILE.gexf or FILE.graphml, the vertices and their edges are written together.

    \b
    Examples:
      localcore extract examples/lesmis.csv
      localcore extract examples/lesmis.csv -k 5 --edges -o core.csv
      localcore extract examples/lesmis.csv -k 7 -o core.gexf --plot shells.png
    """

    async def answer() -> None:
        reads_rows = edges and not output.is_graph_file
        async with opened_core(source, k, reads_rows, plot is not None, settings) as core:
            done = await (
                _write_edges(core, output, keeps_form) if reads_rows else _write(core, output)
            )
            _report(core, counts_components=not reads_rows)
            terminal.report_cost(core.session.stats, done)
            if plot is not None:
                core.plot(plot)

    asyncio.run(answer())


async def _write(core: Core, output: Output) -> str:
    done = words.vertex_count(core.arrays.size)
    if output.is_graph_file:
        return output.write_graph(await core.subgraph())
    with output.rows(columns(CoreMember)) as writer:
        for block in core.arrays.blocks():
            writer.write_columns(block)
    return done


async def _write_edges(core: Core, output: Output, keeps_form: bool) -> str:
    with RowCopier(output, keeps_form) as copier:
        if await core.copy_rows(copier.write):
            return words.count(copier.count, "row")
    pairs = await core.pairs()
    width = len(pairs[0]) if pairs else 2 + bool(core.session.abilities.weight)
    output.write_all(["source", "target", "weight"][:width], pairs)
    return words.count(len(pairs), "edge")


def _report(core: Core, counts_components: bool) -> None:
    found, (cores, sizes) = core.arrays, core.arrays.shells()
    is_banded = core.session.abilities.is_weighted and len(cores) > _MOST_SHELLS
    step = -(-len(cores) // _BANDS) if is_banded else 1
    shells = []
    for at in range(0, len(cores), step):
        span = " to ".join(map(str, sorted({cores[at], cores[at : at + step][-1]})))
        shells.append(f"{span}: {sum(sizes[at : at + step]):,}")
    terminal.log.info("vertices by core number: %s", "; ".join(shells) or "none")
    if not found.size:
        deepest = f"; the deepest is the {cores[-1]}-core" if cores else ""
        terminal.log.warning("the %s is empty%s", core.name, deepest)
        return
    parts = [f"{found.size:,} of the {found.whole.size:,} vertices"]
    if found.sides is not None:
        right = int(found.sides[found.is_member].sum())
        parts.append(f"{found.size - right:,} on the left and {right:,} on the right")
    if counts_components:
        parts.append(f"in {words.count(int(found.components.max()), 'component')}")
    terminal.log.info("the %s has %s", core.name, ", ".join(parts))
