"""How results show themselves: as text, as HTML in a notebook, and as a picture."""

from __future__ import annotations

import dataclasses
import html
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, SupportsIndex, TypeAlias, TypeVar, overload

from localcore.output import formats
from localcore.output.labelled import Labelled
from localcore.output.printable import label, printable
from localcore.output.words import count, tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from localcore.output.plots import Target

R = TypeVar("R")

_ALL_SHOWN, _FIRST_SHOWN = 20, 10
_LONGEST_ID = 100
_COUNTED_FIELDS = "status", "method"


class Grid(NamedTuple):
    """A small table, as its headings and its rows."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def lines(self, format: formats.Format) -> list[str]:
        return format.lines(list(zip(*self.rows, strict=True)), first=True)


Part: TypeAlias = str | Grid


class Result:
    """The base of every result that shows itself.

    A subclass gives `_parts`, the lines and tables of its summary, and `_draw`.
    """

    __slots__ = ()

    def plot(self, path: Target = None) -> Figure:
        """Draw the result. This needs the extra ``studies``.

        Parameters
        ----------
        path
            A ``.png``, ``.svg`` or ``.pdf`` file in which to save the picture too.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it when it ends a cell.
        """
        from localcore.output.plots import check_plot

        check_plot(path)
        return self._draw(path)

    def __repr__(self) -> str:
        lines: list[str] = []
        for part in self._parts():
            if isinstance(part, Grid):
                lines += part.lines(formats.Table(part.headings, {}))
            else:
                lines.append(printable(part))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        # With these classes, MathJax 2 and 3 leave `$x$` as it is.
        lines = ['<div class="tex2jax_ignore mathjax_ignore">']
        for part in self._parts():
            if isinstance(part, Grid):
                lines += ["<table>", *part.lines(formats.Html(part.headings)), "</table>"]
            elif part:
                lines.append(f"<div>{html.escape(printable(part))}</div>")
        return "\n".join([*lines, "</div>"])

    def _parts(self) -> list[Part]:
        raise NotImplementedError

    def _draw(self, path: Target) -> Figure:
        raise NotImplementedError


class Rows(Result, list[R]):
    """A list of records that shows itself as a table, and has `plot`.

    It is a `list` in every other way. A slice is again `Rows`, and ``Rows(records)`` wraps any
    other list, such as a sorted one. ``pandas.DataFrame(rows)`` and ``polars.DataFrame(rows)``
    have a column for each field.

    Examples
    --------
    >>> rows = localcore.core_numbers("examples/lesmis.csv", ["Valjean", "Myriel"])
    >>> rows[0].lower
    8
    >>> figure = rows.plot("cores.png")
    """

    @overload
    def __getitem__(self, at: SupportsIndex) -> R: ...
    @overload
    def __getitem__(self, at: slice) -> Rows[R]: ...
    def __getitem__(self, at: Any) -> Any:
        found = list.__getitem__(self, at)
        return self._slice(found) if isinstance(at, slice) else found

    def _slice(self, rows: list[R]) -> Rows[R]:
        return Rows(rows)

    def _parts(self) -> list[Part]:
        shown = list(self if len(self) <= _ALL_SHOWN else self[:_FIRST_SHOWN])
        rest = [f"... and {len(self) - len(shown):,} more"] * (len(shown) < len(self))
        return [*self._summary(), *([grid_of(shown)] if shown else []), *rest]

    def _summary(self) -> list[str]:
        """The lines above the table."""
        return [count(len(self), "row") + self._statuses()]

    def _statuses(self) -> str:
        """The table shows only the first rows, so the summary counts the statuses of all."""
        for field in _COUNTED_FIELDS if self else ():
            if hasattr(self[0], field):
                counts = Counter(getattr(row, field, "other") for row in self)
                return "" if counts.keys() == {"ok"} else tally(counts)
        return ""

    def _draw(self, path: Target) -> Figure:
        from localcore.output.row_plots import plot_rows

        return plot_rows(self, path)


def grid_of(rows: Sequence[Any]) -> Grid:
    """Records, dicts or edges as a table. Labels follow the id; an empty `as_of` is left out."""
    first, is_alike = rows[0], len(set(map(type, rows))) == 1
    if is_alike and isinstance(first, dict):
        return Grid(list(map(str, first)), [list(map(row.get, first)) for row in rows])
    if is_alike and hasattr(first, "_fields"):
        return Grid(first._fields, [list(_cells(row, first._fields)) for row in rows])
    if is_alike and type(first) is tuple and {*map(len, rows)} in ({2}, {3}):
        edges = [(str(u), str(v), *weight) for u, v, *weight in rows]
        return Grid(["source", "target", "weight"][: len(first)], edges)
    if not (is_alike and dataclasses.is_dataclass(first)):
        return Grid(["item"], [[label(repr(row), _LONGEST_ID)] for row in rows])
    labels: list[str] = list(first.label_fields.values()) if isinstance(first, Labelled) else []
    own = [field.name for field in dataclasses.fields(first) if field.name not in labels]
    if "as_of" in own and not any(row.as_of for row in rows):
        own.remove("as_of")
    fields = [own[0], *labels, *own[1:]]
    return Grid(fields, [list(_cells(row, fields)) for row in rows])


def _cells(row: object, fields: Iterable[str]) -> Iterable[Any]:
    """An id is text even if it is a number, so that it is neither rounded nor right-aligned."""
    for field in fields:
        value = getattr(row, field)
        if isinstance(value, str) or (field in ("vertex", "cluster") and value is not None):
            value = label(value, _LONGEST_ID)
        yield value
