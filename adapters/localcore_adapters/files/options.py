"""The reading options, checked and in one spelling."""

from typing import TYPE_CHECKING, NamedTuple

from localcore.errors import UsageError
from localcore.sources.protocol import Direction, Options, check_options, direction_of, text_id
from localcore_adapters.rows.options import columns_option, switch, table_option

if TYPE_CHECKING:
    from localcore_adapters.rows.conditions import Condition

_ROWS = "columns bipartite skip_zeros where"
# Each format, with those options that apply to it and not to all.
FORMATS = {
    "edgelist": f"{_ROWS} header delimiter",
    "matrix": "bipartite header delimiter",
    "incidence": "header delimiter",
    "transposed": "bipartite delimiter",
    "konect": "bipartite skip_zeros delimiter",
    "mtx": "bipartite skip_zeros",
    "sif": "bipartite header delimiter",
    "adjlist": "bipartite delimiter",
    "multiline": "bipartite",
    "pajek": "skip_zeros table",
    **dict.fromkeys(["dimacs", "metis", "gexf", "xgmml", "ntriples"], ""),
    **dict.fromkeys(["gml", "graphml", "dot"], "table"),
    "gdf": "skip_zeros",
    "dl": "bipartite",
    "json": f"{_ROWS} table",
    "jsonl": _ROWS,
    "excel": f"{_ROWS} header table",
    "parquet": _ROWS,
    **dict.fromkeys(["npz", "mat"], "bipartite table"),
}
_FORMAT_ALIASES = {
    **dict.fromkeys(["csv", "tsv", "snap", "delimited"], "edgelist"),
    "matrixmarket": "mtx",
    "matrix-market": "mtx",
    "npy": "npz",
    "nt": "ntriples",
}
_DELIMITER_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
    "whitespace": " ",
    "brackets": "( )",
}


class ReadOptions(NamedTuple):
    """None leaves the choice to the reader."""

    input_format: str | None
    columns: tuple[str, str] | None
    delimiter: str | None
    header: bool | None
    encoding: str | None
    direction: Direction
    table: str | None
    bipartite: bool | None
    null: tuple[str, ...] | None
    clean_ids: bool | None
    skip_zeros: bool | None
    allow_short: bool | None
    where: "Condition | None"

    @classmethod
    def parse(cls, options: Options) -> "ReadOptions":
        check_options(options, cls._fields, "a graph file")
        columns = columns_option(options)
        return cls(
            _input_format(options.get("input_format")),
            columns and (columns[0].strip(), columns[1].strip()),
            _delimiter(options.get("delimiter")),
            switch(options, "header"),
            _encoding(options.get("encoding")),
            direction_of(options),
            table_option(options),
            switch(options, "bipartite"),
            _null(options.get("null")),
            switch(options, "clean_ids"),
            switch(options, "skip_zeros"),
            switch(options, "allow_short"),
            _where(options),
        )

    @property
    def is_volatile(self) -> bool:
        """Whether the same file may give another graph at another time."""
        return self.where is not None and self.where.is_volatile

    def key(self) -> list[object]:
        """Names an index. Options after the first six count only if given, so old names hold."""
        later = list(self._asdict().items())[6:]
        return [*self[:6], *(pair for pair in later if pair[1] is not None)]


def _where(options: Options) -> "Condition | None":
    if options.get("where") is None:
        return None
    from localcore_adapters.rows.conditions import where_option  # Its patterns slow the start.

    return where_option(options)


def _input_format(given: object) -> str | None:
    if given is None:
        return None
    name = _FORMAT_ALIASES.get(str(given).lower(), str(given).lower())
    if name not in FORMATS:
        raise UsageError(f"{given!r} is not an input format; choose from {', '.join(FORMATS)}")
    return name


def _delimiter(given: object) -> str | None:
    if given is None:
        return None
    delimiter = _DELIMITER_WORDS.get(str(given).lower(), str(given))
    if not 0 < len(delimiter) <= 8 or any(
        sign in '"\r\n\0' or sign.isalnum() for sign in delimiter
    ):
        raise UsageError(
            "--delimiter takes a few signs such as ::, or tab, space, comma, semicolon, pipe or "
            f"brackets; got {given!r}"
        )
    return delimiter


def _null(given: object) -> tuple[str, ...] | None:
    """Empty if the user says that no text marks a missing id."""
    if given is None:
        return None
    marks = given if isinstance(given, list | tuple | set | frozenset) else [given]
    return tuple(sorted({*map(text_id, marks)} - {""}))


def _encoding(given: object) -> str | None:
    if given is None:
        return None
    from localcore.textfiles.decoding import codec_named

    return codec_named(str(given)).name
