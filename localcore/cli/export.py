"""`localcore cache export`"""

import asyncio
from collections.abc import Iterator
from itertools import islice
from typing import Any

import click

from localcore.cli import group_output, options, terminal
from localcore.cli.output import Output
from localcore.engine.engine import Engine
from localcore.engine.searches.rows import known_rows, load_crawl
from localcore.engine.session import Session
from localcore.engine.subgraphs import crawled_edges, subgraph_of, whole_lists
from localcore.errors import LocalcoreError
from localcore.output import words
from localcore.records import UNREAD_COLUMN, UNREAD_ENDS, UNREAD_SIDES, CoreNumber

_EDGES_AT_ONCE = 65_536


@click.command("export", cls=options.Command)
@click.argument("source")
@group_output.output_options
@options.export_options
def command(source: str, output: Output, settings: dict[str, Any]) -> None:
    """Write the stored edges of a crawl of SOURCE, with no request. Arcs keep their direction.

    Repeat the flags that it was read with, such as --direction. Unless CSV or JSONL is asked for,
    a line is two ids with a tab between them. If some lists are unread, there is a header, and a
    third column says which. With -o FILE.gexf or FILE.graphml, each vertex has its bounds too.

    \b
    Example:
      localcore cache export 'https://api.example.org/friends/{id}' -o crawl.csv
    """
    if not output.is_graph_file:
        output.labels.refuse_for_edges("write a .gexf or .graphml file")

    async def export() -> None:
        async with Engine(source, offline=True, **settings) as graph:
            await _export(graph.session, output)

    asyncio.run(export())


async def _export(session: Session, output: Output) -> None:
    await load_crawl(session)
    whole = whole_lists(session)
    graph, (tails, heads) = session.state.graph, crawled_edges(session)
    if not tails:
        raise LocalcoreError(
            "no edges are stored for this source. Only a service's lists are kept: "
            "see 'localcore cache info', and repeat the flags of the crawl"
        )
    unread = {*tails, *heads} - (whole or set())
    unread_side = None if unread else UNREAD_SIDES.get(session.abilities.direction)
    if output.is_graph_file:
        if whole is None:
            rows = [CoreNumber(graph.ids[v], None, None, None, False, 0, "partial") for v in unread]
            subgraph = (await subgraph_of(session, rows))._replace(whole=set())
        else:
            subgraph = await subgraph_of(session, known_rows(session, None, is_cut_short=True))
        constants = {UNREAD_COLUMN: unread_side} if unread_side else {}
        output.write_graph(subgraph, **constants)
        count, advice = len(subgraph.edges), "use its columns lower and upper"
    else:
        ends = (heads, tails) if session.abilities.direction == "in" else (tails, heads)
        ids = list(map(str, graph.ids))
        columns: dict[str, Iterator[Any]] = {
            "source": map(ids.__getitem__, tails),
            "target": map(ids.__getitem__, heads),
        }
        if graph.is_weighted:
            weights = (graph.weights[v][u] for v, u in zip(*ends, strict=True))
            columns["weight"] = map(graph.as_shown, weights)
        if unread or unread_side:
            columns[UNREAD_COLUMN] = (
                unread_side or UNREAD_ENDS[(u in unread) + 2 * (v in unread)]
                for u, v in zip(tails, heads, strict=True)
            )
        _write_edges(columns, output)
        count, advice = len(tails), "run 'localcore core SOURCE --all --offline'"
    terminal.log.info("exported %s", words.count(count, "edge"))
    if unread and whole is not None:
        terminal.log.warning(
            "the lists of %s of its %s vertices are missing or incomplete, so core numbers "
            "worked out from this export may be too low; for true bounds, %s",
            f"{len(unread):,}",
            f"{len(unread) + len(whole):,}",
            advice,
        )


def _write_edges(columns: dict[str, Iterator[Any]], output: Output) -> None:
    if output.format == "table":
        # Without a header, Gephi would take the third column for more neighbours.
        output = Output("tabs" if len(columns) > 2 else "plain", output.path)
    with output.rows(list(columns)) as writer:
        while True:
            block = {name: [*islice(cells, _EDGES_AT_ONCE)] for name, cells in columns.items()}
            if not block["source"]:
                break
            writer.write_columns(block)
