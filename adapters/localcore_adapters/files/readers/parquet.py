"""Parquet, through DuckDB: the wanted columns of each part, a range of rows at a time."""

import dataclasses
import functools
import glob
import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.errors import SourceError
from localcore.output.progress import Advance
from localcore.sources.rows import Rows
from localcore.textfiles import containers
from localcore.textfiles.text import MAX_ID_CHARACTERS, TextFile, excerpt
from localcore.textfiles.values import EXACT_FLOATS
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import Part
from localcore_adapters.files.readers import layout
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.table import read_rows
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.index.ids import Ids
from localcore_adapters.rows import duck, ends
from localcore_adapters.rows.batches import Batch, Cells, batch_of
from localcore_adapters.rows.conditions import Condition
from localcore_adapters.rows.filtering import partition_columns
from localcore_adapters.rows.table import SAMPLE_ROWS, SAMPLE_STEP, SAMPLED, Table

NUMBERS_AT_ONCE, TEXTS_AT_ONCE = 1 << 19, 1 << 17
_NUMBER = re.compile(r"U?(TINY|SMALL|BIG)INT|U?INTEGER|FLOAT|DOUBLE")
_PLAIN = re.compile(f"{_NUMBER.pattern}|BOOLEAN")
_NESTED = re.compile(r".*\]|(STRUCT|MAP)\(.*", re.DOTALL)


def read(
    parts: list[Part], name: str, options: ReadOptions, reading: Reading, advance: Advance
) -> Iterator[Batch | Chunk]:
    with duck.connection(part.path for part in parts) as database:
        constants = partition_columns([part.partition for part in parts])
        files = [_File(database, *each) for each in zip(parts, constants, strict=True)]
        # A key that is the same for all rows is of use only to `where`.
        keys = {key for key in constants[0] if len({found[key] for found in constants}) == 1}
        names = [name for name in files[0].types if name in files[0].own or name not in keys]
        table = Table(name, names, [], sum(file.size for file in files) <= SAMPLE_ROWS)
        for file in files:
            if len(table.sample) < SAMPLE_ROWS:
                table.sample += file.sample(names)
        if not table.sample:
            return
        best = layout.choose(ends.candidates(table, options), options, reading)
        if best.shape == "matrix":
            cells = itertools.chain([names], *(file.rows(names) for file in files))
            yield from read_rows(name, cells, dataclasses.replace(options, header=True), reading)
            reading.header = None
            return
        rules = reading.pipeline.judge(table, best.columns)
        wanted = [names[place] for place in (*rules.ends, rules.weight) if place is not None]
        for file in files:
            for batch in file.batches(wanted, options.where, [*files[0].types]):
                yield batch
                advance(file.part.status.st_size * len(batch.ends.numbers) / 2 / file.size)


