"""Binary files: telling their format, and refusing those that are damaged or unpack too far."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from localcore.errors import LocalcoreError
from localcore.textfiles.text import TextFile

MAX_UNPACKED_BYTES = 4 << 30

_BINARY = {
    "excel": rb"\xd0\xcf\x11\xe0",
    "mat": rb"MATLAB 5\.0 MAT",
    "npz": rb"\x93NUMPY",
    "parquet": rb"PAR1[\x15\0]",
}


def binary_format(path: str) -> str | None:
    """The format that the first bytes show, or None. Opening it as text reports any error."""
    if not os.path.isfile(path):  # A look into a pipe would use up its first bytes.
        return None
    with suppress(OSError), open(path, "rb") as raw:
        start = raw.read(16)
        if not start.startswith(b"PK\x03\x04"):
            return next((name for name, mark in _BINARY.items() if re.match(mark, start)), None)
        import zipfile  # Here, since most files are text and the import is slow.

        with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
            members = zipfile.ZipFile(raw).namelist()
            if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & {*members}:
                return "excel"
            if members and all(member.endswith(".npy") for member in members):
                return "npz"
    return None


def check_unpacked_size(file: TextFile) -> None:
    import zipfile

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
