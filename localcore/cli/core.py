"""`localcore core`"""

import asyncio
import contextlib
import functools
from collections import Counter, defaultdict
from collections.abc import AsyncGenerator, Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import click

from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.cli.parameters import LEVEL, check_outputs
from localcore.cli.queries import Run
from localcore.cli.selection import Selection
from localcore.distributed import engine_for
from localcore.engine.arrays.blocks import Block
from localcore.engine.batch.streams import Vertices
from localcore.engine.engine import Engine
from localcore.engine.fetch.budget import CORE_FETCHES
from localcore.engine.membership import Needs, core_question
from localcore.errors import UsageError
from localcore.records import CoreNumber, Membership
from localcore.sources.protocol import Vertex

_ID = "{id}"


@click.command(cls=options.Command)
@click.argument("source")
@options.vertex_options
@click.option(
    "--at-least",
    type=LEVEL,
    metavar="K|A,B",
    help="Only decide whether each vertex is in the K-core, which is often much cheaper. On a "
    "two-sided graph, A,B asks for A neighbours on the left and B on the right.",
)
@click.option(
    "--certificate",
    type=options.OUTPUT_FILE,
    help="Write the proof, for 'localcore verify'. For several vertices put {id} in the name.",
)
@options.plot_option("the witness of the lower bound; {id} works here too")
@options.budget_options(CORE_FETCHES)
@options.cluster_options
@options.output_options
@options.source_options
def command(
    source: str,
    vertices: Selection,
    at_least: Any,
    certificate: Path | None,
    plot: Path | None,
    budget: dict[str, Any],
    client: object,
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Prove each vertex's core number, or the tightest interval that the budget allows.

    lower <= core number <= upper. SOURCE is a graph file, a database's file or URL, a web address
    with {id} in it, a .toml description of an API, or the name of a preset.

    \b
    Examples:
      localcore core examples/lesmis.csv Valjean Myriel
      localcore core examples/lesmis.csv Valjean Myriel --at-least 5
      localcore core examples/lesmis.csv Valjean --certificate proof.json --plot why.png
      localcore core examples/lesmis.csv --all -o cores.csv
    """
    vertices.require()
    _check_proof_names(vertices, certificate=certificate, plot=plot)
    wants_proofs = certificate is not None or plot is not None
    if wants_proofs and client is not None:
        raise UsageError(
            "a proof is made from lists held in this process; drop --workers or --scheduler, "
            "or ask for the proofs in a second run"
        )
    if wants_proofs and isinstance(at_least, tuple):
        raise UsageError(
            "a pair of thresholds has no proof to write; drop --certificate and --plot"
        )
    answers, question = _Answers(at_least), core_question(at_least=at_least, **budget)

    async def each(graph: Engine, ids: Vertices | None) -> AsyncGenerator[CoreNumber | Block, None]:
        found = (graph.rows if wants_proofs else graph.answers)(question, ids)
        async with contextlib.aclosing(found):
            async for item in found:
                answers.add(item)
                yield item
                if wants_proofs and isinstance(item, CoreNumber):
                    await _write_proofs(graph, item, certificate, plot)

    async def answer() -> Run:
        async with engine_for(source, client, **settings) as graph:
            run = Run(graph, question.record, output)
            await run.each(vertices, lambda ids: each(graph, ids))
            return run

    run = asyncio.run(answer())
    answers.report()
    run.exit()


class _Answers:
    """Counts the rows' answers to `--at-least`, and logs them with the first few ids of each."""

    NAMED = 8

    def __init__(self, level: float | Needs | None) -> None:
        self._level = level
        self._counts: Counter[str] = Counter()
        self._names: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, item: CoreNumber | Membership | Block) -> None:
        def column(name: str) -> Iterable[Any]:
            return item[name] if isinstance(item, dict) else [getattr(item, name)]

        if (level := self._level) is None:
            return
        if isinstance(level, tuple):
            verdicts = column("member")
        else:
            verdicts = map(functools.partial(_reaches, level), column("lower"), column("upper"))
        for vertex, verdict in zip(column("vertex"), verdicts, strict=True):
            answer = {True: "yes", False: "no", None: "undecided"}[verdict]
            self._counts[answer] += 1
            if self._counts[answer] <= self.NAMED:
                self._names[answer].append(str(vertex))

    def report(self) -> None:
        for answer in ("yes", "no", "undecided"):
            if names := ", ".join(self._names[answer]):
                rest = self._counts[answer] - self.NAMED
                more = f" and {rest:,} more" if rest > 0 else ""
                terminal.log.info("in the %s-core? %s: %s%s", self._level, answer, names, more)


def _reaches(level: float, lower: float | None, upper: float | None) -> bool | None:
    if lower is not None and lower >= level:
        return True
    return False if upper is not None and upper < level else None


def _check_proof_names(vertices: Selection, **paths: Path | None) -> None:
    for flag, path in paths.items():
        if str(path) == "-":
            raise UsageError(f"standard output has the rows; give --{flag} a file's name")
        if path is not None and _ID not in path.name and not vertices.is_single():
            raise UsageError(
                f"--{flag} writes a file for each vertex; name one vertex, or put {_ID} in the "
                f"name, as in '{path.stem}-{_ID}{path.suffix}'"
            )


async def _write_proofs(
    graph: Engine, record: CoreNumber, certificate: Path | None, plot: Path | None
) -> None:
    from localcore.proofs import gathering
    from localcore.proofs.files import parse_certificate, write_certificate

    if record.upper is None and not record.lower:
        terminal.log.warning("nothing is proved about %r, so it gets no file", record.vertex)
        return
    certificate, plot = _named_for(record.vertex, certificate), _named_for(record.vertex, plot)
    check_outputs(click.get_current_context(), certificate=certificate, plot=plot)
    proof = await gathering.certificate(graph.session, record.vertex)
    if certificate is not None:
        write_certificate(proof, certificate)
    if plot is not None:
        from localcore.proofs.drawing import plot_witness

        direction, labels = graph.session.abilities.direction, graph.session.labels
        plot_witness(parse_certificate(proof), plot, direction, labels.names)


def _named_for(vertex: Vertex, path: Path | None) -> Path | None:
    """`path` with the id for {id}. It is percent-encoded, so that `../x` stays in the folder."""
    if path is None:
        return None
    name = quote(str(vertex), safe="", errors="backslashreplace")
    if name.startswith("."):
        name = "%2E" + name[1:]
    return path.with_name(path.name.replace(_ID, name or "%"))
