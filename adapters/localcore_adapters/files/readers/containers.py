"""What the readers of binary files share: refusing damage, and files that unpack too far."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from localcore.errors import LocalcoreError
from localcore.textfiles.text import TextFile

MAX_UNPACKED_BYTES = 4 << 30


def check_unpacked_size(file: TextFile) -> None:
    with damaged(file, "zip"):
        if zipfile.is_zipfile(file.path):
            with zipfile.ZipFile(file.path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise file.error(
                        None,
                        f"it unpacks to over {MAX_UNPACKED_BYTES >> 30} GiB, the limit; "
                        "export the edges as CSV",
                    )


@contextmanager
def damaged(file: TextFile, kind: str) -> Iterator[None]:
    """Turn any error of a library, a Rust panic included, into the refusal of a malformed file."""
    try:
        yield
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"
        if isinstance(error, LocalcoreError) or not (is_panic or isinstance(error, Exception)):
            raise
        raise file.error(
            None, f"this is not a valid {kind} file ({str(error)[:200]!r}); get a new copy"
        ) from error
