"""Flags that commands share. Each decorator hands the command one argument in place of many.

=================== ========================================================================
`output_options`    ``output``: an `Output`
`source_options`    ``settings``: keywords for `Estimator`
`crawl_options`     ``settings``: only those that name a stored crawl
`export_options`    ``settings``: the same, and ``labels``
`adapter_options`   ``settings``: only ``options`` and ``cache_dir``, for files and services
`file_options`      ``settings``: the same, for graph files alone
`budget_options`    ``budget``: the keywords ``max_fetches`` and ``max_seconds``
`cluster_options`   ``client``: for `engine_for`, or None
`vertex_options`    ``vertices``: a `Selection`; put it below the SOURCE argument
`plot_option`       ``plot``: a checked path, or None
=================== ========================================================================

Give any other file that a command reads the type `INPUT_FILE`, and any that it writes the type
`OUTPUT_FILE`: `output_options` then refuses a call that would overwrite one with the other.
"""

import functools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import click

from localcore.cli import terminal
from localcore.cli.output import Output, format_for
from localcore.cli.parameters import DURATION, POSITIVE, check_outputs
from localcore.cli.parameters import INPUT_FILE as INPUT_FILE
from localcore.cli.parameters import OUTPUT_FILE as OUTPUT_FILE
from localcore.cli.selection import Selection, refuse_expanded_glob, refuse_secrets
from localcore.errors import UsageError
from localcore.sources.labels import Labels

Function: TypeAlias = Callable[..., Any]
Decorator: TypeAlias = Callable[[Function], Function]
Flags: TypeAlias = dict[str, Decorator]

_MOST_WORKERS = 256


def _bundle(argument: str, flags: Flags, build: Function) -> Decorator:
    """Add `flags` to a command, and pass it ``build(**their values)`` as `argument`."""

    def decorate(function: Function) -> Function:
        @functools.wraps(function)
        def bundled(*args: Any, **values: Any) -> Any:
            built = build(**{name: values.pop(name) for name in flags})
            return function(*args, **values, **{argument: built})

        command: Function = bundled
        for flag in reversed(flags.values()):
            command = flag(command)
        return command

    return decorate


def _flag(name: str, help: str, **details: Any) -> Flags:
    return {name[2:].replace("-", "_"): click.option(name, help=help, **details)}


def _switch(name: str, help: str) -> Flags:
    """``--NAME`` and ``--no-NAME``; None if neither is given."""
    return {name.replace("-", "_"): click.option(f"--{name}/--no-{name}", default=None, help=help)}


def _on_quiet(ctx: click.Context, parameter: click.Parameter, quiet: bool) -> None:
    if quiet:
        terminal.be_quiet()


def _on_plot(ctx: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from localcore.output.plots import check_plot

        check_plot(path)
    return path


def _output(format: str | None, output_path: Path | None, raw_csv: bool) -> Output:
    check_outputs(click.get_current_context())
    path = None if str(output_path) == "-" else output_path
    return Output(format or format_for(path), path, raw_csv, _labels())


def _labels() -> Labels:
    """One object for the command: the session fills it in, and the output joins it onto rows."""
    context = click.get_current_context()
    if "labels" not in context.meta:
        path, is_off = context.params.get("labels"), context.params.get("no_labels")
        if is_off and path is not None:
            raise UsageError(
                "--labels adds columns and --no-labels drops them; keep one of the two"
            )
        context.meta["labels"] = Labels(not is_off and path, context.params.get("labels_encoding"))
    labels: Labels = context.meta["labels"]
    return labels


def pairs(given: tuple[str, ...]) -> dict[str, str]:
    """The values of a repeatable KEY=VALUE flag."""
    found = {}
    for pair in given:
        key, equals, value = pair.partition("=")
        if not key or not equals:
            raise UsageError("--option takes KEY=VALUE, such as --option page_size=50")
        found[key.replace("-", "_")] = value
    return found


def _settings(option: tuple[str, ...] = (), **values: Any) -> dict[str, Any]:
    given = {name: value for name, value in values.items() if value not in (None, ())}
    options = {name: given.pop(name) for name in (*_FILE, *_SERVICE) if name in given}
    options |= pairs(option)
    if "no_cache" in given:
        given["cache"] = False if given.pop("no_cache") else given.get("cache_dir", True)
    if "no_labels" in given:
        given = {name: given[name] for name in given.keys() - _LABELS} | {"labels": _labels()}
    return {"options": options, **given}


def _selection(**values: Any) -> Selection:
    refuse_expanded_glob(click.get_current_context().params.get("source") or "", values["named"])
    return Selection(**values)


def _client(workers: int | None, scheduler: str | None) -> object:
    if workers is None:
        return scheduler
    if scheduler is not None:
        raise UsageError(
            "--workers starts a cluster and --scheduler joins one; drop one of the two"
        )
    from localcore.distributed import LocalWorkers

    return LocalWorkers(workers)


quiet_option = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=_on_quiet,
    help="No progress or cost summary; warnings and errors still show.",
)
concurrency_option = click.option(
    "--concurrency",
    type=click.IntRange(min=1),
    default=16,
    show_default=True,
    metavar="N",
    help="The most requests in flight at once.",
)
cache_dir_option = click.option(
    "--cache-dir",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The cache folder.  [default: $LOCALCORE_CACHE, or your user cache]",
)

