"""Records with more fields: the labels of their vertex."""

import dataclasses
import functools
import keyword
import re
import unicodedata
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, ClassVar

from localcore.records import from_columns

_NAME_HEADINGS = (
    re.compile(r"(?i)labels?"),
    re.compile(r"(?i)names?|title"),
    re.compile(r"(?i).*(label|name|title|symbol|handle|login)"),
)


class Labelled:
    """A base of the classes that `labelled` makes. Labels take no part in equality."""

    __slots__ = ()
    plain_record: ClassVar[type]
    label_fields: ClassVar[dict[str, str]]
    """For each heading of the labels, the name of its field."""

    def __eq__(self, other: object) -> bool:
        return _plain(self) == _plain(other)

    def __hash__(self) -> int:
        return hash(_plain(self))

    def __reduce__(self) -> tuple[Any, ...]:
        values = _values(self, type(self))
        return _unpickle, (self.plain_record, tuple(self.label_fields), values)


@functools.cache
def labelled(record: type, headings: tuple[str, ...]) -> type:
    """A subclass of `record` with a field for each heading. "Full name" becomes `Full_name`."""
    names = unique(map(_identifier, headings), taken=dir(record) + dir(Labelled))
    return dataclasses.make_dataclass(
        record.__name__,
        [(name, Any, None) for name in names],
        bases=(Labelled, record),
        namespace={"plain_record": record, "label_fields": dict(zip(headings, names, strict=True))},
        eq=False,
        frozen=True,
        slots=True,
    )


def with_labels(
    rows: Sequence[Any], headings: tuple[str, ...], labels: Sequence[Iterable[Any]]
) -> list[Any]:
    """`rows`, which are of one class, with a field for each column of `labels`."""
    record: type = getattr(rows[0], "plain_record", type(rows[0]))
    kind = labelled(record, headings)
    own = [map(attrgetter(field.name), rows) for field in dataclasses.fields(record)]
    return from_columns(kind, len(rows), [*own, *labels])


def labels_of(row: object) -> dict[str, Any]:
    """The row's labels by their headings. A plain record has none."""
    fields = row.label_fields if isinstance(row, Labelled) else {}
    return {heading: getattr(row, name) for heading, name in fields.items()}


def name_heading(headings: Sequence[str]) -> str | None:
    """The heading of the column that holds the vertices' names, if there is one."""
    return next((each for p in _NAME_HEADINGS for each in headings if p.fullmatch(each)), None)


def name_of(row: Any) -> str:
    """What a picture calls the row's vertex: its name among the labels, or else its id."""
    labels = labels_of(row)
    name = labels.get(name_heading(list(labels)) or "")
    return str(row.vertex if name is None else name)


def unique(names: Iterable[str], taken: Iterable[str]) -> list[str]:
    """`names`, with a suffix on those that are taken or repeated: `degree` becomes `degree_2`.

    Letter case is ignored, as it is by DuckDB and Gephi.
    """
    used, found = set(map(str.casefold, taken)), []
    for name in names:
        free, count = name, 1
        while free.casefold() in used:
            free = f"{name}_{(count := count + 1)}"
        used.add(free.casefold())
        found.append(free)
    return found


def _identifier(heading: str) -> str:
    plain = unicodedata.normalize("NFKC", heading)  # As Python reads a name.
    name = "".join(sign if f"a{sign}".isidentifier() else "_" for sign in plain).strip("_")
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"label_{name}"


def _values(row: object, record: type) -> list[Any]:
    return [getattr(row, field.name) for field in dataclasses.fields(record)]


def _plain(row: object) -> object:
    return row.plain_record(*_values(row, row.plain_record)) if isinstance(row, Labelled) else row


def _unpickle(record: type, headings: tuple[str, ...], values: list[Any]) -> Any:
    return labelled(record, headings)(*values)
