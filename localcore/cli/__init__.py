"""The `localcore` command: a module per subcommand, which parses, calls the library and prints."""

import gc
import os
import sys


def main() -> None:
    """The console entry point."""
    try:
        # Nothing here multiplies large matrices, and a pool of BLAS threads slows numpy's import.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # A run makes many objects and few cycles, so the garbage collector can run seldom.
        gc.set_threshold(100_000)
        # Freeing one large block raises glibc's mmap threshold. Smaller arrays then reuse freed
        # memory, which is faster than asking the system for it each time.
        bytes(24 << 20)
        from localcore.cli.group import group

        group.main(prog_name="localcore")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # Python then skips these objects in its collection at exit.
