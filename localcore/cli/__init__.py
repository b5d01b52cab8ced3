"""The `localcore` command: a module per subcommand, which parses, calls the library and prints."""

import os
import sys


def main() -> None:
    """The console entry point."""
    try:
        # Nothing here multiplies large matrices, and a pool of BLAS threads slows numpy's import.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        from localcore.cli.group import group

        group.main(prog_name="localcore")
    except KeyboardInterrupt:
        sys.exit(130)
