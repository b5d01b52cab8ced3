"""`localcore cache`"""

import asyncio
import itertools
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from localcore.cache.folders import cache_folder, using_cache_folder
from localcore.cache.store import delete_memo, list_memos
from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.errors import LocalcoreError
from localcore.estimator import Estimator, session_of

_EDGES_AT_ONCE = 10_000


@dataclass(frozen=True)
class _Entry:
    """A folder that localcore made under `memo/` or `index/`."""

    kind: str
    source: str
    lists: int | None
    values: int | None
    bytes: int
    path: Path


@click.group()
def command() -> None:
    """Inspect, export or clear the cache: indexes of files, and memos of lists and values.

    \b
    Example:
      localcore cache info
    """


@command.command()
@options.cache_dir_option
@options.output_options
def info(cache_dir: Path | None, output: Output) -> None:
    """List what is stored, by source.

    \b
    Example:
      localcore cache info --format csv
    """
    folder = _folder(cache_dir)
    entries = _entries(folder)
    output.write_all(["kind", "source", "lists", "values", "bytes", "path"], entries)
    terminal.log.info("%s in %s", _size(entries), folder)


@command.command()
@click.argument("source")
@options.output_options
@options.adapter_options
def export(source: str, output: Output, settings: dict[str, Any]) -> None:
    """Write the edges that crawls of SOURCE have stored, without a request.

    Repeat the flags that it was read with, such as --direction. Unless CSV or JSONL is asked for,
    a line is two ids with a tab between them.

    \b
    Example:
      localcore cache export 'https://api.example.org/friends/{id}' -o crawl.csv
    """
    if output.format == "table":
        output = Output("plain", output.path)

    async def write() -> int:
        async with _offline(source, settings) as graph:
            edges = session_of(graph).stored_edges()
            with output.rows(["source", "target"]) as writer:
                while batch := list(itertools.islice(edges, _EDGES_AT_ONCE)):
                    writer.write_rows([(str(u), str(v)) for u, v in batch])
                if not writer.count:
                    raise LocalcoreError(
                        "no edges are stored for this source. Only a service's lists are kept: "
                        "see 'localcore cache info', and repeat the flags of the crawl"
                    )
                return writer.count

    terminal.log.info("exported %s", terminal.count(asyncio.run(write()), "edge"))


@command.command()
@click.argument("source", required=False)
@click.option("-y", "--yes", is_flag=True, help="Do not ask before deleting fetched lists.")
@options.quiet_option
@options.adapter_options
def clear(source: str | None, yes: bool, settings: dict[str, Any]) -> None:
    """Delete what is stored for SOURCE, or for every source.

    SOURCE may also be a path that 'cache info' shows. At a terminal, you are asked before lists
    that were fetched from a service are deleted.

    \b
    Example:
      localcore cache clear examples/lesmis.csv
    """
    folder = _folder(settings.get("cache_dir"))
    entries = _entries(folder)
    if source is not None:
        entries = [entry for entry in entries if _is_at(entry, source)]
        if source.lower().endswith(".toml") or not (entries or os.path.isfile(source)):
            asyncio.run(_clear_service(source, settings, yes))
            return
    lists = sum(entry.lists or 0 for entry in entries)
    paid = terminal.count(lists, "fetched list")
    if lists and not yes:
        _confirm(paid)
    for entry in entries:
        delete_memo(entry.path)
    if entries:
        among = f", with {paid}," if lists else ""
        terminal.log.info("deleted %s%s from %s", _size(entries), among, folder)
    else:
        terminal.log.info("nothing to delete in %s", folder)


async def _clear_service(source: str, settings: dict[str, Any], yes: bool) -> None:
    """Only its adapter can tell which memo is a service's: several may share a host."""
    async with _offline(source, settings) as graph:
        session = session_of(graph)
        was_crawled = any(session.stored_edges())
        if was_crawled and not yes:
            _confirm("this source's fetched lists")
        await session.clear()
    if was_crawled:
        terminal.log.info("deleted this source's fetched lists and values")
    else:
        terminal.log.info("no edges were stored for this source; see 'localcore cache info'")


def _confirm(lists: str) -> None:
    question = f"Delete {lists}? 'localcore cache export' can save their edges first"
    if sys.stdin.isatty() and not click.confirm(question, err=True):
        raise LocalcoreError("nothing was deleted")


def _folder(cache_dir: Path | None) -> Path:
    with using_cache_folder(cache_dir):
        return cache_folder()


def _offline(source: str, settings: dict[str, Any]) -> Estimator:
    return Estimator(source, offline=True, **settings)


def _entries(folder: Path) -> list[_Entry]:
    entries = [
        _Entry("memo", memo.source, memo.lists, memo.values, memo.bytes, memo.path)
        for memo in list_memos(folder)
    ]
    for label in folder.glob(f"index/{'[0-9a-f]' * 32}/source"):
        size = sum(file.stat().st_size for file in label.parent.iterdir())
        source = os.fsdecode(label.read_bytes())
        entries.append(_Entry("index", source, None, None, size, label.parent))
    return sorted(entries, key=lambda entry: (entry.source, entry.kind))


def _is_at(entry: _Entry, path: str) -> bool:
    """A file's entries are found by its path, so it need not be indexed, or even still exist."""
    places = [str(entry.path), *filter(os.path.isabs, [entry.source])]
    return os.path.realpath(path) in map(os.path.realpath, places)


def _size(entries: list[_Entry]) -> str:
    size = sum(entry.bytes for entry in entries)
    return f"{size / 1e6:,.1f} MB" if size >= 100_000 else f"{size / 1e3:.0f} kB"
