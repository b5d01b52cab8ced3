"""What the user must settle: which of a file's graphs to read, and whether a short one will do."""

import shlex
from collections.abc import Mapping, Sequence

from localcore.errors import UsageError
from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.rows.options import place_of
from localcore_adapters.rows.weighing import CLOSE


def check_count(file: TextFile, options: ReadOptions, what: str, stated: int, found: int) -> None:
    if found < stated and not options.allow_short:
        raise file.error(
            None,
            f"{stated:,} {what} are declared, but there are {found:,}; it seems cut short, so get "
            "a whole copy, or confirm with --allow-short",
        )


def choose_part(
    file: TextFile, what: str, scores: Mapping[str, float], options: ReadOptions, reading: Reading
) -> str:
    """The sheet, array or list that `table` names, or else the one whose score is clearly best."""
    names = sorted(scores, key=lambda name: -scores[name])
    place = 0 if options.table is None else place_of(options.table, names)
    if place is None:
        raise UsageError(f"{file.name} has no {what} {options.table!r}; give {_flags(names)}")
    close = [name for name in names if scores[name] > scores[names[0]] - CLOSE]
    if options.table is None and close[1:]:
        raise file.error(None, f"more than one {what} could hold the edges; give {_flags(close)}")
    reading.notes.append(f"the {what} {excerpt(names[place])}")
    return names[place]


class Graphs:
    """The graphs that a stream holds side by side. `table` chooses one, by name or by number."""

    def __init__(self, file: TextFile, options: ReadOptions) -> None:
        self._file, self._wanted = file, options.table
        self._names: dict[str, None] = {}
        self._chosen = 0

    def is_wanted(self, name: str = "") -> bool:
        """Whether to read the graph that begins here. Call it once for each graph."""
        number = str(len(self._names) + 1)
        name = name if name and name not in self._names and not name.isdigit() else number
        self._names[name] = None
        is_wanted = (self._wanted or "1") in (name, number)
        self._chosen += is_wanted
        return is_wanted

    def finish(self) -> None:
        if self._wanted is None and len(self._names) > 1:
            problem = f"it holds {len(self._names):,} graphs"
        elif self._wanted is not None and not self._chosen:
            problem = f"it has no graph {excerpt(self._wanted)}"
        else:
            return
        raise self._file.error(None, f"{problem}; choose one with {_flags([*self._names])}")


def _flags(names: Sequence[str]) -> str:
    return " or ".join(f"--table {shlex.quote(name[:200])}" for name in names[:12])
