"""The `localcore` command: a module per subcommand, which parses, calls the library and prints."""

import gc
import os
import sys


def main() -> None:
    """The console entry point."""
    try:
        # Nothing here multiplies large matrices, and a pool of BLAS threads slows numpy's import.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # Imports and lists make many objects and hardly any cycles, so seldom look for those.
        gc.set_threshold(100_000)
        # Once glibc has freed a block this large, it reuses the memory of smaller arrays, instead
        # of returning it to the system and faulting it in again for the next.
        bytes(24 << 20)
        from localcore.cli.group import group

        group.main(prog_name="localcore")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # Spares the last collection as Python exits.
