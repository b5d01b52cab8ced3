"""`localcore index`: build a graph file's index, and say what was read and how."""

import asyncio
from contextlib import aclosing
from typing import Any

import click

from localcore.cache.folders import using_cache_folder
from localcore.cli import options
from localcore.cli.output import Output
from localcore.sources.client import SourceClient
from localcore.sources.protocol import DIRECTED

_FIELDS = (
    *("format", "compression", "encoding", "delimiter", "header", "columns", "direction"),
    *("vertices", "edges", "loops", "repeats", "isolated", "one_way", "notes", "index"),
)


@click.command(cls=options.Command)
@click.argument("source", metavar="FILE")
@options.file_options
@options.output_options
def command(source: str, settings: dict[str, Any], output: Output) -> None:
    """Index a graph file, and say what was read and how.

    The other commands build the index themselves on first use; this one shows how the file was
    understood, its first edges, and other readings that were considered. If the file was misread,
    the flags correct that.

    \b
    Example:
      localcore index examples/lesmis.csv
    """
    summary = asyncio.run(_summary(source, settings))
    summary["notes"] = "; ".join(summary["notes"]) or None
    link = "->" if summary["direction"] in DIRECTED else "--"
    summary["first_edges"] = [f"{u} {link} {v}" for u, v in summary["first_edges"]]
    if output.format == "table":
        rows = [(field, str(summary[field])) for field in _FIELDS if summary[field] is not None]
        rows += [("first_edge", edge) for edge in summary["first_edges"]]
        rows += [("why", summary["why"])] if summary["why"] else []
        rows += [("runner_up", reading) for reading in summary["runners_up"]]
        output.write_all(("file", source), rows)
    else:
        summary |= {
            name: "; ".join(summary[name]) or None for name in ("first_edges", "runners_up")
        }
        fields = "file", *_FIELDS, "first_edges", "why", "runners_up"
        output.write_all(fields, [{"file": source, **summary}])


async def _summary(source: str, settings: dict[str, Any]) -> dict[str, Any]:
    with using_cache_folder(settings.get("cache_dir")):
        client = SourceClient(source, settings["options"])
    async with aclosing(client):
        return await client.summary()