class _File:
    """`own` is the columns that it stores; `types` also has those that its folders give."""

    def __init__(self, database: Any, part: Part, constants: Mapping[str, str]) -> None:
        self._database, self.part = database, part
        path = duck.literal(glob.escape(part.path))
        self._scan = f"read_parquet({path}, hive_partitioning = false)"
        self.own = self._described(self._scan)
        stored = {name.casefold() for name in self.own}
        self._columns = "*" + "".join(
            f", {sql} AS {duck.identifier(key)}"
            for key, sql in constants.items()
            if key.casefold() not in stored
        )
        self.types = self._described(self._range(0, 0)) if constants else self.own
        with self._reading():
            [(self.size,)] = database.execute(f"SELECT count(*) FROM {self._scan}").fetchall()

    def error(self, problem: str) -> SourceError:
        return SourceError(f"{self.part.name}: {problem}", fatal=True)

    def sample(self, names: list[str]) -> list[list[str]]:
        cells = ", ".join(f"left({self._text(name)}, 200)" for name in names)
        rows = self._range(0, SAMPLED[-1] + 1)
        row = "(row_number() OVER () - 1)"
        numbered = f"(FROM {rows} QUALIFY {row} < {SAMPLE_ROWS} OR {row} % {SAMPLE_STEP} = 0)"
        with self._reading():
            return [
                *map(list, self._database.execute(f"SELECT {cells} FROM {numbered}").fetchall())
            ]

    def rows(self, names: list[str]) -> Iterator[list[str]]:
        query = f"SELECT {', '.join(map(self._text, names))} FROM {self._range(0, self.size)}"
        with self._reading():
            result = self._database.execute(query)
            while batch := result.fetchmany(1000):
                yield from map(list, batch)

    def batches(
        self, names: list[str], where: Condition | None, copied: list[str]
    ) -> Iterator[Batch]:
        """`names` are those of the two ends, and perhaps of the weight. Own rows have `copied`."""
        for name in names[:2]:
            if _NESTED.fullmatch(self._type(name)):
                raise self.error(
                    f"the column {excerpt(name)} holds lists or records, not ids; explode it to "
                    "a row for each edge, or give --columns"
                )
        are_numbers = all(_NUMBER.fullmatch(self._type(name)) for name in names)
        count = NUMBERS_AT_ONCE if are_numbers else TEXTS_AT_ONCE
        with self._reading(), duck.applying(where, self.part.name, list(self.types)):
            if where:  # There it can have no aggregate or window, which would see one range only.
                self._database.execute(f"FROM {self._range(0, 0)} WHERE {where.sql}")
            for start in range(0, self.size, count):
                rows = self._range(start, count)
                tails, heads, *weights = (self._cells(name, rows) for name in names)
                kept = where and self._array(
                    f"CASE WHEN {where.sql} THEN true ELSE false END", rows
                )
                batch = batch_of(tails, heads, weights[0] if weights else None, kept)
                yield batch._replace(own_rows=functools.partial(self._own_rows, copied, rows))

    def _own_rows(self, names: list[str], rows: str, wanted: NDArray[np.bool_]) -> Rows:
        bits = f"unhex('{np.packbits(wanted).tobytes().hex()}')::BIT"
        query = f"FROM {rows} QUALIFY get_bit({bits}, (row_number() OVER () - 1)::INTEGER) = 1"

        def columns() -> list[Any]:
            cells = (
                name if _PLAIN.fullmatch(kind) else f"{name}::VARCHAR"
                for name, kind in zip(
                    map(duck.identifier, names), map(self._type, names), strict=True
                )
            )
            found = self._database.execute(f"SELECT {', '.join(cells)} {query}").fetchall()
            return [*zip(*found, strict=True)] or [()] * len(names)

        listed = ", ".join(map(duck.identifier, self.types))
        return Rows(names, int(np.count_nonzero(wanted)), columns, query=f"SELECT {listed} {query}")

    def _array(self, value: str, rows: str) -> NDArray[Any]:
        found = self._database.execute(f"SELECT {value} AS cells FROM {rows}").fetchnumpy()
        cells: NDArray[Any] = found["cells"]
        return cells

    def _cells(self, name: str, rows: str) -> Cells:
        """A column of `rows`. Text comes as one run of bytes, which is several times quicker."""
        if _NUMBER.fullmatch(self._type(name)):
            return self._array(duck.identifier(name), rows)
        query = f"SELECT encode(string_agg({self._text(name)} || chr(0), '')), count(*) FROM {rows}"
        [(data, count)] = self._database.execute(query).fetchall()
        stops = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)
        if len(stops) != count:
            raise self.error("an id has a NUL character; remove it, or give --columns")
        starts = np.concatenate([[0], stops[:-1] + 1])
        for at in np.flatnonzero(stops - starts > MAX_ID_CHARACTERS):
            if len(data[starts[at] : stops[at]].decode()) > MAX_ID_CHARACTERS:
                raise self.error(
                    f"an id is longer than {MAX_ID_CHARACTERS:,} characters, the limit; "
                    "give --columns"
                )
        return Ids.from_spans(data, starts, stops)

    def _text(self, name: str) -> str:
        """SQL for the cell as `values.spelling` would give it."""
        cell, kind = duck.identifier(name), self._type(name)
        text = f"{cell}::VARCHAR"
        if kind in ("FLOAT", "DOUBLE") or re.fullmatch(r"DECIMAL\([\d,]+\)", kind):
            is_exact = "true" if kind.startswith("DECIMAL") else f"abs({cell}) < {EXACT_FLOATS}"
            whole = f"if({cell} = trunc({cell}) AND {is_exact}, {cell}::HUGEINT::VARCHAR, {text})"
            text = f"if(isnan({cell}), NULL, {whole})"
        return f"coalesce({text}, '')"

    def _type(self, name: str) -> str:
        if name not in self.types:
            raise self.error(
                f"it lacks the column {excerpt(name)} of the first part; give a quoted glob that "
                "leaves it out"
            )
        return self.types[name]

    def _range(self, start: int, count: int) -> str:
        """SQL for `count` rows. DuckDB seeks by file_row_number, unless a column has that name."""
        if "file_row_number" in self.own:
            return f"(SELECT {self._columns} FROM {self._scan} LIMIT {count} OFFSET {start})"
        numbered = self._scan.removesuffix(")") + ", file_row_number = true)"
        columns = self._columns.replace("*", "* EXCLUDE (file_row_number)", 1)
        within = f"file_row_number >= {start} AND file_row_number < {start + count}"
        return f"(SELECT {columns} FROM {numbered} WHERE {within})"

    def _described(self, rows: str) -> dict[str, str]:
        """The type of each column, but for the unnamed index that pandas stores."""
        with self._reading():
            found = self._database.execute(f"DESCRIBE FROM {rows}").fetchall()
        return {name: kind for name, kind, *_ in found if not name.startswith("__index_level_")}

    def _reading(self) -> AbstractContextManager[None]:
        return containers.damaged(TextFile(self.part.path, self.part.name), "Parquet")
