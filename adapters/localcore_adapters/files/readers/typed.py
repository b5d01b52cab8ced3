"""Choosing the two ends in a table whose columns are known, as in Parquet or a frame."""

from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import layout
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.sample import Sample
from localcore_adapters.rows.weighing import Pair

FIRST_ROWS, STEP = 1000, 20
SAMPLED = [*range(FIRST_ROWS), *range(FIRST_ROWS, (STEP + 1) * FIRST_ROWS, STEP)]
"""The rows to weigh. The first ones of a sorted table would show few values in a column."""


def choose_ends(
    name: str, names: list[str], rows: list[list[str]], options: ReadOptions, reading: Reading
) -> Pair | None:
    """Weighs them as a text file's are, and tells `reading`. None if the table is a matrix."""
    sample = _TypedSample(names, rows)
    if options.columns and {*options.columns} <= {*names}:  # Names may be numbers.
        first, second = (str(names.index(wanted) + 1) for wanted in options.columns)
        options = options._replace(columns=(first, second))
    ranked = layout.rank([sample], options._replace(input_format=None, header=bool(names)), name)
    ranked = [each for each in ranked if each.format in ("edgelist", "matrix")]
    if ranked[0].format == "matrix":
        return None
    layout.explain(ranked, sample, options, reading)
    reading.columns = sample.in_words(ranked[0].columns)
    return ranked[0].columns


class _TypedSample(Sample):
    def __init__(self, names: list[str], rows: list[list[str]]) -> None:
        self.delimiter, self.evidence = ",", {}
        self.names, self.rows = names, rows
        self.top = [names] * bool(names) + rows[:FIRST_ROWS]
        self.width = len(self.top[0])
        self.is_partial = len(rows) > FIRST_ROWS
