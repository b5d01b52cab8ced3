"""What the readers of binary files share: choosing one of several parts, and refusing damage."""

import shlex
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from localcore.errors import LocalcoreError, UsageError
from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.rows.options import place_of
from localcore_adapters.rows.weighing import CLOSE

MAX_UNPACKED_BYTES = 4 << 30


def choose_part(
    file: TextFile, what: str, scores: Mapping[str, float], options: ReadOptions, reading: Reading
) -> str:
    """The sheet or array that `table` names, or else the one with the best score."""
    names = sorted(scores, key=lambda name: -scores[name])
    place = 0 if options.table is None else place_of(options.table, names)
    if place is None:
        raise UsageError(
            f"{file.name} has no {what} {options.table!r}; give --table one of "
            + ", ".join(map(excerpt, names[:12]))
        )
    close = [name for name in names if scores[name] > scores[names[0]] - CLOSE]
    if options.table is None and close[1:]:
        first, *others = (f"{excerpt(n)} (--table {shlex.quote(n[:80])})" for n in close[:4])
        reading.warnings.append(
            f"the {what} {first} is read, but the edges could be in {' or '.join(others)}"
        )
    reading.notes.append(f"the {what} {excerpt(names[place])}")
    return names[place]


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
    """Libraries let many kinds of error out for a malformed file, a Rust panic among them."""
    try:
        yield
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"
        if isinstance(error, LocalcoreError) or not (is_panic or isinstance(error, Exception)):
            raise
        raise file.error(
            None, f"this is not a valid {kind} file ({str(error)[:200]!r}); get a new copy"
        ) from error