_FILE: Flags = {
    **_flag(
        "--direction",
        "Which arcs count: one either way (the default), one each way, outgoing, incoming, or "
        "all: in plus out.",
        type=click.Choice(["either", "mutual", "out", "in", "all"]),
    ),
    **_flag("--weight", "Count each edge by its weight in this column.", metavar="COLUMN"),
    **_flag("--columns", "The two endpoint columns of a file or table.", metavar="A,B"),
    **_flag("--input-format", "The file's format, in place of the one detected.", metavar="NAME"),
    **_flag("--delimiter", "What separates the file's columns.", metavar="TEXT"),
    **_switch("header", "Whether the file's first row names its columns."),
    **_switch("comments", "Whether a line such as #tag,b is a comment."),
    **_flag("--encoding", "The file's text encoding.  [default: utf-8]", metavar="NAME"),
    **_flag("--table", "The table, sheet or array that holds the edges.", metavar="NAME"),
    **_flag("--where", "Keep the rows that meet this SQL condition.", metavar="CONDITION"),
    **_flag(
        "--scan",
        "Whether to copy a database's edges to disk in one pass.  [default: auto]",
        type=click.Choice(["auto", "never", "always"]),
    ),
    **_switch("bipartite", "Whether the two columns hold two kinds of id, kept apart as L and R."),
    **_flag("--null", "Text that marks a missing id; repeatable.", multiple=True, metavar="TEXT"),
    **_switch("clean-ids", "Whether 2.0 is 2, and odd spaces in an id are plain ones."),
    **_switch("ignore-case", "Whether ids that differ in letter case are one, in lower case."),
    **_flag("--split", "What separates the ids of a cell that lists several.", metavar="TEXT"),
    **_switch("skip-zeros", "Whether a row whose weight is zero is no edge."),
    **_flag(
        "--allow-short",
        "Accept fewer rows than declared, or part of a crawl.",
        is_flag=True,
        default=None,
    ),
}
_SERVICE: Flags = {
    **_flag("--base-url", "Where a preset's service is hosted.", metavar="URL"),
    **_flag("--user-agent", "The User-Agent header to send.", metavar="TEXT"),
    **_flag("--rate", "The most requests to send in a second.", type=POSITIVE, metavar="N"),
    **_flag("--timeout", "How long to wait for one reply.", type=DURATION),
}
_OTHER = _flag(
    "--option", "Any other option of the adapter; repeatable.", multiple=True, metavar="KEY=VALUE"
)
_SNAPSHOT = _flag("--snapshot", "The crawl of this name or date.", metavar="NAME")
_RUN: Flags = {
    "concurrency": concurrency_option,
    **_flag(
        "--total-fetches",
        "The most requests for the whole run.",
        type=click.IntRange(min=0),
        metavar="N",
    ),
    **_flag("--total-seconds", "The most time for the whole run.", type=DURATION),
    **_flag("--offline", "Send no request: answer from the cache alone.", is_flag=True),
    **_flag("--max-age", "Fetch stored lists again past this age, such as 12h.", type=DURATION),
    **_flag("--refresh", "Fetch every list again, whatever its age.", is_flag=True),
    **_SNAPSHOT,
    **_flag(
        "--no-cache", "Neither use nor store lists, values or a database's copy.", is_flag=True
    ),
}
_CLUSTER: Flags = {
    **_flag(
        "--workers",
        "Share the vertices among N processes on this machine.",
        type=click.IntRange(1, _MOST_WORKERS),
        metavar="N",
    ),
    **_flag("--scheduler", "Share them among a Dask cluster's workers.", metavar="ADDRESS"),
}
_FOLDER: Flags = {"cache_dir": cache_dir_option}
_CRAWL = _SNAPSHOT | _FOLDER | _FILE | _SERVICE | _OTHER
_OUTPUT: Flags = {
    **_flag(
        "--format",
        "How to write rows.  [default: by the suffix of -o, or table]",
        type=click.Choice(["table", "csv", "jsonl"]),
    ),
    "output_path": click.option(
        "-o", "--output", "output_path", type=OUTPUT_FILE, help="Write the rows to this file."
    ),
    **_flag("--raw-csv", "Do not guard cells that a spreadsheet would run.", is_flag=True),
}
_LABELS: Flags = {
    **_flag(
        "--labels",
        "Add this table's columns, such as names, to each vertex. Its ids are in the column "
        "'vertex' or 'id', or else in the first.",
        type=INPUT_FILE,
        metavar="FILE",
    ),
    **_flag("--labels-encoding", "The text encoding of --labels.", metavar="NAME"),
    **_flag("--no-labels", "Leave out the labels that a graph file carries.", is_flag=True),
}
_VERTICES: Flags = {
    "named": click.argument("named", nargs=-1, metavar="[VERTEX]...", callback=refuse_secrets),
    "vertex_file": click.option(
        "--vertices",
        "vertex_file",
        type=INPUT_FILE,
        metavar="FILE",
        help="A file of vertices, one a line; - is standard input.",
    ),
    **_flag("--vertices-encoding", "The text encoding of --vertices.", metavar="NAME"),
    "everything": click.option(
        "--all", "everything", is_flag=True, help="Every vertex of a file or database."
    ),
}

