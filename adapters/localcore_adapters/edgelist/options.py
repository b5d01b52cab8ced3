"""The reading options, checked and in one spelling."""

import codecs
from collections.abc import Sequence
from typing import NamedTuple

from localcore.errors import UsageError
from localcore.sources.protocol import Direction, Options, check_options, direction_of, text_id

FORMATS = (
    "edgelist",
    "konect",
    "mtx",
    "sif",
    "adjlist",
    "pajek",
    "dimacs",
    "metis",
    "gml",
    "graphml",
    "gexf",
)
_FORMAT_ALIASES = {
    **dict.fromkeys(["csv", "tsv", "snap", "delimited"], "edgelist"),
    "matrixmarket": "mtx",
    "matrix-market": "mtx",
}
_DELIMITER_WORDS = {
    "tab": "\t",
    "\\t": "\t",
    "comma": ",",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
    "whitespace": " ",
}


class ReadOptions(NamedTuple):
    """None leaves the choice to the reader."""

    input_format: str | None
    columns: tuple[str, str] | None
    delimiter: str | None
    header: bool | None
    encoding: str | None
    direction: Direction

    @classmethod
    def parse(cls, options: Options) -> "ReadOptions":
        check_options(options, cls._fields, "a graph file")
        header = options.get("header")
        if header not in (None, True, False):
            raise UsageError(f"header is True or False, not {header!r}")
        return cls(
            _input_format(options.get("input_format")),
            _columns(options.get("columns")),
            _delimiter(options.get("delimiter")),
            None if header is None else bool(header),
            _encoding(options.get("encoding")),
            direction_of(options),
        )


def _input_format(given: object) -> str | None:
    if given is None:
        return None
    name = _FORMAT_ALIASES.get(str(given).lower(), str(given).lower())
    if name not in FORMATS:
        raise UsageError(f"{given!r} is not an input format; choose from {', '.join(FORMATS)}")
    return name


def _columns(given: object) -> tuple[str, str] | None:
    if given is None:
        return None
    parts = given.split(",") if isinstance(given, str) else given
    if isinstance(parts, Sequence) and len(parts) == 2:
        first, second = (text_id(part).strip() for part in parts)
        if first and second and first != second:
            return first, second
    raise UsageError(
        f"--columns takes two different names or numbers, like source,target or 2,3; got {given!r}"
    )


def _delimiter(given: object) -> str | None:
    if given is None:
        return None
    delimiter = _DELIMITER_WORDS.get(str(given).lower(), str(given))
    if len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum():
        raise UsageError(
            f"--delimiter takes one sign, or tab, space, comma, semicolon or pipe; got {given!r}"
        )
    return delimiter


def _encoding(given: object) -> str | None:
    if given is None:
        return None
    try:
        " ".encode(str(given))  # Also refuses codecs that are not for text, such as zip.
        return codecs.lookup(str(given)).name
    except (LookupError, ValueError):
        raise UsageError(
            f"{given!r} is not an encoding; try utf-8, utf-16, cp1252 or another of Python's"
        ) from None
