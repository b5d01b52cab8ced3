"""`localcore cache`"""

import asyncio
import contextlib
import os
import sys
from pathlib import Path
from typing import Any

import click

from localcore.cache import salvage as salvaging
from localcore.cache.folders import cache_folder, delete_folder, using_cache_folder
from localcore.cache.inventory import Entry, list_indexes, list_memos, memo_folders, size_of
from localcore.cache.shelf import Shelf
from localcore.cache.viewers import SALT
from localcore.cli import export, options, terminal
from localcore.cli.output import Output
from localcore.errors import LocalcoreError, UsageError
from localcore.output import words
from localcore.records import timestamp
from localcore.sources import registry
from localcore.sources.client import SourceClient


@click.group()
def command() -> None:
    """Inspect, export, salvage or clear the cache: indexes of files, and memos of lists and values.

    \b
    Example:
      localcore cache info
    """


command.command_class = options.Command
command.add_command(export.command)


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
    output.write_all(
        ["kind", "source", "lists", "values", "bytes", "path", "viewer", "snapshot"], entries
    )
    terminal.log.info("%s in %s", _size(entries), folder)


@command.command()
@click.argument("source")
@options.output_options
@options.adapter_options
def snapshots(source: str, output: Output, settings: dict[str, Any]) -> None:
    """List the crawls of SOURCE, oldest first. A closed one is read offline.

    \b
    Example:
      localcore cache snapshots 'https://api.example.org/friends/{id}'
    """
    shelf = asyncio.run(_shelf(source, settings))
    rows = [
        (
            each.name,
            timestamp(each.first),
            timestamp(each.last),
            each.count_lists(),
            size_of(each.folder),
            shelf.why_closed(each) is not None,
        )
        for each in shelf.snapshots
    ]
    output.write_all(["name", "first", "last", "lists", "bytes", "closed"], rows)
    if not rows:
        terminal.log.info("no crawl is stored for this source; repeat the flags of the crawl")


@command.command()
@click.argument("source", required=False)
@click.option("-y", "--yes", is_flag=True, help="Delete fetched lists without asking.")
@options.quiet_option
@options.crawl_options
def clear(source: str | None, yes: bool, settings: dict[str, Any]) -> None:
    """Delete what is stored for SOURCE, or for every source.

    SOURCE may also be a path that 'cache info' shows. With --snapshot, only that crawl goes. Lists
    that were fetched from a service are deleted only if you say yes, or pass --yes.

    \b
    Example:
      localcore cache clear examples/lesmis.csv
    """
    folder = _folder(settings.get("cache_dir"))
    entries = _entries(folder)
    if "snapshot" in settings:
        if source is None:
            raise UsageError("--snapshot needs the SOURCE that it is a crawl of")
        _clear_service(source, settings, yes)
        return
    if source is not None and registry.is_server(source):
        entries, yes = _clear_server(source, folder, entries), True
    elif source is not None:
        entries = [entry for entry in entries if _is_at(entry, source)]
        if source.lower().endswith(".toml") or not (entries or os.path.isfile(source)):
            _clear_service(source, settings, yes)
            return
    lists = sum(entry.lists or 0 for entry in entries)
    paid = words.count(lists, "fetched list")
    if lists and not yes:
        _confirm(paid)
    for entry in entries:
        delete_folder(entry.path)
    if source is None:
        (folder / SALT).unlink(missing_ok=True)
    if entries:
        among = f", with {paid}," if lists else ""
        terminal.log.info("deleted %s%s from %s", _size(entries), among, folder)
    else:
        terminal.log.info("nothing to delete in %s", folder)


@command.command()
@click.argument("memo", required=False, type=click.Path(exists=True, path_type=Path))
@options.cache_dir_option
def salvage(memo: Path | None, cache_dir: Path | None) -> None:
    """Rebuild each damaged memo from the lists in it that are intact.

    MEMO is one memo's folder, as the error gave it. The damaged file is kept. No other run may be
    using the memo.

    \b
    Example:
      localcore cache salvage
    """
    if memo is not None and not (memo / "cache.db").is_file():
        raise UsageError(f"{memo} is not a memo's folder; leave it out to check them all")
    folders = memo_folders(_folder(cache_dir)) if memo is None else [memo]
    damaged = list(filter(salvaging.is_damaged, folders))
    for folder in damaged:
        lists, aside = salvaging.salvage(folder)
        terminal.log.info("kept %s; the damaged file is in %s", words.count(lists, "list"), aside)
    if not damaged:
        terminal.log.info("no memo is damaged")


def _clear_server(source: str, folder: Path, entries: list[Entry]) -> list[Entry]:
    """Delete a server's copies, without connecting. Returns their entries and its memos'."""
    with using_cache_folder(folder):
        client = SourceClient(source, None)
    client.delete_copies()
    return [entry for entry in entries if entry.source == client.label or not entry.path.exists()]


def _clear_service(source: str, settings: dict[str, Any], yes: bool) -> None:
    shelf = asyncio.run(_shelf(source, settings))
    chosen = [shelf.known(settings["snapshot"])] if "snapshot" in settings else shelf.snapshots
    if not chosen:
        shelf.clear_empty()
        terminal.log.info(
            "nothing to delete for this source; 'localcore cache info' lists the rest"
        )
        return
    lists = {snapshot: snapshot.count_lists() for snapshot in chosen}
    if not yes:
        _confirm(words.count(sum(lists.values()), "fetched list"))
    if "snapshot" not in settings:
        shelf.clear_empty()
    for snapshot, count in lists.items():
        paid = words.count(count, "fetched list")
        if shelf.clear(snapshot):
            terminal.log.info("deleted the snapshot %s, with %s", snapshot.name, paid)
        else:
            terminal.log.info("kept the %s of %s for another direction", paid, snapshot.name)


async def _shelf(source: str, settings: dict[str, Any]) -> Shelf:
    """Opens the adapter for its fingerprint, since several services may share a host."""
    folder = _folder(settings.get("cache_dir"))
    with using_cache_folder(folder):
        client = SourceClient(source, settings["options"])
    async with contextlib.aclosing(client):
        if client.abilities.can_tell_change:  # It has no crawls, and its fingerprint may be costly.
            return Shelf(folder, client.label, client.abilities, None, None)
        shelf = Shelf(folder, client.label, client.abilities, await client.fingerprint(), None)
    shelf.look(offline=True)
    return shelf


def _confirm(lists: str) -> None:
    advice = "'localcore cache export' can save their edges first"
    if not sys.stdin.isatty():
        raise UsageError(f"nothing was deleted: to delete {lists}, pass --yes; {advice}")
    if not click.confirm(f"Delete {lists}? {advice}", err=True):
        raise LocalcoreError("nothing was deleted")


def _folder(cache_dir: Path | None) -> Path:
    with using_cache_folder(cache_dir):
        return cache_folder()


def _entries(folder: Path) -> list[Entry]:
    entries = list_memos(folder) + list_indexes(folder)
    return sorted(entries, key=lambda entry: (entry.source, entry.kind))


def _is_at(entry: Entry, path: str) -> bool:
    """Whether the entry is of the file at `path`, which need not exist any more."""
    places = [str(entry.path), *filter(os.path.isabs, [entry.source])]
    return os.path.realpath(path) in map(os.path.realpath, places)


def _size(entries: list[Entry]) -> str:
    size = sum(entry.bytes for entry in entries)
    return f"{size / 1e6:,.1f} MB" if size >= 100_000 else f"{size / 1e3:.0f} kB"