_SECTIONS = {
    "Limits": ["max_fetches", "max_seconds", "total_fetches", "total_seconds"],
    "The kind of core": ["direction", "weight", "bipartite"],
    "Reading a file or a table": list(_FILE),
    "Web APIs": [*_SERVICE, "concurrency"],
    "The cache": [*_RUN, *_FOLDER],
    "Several cores or machines": list(_CLUSTER),
}
"""The sections of --help after the common options. A flag goes in the first that names it."""
_SELDOM_USED = re.compile(r".*_encoding|no_labels|raw_csv|option")


class Command(click.Command):
    """A command whose help groups its flags, with the common ones first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {
            heading: [] for heading in ("Common options", *_SECTIONS, "Other options")
        }
        for parameter in self.get_params(ctx):
            name = parameter.name or ""
            otherwise = "Other options" if _SELDOM_USED.fullmatch(name) else "Common options"
            heading = next((each for each in _SECTIONS if name in _SECTIONS[each]), otherwise)
            if isinstance(parameter, click.Option) and (line := parameter.get_help_record(ctx)):
                sections[heading].append(line)
        for heading, lines in sections.items():
            if lines:
                with formatter.section(heading):
                    formatter.write_dl(lines)


source_options = _bundle(
    "settings", _LABELS | _RUN | _FOLDER | _FILE | _SERVICE | _OTHER, _settings
)
adapter_options = _bundle("settings", _FOLDER | _FILE | _SERVICE | _OTHER, _settings)
crawl_options = _bundle("settings", _CRAWL, _settings)
file_options = _bundle("settings", _FOLDER | _FILE, _settings)
export_options = _bundle("settings", _LABELS | _CRAWL, _settings)
cluster_options = _bundle("client", _CLUSTER, _client)
vertex_options = _bundle("vertices", _VERTICES, _selection)


def output_options(function: Function) -> Function:
    return _bundle("output", _OUTPUT, _output)(quiet_option(function))


def budget_options(default_fetches: int | str, of: str = "one vertex") -> Decorator:
    default = default_fetches if isinstance(default_fetches, str) else f"{default_fetches:,}"
    fetches = _flag(
        "--max-fetches",
        f"The most requests for {of}.  [default: {default} from a service, "
        "unless --total-fetches is given; no limit from a file]",
        type=click.IntRange(min=0),
        metavar="N",
    )
    seconds = _flag("--max-seconds", f"The most time for {of}.", type=DURATION)
    return _bundle("budget", fetches | seconds, dict)


def plot_option(what: str) -> Decorator:
    """``--plot FILE``, to draw `what`."""
    return click.option(
        "--plot", type=OUTPUT_FILE, callback=_on_plot, help=f"Draw {what} (.png, .svg or .pdf)."
    )
