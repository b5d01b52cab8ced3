"""`localcore verify`"""

from typing import Any

import click

from localcore.cli import options, terminal
from localcore.cli.output import Output
from localcore.proofs.files import RECORDED_OPTIONS, read_certificate
from localcore.proofs.verification import Verified, verify_with_cost
from localcore.records import columns


@click.command(cls=options.Command)
@click.argument("certificate", type=options.INPUT_FILE)
@click.argument("source", required=False)
@options.output_options
@options.concurrency_option
@options.adapter_options
def command(
    certificate: str,
    source: str | None,
    concurrency: int,
    output: Output,
    settings: dict[str, Any],
) -> None:
    """Check that a certificate's lists imply its bounds.

    With a SOURCE, also read those lists afresh and compare them. A valid certificate gives one
    row; any other gives its first flaw and exit code 1.

    \b
    Example:
      localcore core examples/lesmis.csv Valjean --certificate proof.json
      localcore verify proof.json examples/lesmis.csv
    """
    document = read_certificate(certificate)
    document = document if isinstance(document, dict) else {}
    verified, stats = verify_with_cost(document, source, concurrency=concurrency, **settings)
    output.write_all(columns(Verified), [verified])
    if recorded := [
        f"{name} {document[name]!r:.200}" for name in RECORDED_OPTIONS if name in document
    ]:
        terminal.log.info("the certificate was made with %s", ", ".join(recorded))
    if verified.source_checked:
        terminal.report_cost(stats, "valid, and true to the source")
    else:
        terminal.log.info("valid if its lists are true; add the SOURCE to check those too")
