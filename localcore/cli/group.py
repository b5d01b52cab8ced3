"""The command group. It loads one command, and turns whatever ends it into an exit code.

A command needs no error handling of its own: it raises `UsageError` (exit 2) or any other
`LocalcoreError` (exit 1), logs to the "localcore" logger and reports through `progress`.
"""

import contextlib
import errno
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from localcore import __version__
from localcore.cli import terminal
from localcore.cli.interrupts import orderly_interrupts
from localcore.errors import LocalcoreError, UsageError
from localcore.sources.secrets import hide_passwords

# The summaries are here and not in the commands, so that `localcore --help` imports no command.
COMMANDS = {
    "core": "Prove core numbers, or the tightest interval within a budget.",
    "approximate": "Give likely core numbers, from a small random sample of lists.",
    "estimate": "Bound core numbers from a neighbourhood of fixed radius.",
    "forecast": "Say what core and approximate would cost, from a few requests.",
    "innermost": "Find the deepest core, from some seeds or in a whole graph.",
    "community": "List the part of a k-core around a vertex.",
    "extract": "Cut a k-core out of a file or database: its vertices, or its rows.",
    "compare": "Tell who rose or fell between two snapshots or sources.",
    "verify": "Check a certificate, alone or against its source.",
    "index": "Index a graph file, and say how it was read.",
    "cache": "Inspect, export or clear the cache.",
    "sample": "Estimate the distribution of core numbers from a sample.",
    "evaluate": "Compare the estimates with the true core numbers.",
    "cluster": "Cluster a graph for a network experiment.",
    "exposure": "Compute exposure probabilities under cluster randomisation.",
    "effect": "Estimate a treatment effect from an experiment's outcomes.",
}

FAILED, WRONG_CALL, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


class _Group(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            import difflib

            near = difflib.get_close_matches(cmd_name, COMMANDS, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            ctx.fail(f"No such command {cmd_name!r}.{hint}")
        command: click.Command = importlib.import_module(f"localcore.cli.{cmd_name}").command
        command.name = cmd_name
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def main(  # type: ignore[override]
        self, args: Sequence[str] | None = None, prog_name: str | None = None, **extra: Any
    ) -> NoReturn:
        with terminal.attached():
            code = self._run(list(sys.argv[1:] if args is None else args), prog_name or "localcore")
        _drop_unwritable_output()
        sys.exit(code)

    def _run(self, args: list[str], prog_name: str) -> int:
        try:
            with orderly_interrupts(), self.make_context(prog_name, args) as ctx:
                self.invoke(ctx)
        except click.exceptions.Exit as stop:
            return stop.exit_code
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            return WRONG_CALL
        except (Exception, KeyboardInterrupt, BaseExceptionGroup) as error:
            return _report(error)
        return 0


def _report(error: BaseException) -> int:
    """Say in one line what ended the run, and return the exit code. A bug keeps its traceback."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    code = FAILED
    match error:
        case KeyboardInterrupt() | click.Abort():
            terminal.say("localcore: interrupted")
            return INTERRUPTED
        case BrokenPipeError():
            return PIPE_CLOSED
        case click.UsageError():
            command = error.ctx.command_path if error.ctx else "localcore"
            message = f"{' '.join(error.format_message().split())} (see '{command} --help')"
            code = WRONG_CALL
        case UsageError():
            message, code = str(error), WRONG_CALL
        case LocalcoreError() | click.ClickException():
            message = str(error)
        case OSError(errno=errno.ENOSPC | errno.EDQUOT):
            message = f"{error.strerror}; free some space and run the command again"
        case OSError(filename=str()):
            message = f"cannot use {error.filename}: {error.strerror}; check the path"
        case MemoryError():
            message = "out of memory; ask for fewer vertices, or set a budget with --max-fetches"
        case _:
            raise error
    terminal.say(f"localcore: error: {hide_passwords(message)}")
    return code


def _drop_unwritable_output() -> None:
    """Point a broken stream at the null device: Python flushes it at exit, and would fail again."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with contextlib.suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@click.group(
    "localcore",
    cls=_Group,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="localcore", message="%(prog)s %(version)s")
def group() -> None:
    """Tell how deep a vertex sits in a graph's k-core structure, without loading the graph.

    A SOURCE is a graph file, a folder of parts, a database's file or URL, a web address with {id}
    in it, a .toml description of an API, or the name of a preset.

    \b
    Example:
      localcore core examples/lesmis.csv Valjean Myriel
    """
