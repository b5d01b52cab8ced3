"""The files that a path names: one file, or the parts in a folder or under a glob."""

import glob
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from localcore.errors import SourceError
from localcore.sources.paths import is_glob
from localcore_adapters.file_stamps import short_hash, stamp

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_NOT_PLAIN_PARTS = {
    "_temporary": "a job is still writing it, or failed; wait, or delete _temporary",
    **dict.fromkeys(
        ["_delta_log", ".hoodie"],
        "it is a Delta or Hudi table, whose files also hold deleted rows; export it as Parquet",
    ),
}


class Part(NamedTuple):
    path: str
    name: str
    """For messages."""
    status: os.stat_result
    partition: dict[str, str]
    """What the folders above it say of all its rows, as ``year=2020`` does; "" for no value."""


def find_parts(path: str, name: str) -> list[Part]:
    """The parts in the order of their paths. Refuses a path that has none."""
    try:
        if not is_glob(path) and not stat.S_ISDIR((status := os.stat(path)).st_mode):
            if not stat.S_ISREG(status.st_mode):
                raise _Refused(
                    "it is a pipe or a device, and an index needs a file; save it as one"
                )
            return [Part(path, name, status, {})]
        return _parts(path)
    except _Refused as refusal:
        problem = str(refusal)
    except FileNotFoundError:
        problem = "there is no such file; check the path"
    except (OSError, ValueError) as error:
        problem = f"{getattr(error, 'strerror', error)}; check the path and its permissions"
    raise SourceError(f"cannot read {name}: {problem}", fatal=True)


def state_of(parts: list[Part]) -> str:
    """Changes when a part is edited, added, moved or removed."""
    if len(parts) == 1 and not parts[0].partition:
        return stamp(parts[0].status)
    return short_hash(ascii([(part.path, stamp(part.status)) for part in parts]))


class _Refused(Exception):
    pass


def _parts(source: str) -> list[Part]:
    if is_glob(source):
        matches = {Path(match) for match in glob.iglob(source, recursive=True)}
        # Under ** a folder's files are matches themselves.
        matches = {m for m in matches if _is_data(m) and not ("**" in source and m.is_dir())}
        paths = {path for match in matches for path in _files(match)}
    else:
        paths = set(_files(Path(source)))
    for folder in {*map(_table_folder, {path.parent for path in paths})}:
        _check_is_plain(folder)
    statuses = {path: path.stat() for path in sorted(paths)}
    parts = [
        Part(str(path), _shown(path), status, _partition(path))
        for path, status in statuses.items()
        if stat.S_ISREG(status.st_mode) and status.st_size
    ]
    if not parts:
        what = (
            "no data file matches this glob" if is_glob(source) else "the folder has no data file"
        )
        raise _Refused(f"{what}; check the path")
    if other := next((p for p in parts if _suffix(p.path) != _suffix(parts[0].path)), None):
        raise _Refused(
            f"{parts[0].name} and {other.name} are not parts of one table; name one file, or "
            "give a quoted glob such as 'FOLDER/*.csv'"
        )
    return parts


def _files(path: Path) -> Iterator[Path]:
    """The data files under `path`. A folder there that is no partition is refused at once."""
    if not path.is_dir():
        yield path
        return
    _check_is_plain(path)
    for entry in filter(_is_data, path.iterdir()):
        if "=" not in entry.name and entry.is_dir():
            raise _Refused(
                f"it holds the folder {entry.name}, which is no partition such as year=2020; name "
                "one file, or give a quoted glob such as 'FOLDER/**/*.parquet'"
            )
        yield from _files(entry)


def _table_folder(folder: Path) -> Path:
    """The folder above the partitions, and above a job's unfinished parts."""
    if "_temporary" in folder.parts:
        return Path(*folder.parts[: folder.parts.index("_temporary")])
    return next(above for above in (folder, *folder.parents) if "=" not in above.name)


def _check_is_plain(folder: Path) -> None:
    for mark, problem in _NOT_PLAIN_PARTS.items():
        if (folder / mark).is_dir():
            raise _Refused(problem)


def _is_data(path: Path) -> bool:
    """False for the _SUCCESS and checksums that Spark leaves beside its parts."""
    return not path.name.startswith((".", "_")) or (path.name[0] == "_" and "=" in path.name)


def _suffix(path: str) -> str:
    bare = re.sub(r"\.(gz|bz2|xz|zst|zip)$", "", path.lower())
    return os.path.splitext(bare)[1].rstrip("0123456789")


def _shown(path: Path) -> str:
    return str(path.relative_to(here) if path.is_relative_to(here := Path.cwd()) else path)


def _partition(path: Path) -> dict[str, str]:
    pairs = (folder.split("=", 1) for folder in path.parent.parts if "=" in folder[1:])
    return {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, value in pairs}
