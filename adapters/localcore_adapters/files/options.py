"""The reading options, checked and in one spelling."""

from dataclasses import dataclass, fields

from localcore.errors import UsageError
from localcore.sources.protocol import Options, check_options
from localcore_adapters.rows.options import RowOptions, switch, table_option

_ROWS = "columns bipartite where"
# Each format, with those options that apply to it and not to all.
FORMATS = {
    "edgelist": f"{_ROWS} header delimiter",
    "matrix": "bipartite header delimiter",
    "incidence": "header delimiter",
    "transposed": "bipartite delimiter",
    "konect": "bipartite delimiter",
    **dict.fromkeys(["sif", "adjlist"], "bipartite header delimiter"),
    **dict.fromkeys(["mtx", "multiline", "dl"], "bipartite"),
    **dict.fromkeys(["dimacs", "metis", "xgmml", "ntriples"], ""),
    **dict.fromkeys(["gml", "graphml", "gexf", "dot", "pajek", "gdf"], "table"),
    **dict.fromkeys(["json", "jsonl"], f"{_ROWS} table"),
    "excel": f"{_ROWS} header table",
    "parquet": _ROWS,
    **dict.fromkeys(["npz", "mat"], f"{_ROWS} table"),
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


@dataclass(frozen=True)
class ReadOptions(RowOptions):
    """With those that only a file takes."""

    input_format: str | None
    delimiter: str | None
    header: bool | None
    comments: bool | None
    encoding: str | None
    table: str | None

    @staticmethod
    def parse(options: Options) -> "ReadOptions":
        check_options(options, (option.name for option in fields(ReadOptions)), "a graph file")
        return ReadOptions(
            **vars(RowOptions.parse(options)),
            input_format=_input_format(options.get("input_format")),
            delimiter=_delimiter(options.get("delimiter")),
            header=switch(options, "header"),
            comments=switch(options, "comments"),
            encoding=_encoding(options.get("encoding")),
            table=table_option(options),
        )

    @property
    def is_volatile(self) -> bool:
        """Whether the same file may give another graph at another time."""
        return self.where is not None and self.where.is_volatile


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


def _encoding(given: object) -> str | None:
    if given is None:
        return None
    from localcore.textfiles.decoding import codec_named

    return codec_named(str(given)).name
