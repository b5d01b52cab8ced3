"""Parquet, through DuckDB: the two columns of each part, a range of rows at a time."""

import glob
import itertools
import re
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localcore.errors import SourceError
from localcore.output.progress import Advance
from localcore.textfiles.text import MAX_ID_CHARACTERS, TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import Part
from localcore_adapters.files.readers import containers, duck, table, typed
from localcore_adapters.files.readers.checks import Zeros
from localcore_adapters.files.readers.collisions import watched
from localcore_adapters.files.readers.filtering import partition_columns
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import ROWS_AT_ONCE, Chunk, some_as_edges
from localcore_adapters.index.ids import Ids
from localcore_adapters.rows.weighing import weight_column

_Batch: TypeAlias = tuple[Ids, NDArray[np.bool_], NDArray[Any]]
"""Pairs end to end, whether each end has an id, and each row's verdict."""

_DROPPED, _KEPT, _ZERO = range(3)
_NO_ID, _NOT_PLAIN = -1, -2
_NUMBERS_AT_ONCE, _TEXTS_AT_ONCE = 1 << 19, 1 << 17
_WHOLE = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER")
_REAL = re.compile(r"FLOAT|DOUBLE|DECIMAL\([\d,]+\)")
_NESTED = re.compile(r".*\]|(STRUCT|MAP)\(.*", re.DOTALL)


def read(
    parts: list[Part], name: str, options: ReadOptions, reading: Reading, advance: Advance
) -> Iterator[Chunk]:
    with duck.connection(part.path for part in parts) as database:
        constants = partition_columns(parts)
        files = [_File(database, *each) for each in zip(parts, constants, strict=True)]
        # A key that is the same for all rows is of use only to `where`.
        keys = {key for key in constants[0] if len({found[key] for found in constants}) == 1}
        names = [name for name in files[0].types if name in files[0].own or name not in keys]
        rows: list[list[str]] = []
        for file in files:
            if len(rows) < len(typed.SAMPLED) // 2:
                rows += file.sample(names)
        if len(names) < 2:
            raise files[0].error("it has one column, and an edge has two ends; check the file")
        if not rows:
            return
        ends = typed.choose_ends(name, names, rows, options, reading)
        if ends is None:
            cells = itertools.chain([names], *(file.rows(names) for file in files))
            yield from table.read_rows(name, cells, options._replace(header=True), reading)
            reading.header = None
            return
        weight = weight_column(names, rows, ends)
        if options.skip_zeros and weight is None:
            raise files[0].error("no column looks like weights; name it 'weight', or use --where")
        zeros = Zeros(options, reading, weight)

        def chunks() -> Iterator[Chunk]:
            for file in files:
                weights = None if zeros.column is None else names[zeros.column]
                batches = file.batches(names[ends[0]], names[ends[1]], weights, options)
                for pairs, has_id, verdicts in batches:
                    is_edge = verdicts != _DROPPED
                    if (verdicts == _ZERO).any() and zeros.found_in("a row"):
                        is_edge = verdicts == _KEPT
                    yield from some_as_edges("arcs", pairs, is_edge, has_id)
                    advance(file.part.status.st_size * len(verdicts) / file.size)

        yield from watched(chunks(), names, rows, ends, options, reading)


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
        rows = self._range(0, typed.SAMPLED[-1] + 1)
        row = "(row_number() OVER () - 1)"
        numbered = f"(FROM {rows} QUALIFY {row} < {typed.FIRST_ROWS} OR {row} % {typed.STEP} = 0)"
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
        self, tail: str, head: str, weight: str | None, options: ReadOptions
    ) -> Iterator[_Batch]:
        for name in tail, head:
            if _NESTED.fullmatch(self._type(name)):
                raise self.error(
                    f"the column {excerpt(name)} holds lists or records, not ids; explode it to "
                    "a row for each edge, or give --columns"
                )
        verdict = str(_KEPT)
        if weight in self.types:
            verdict = f"if(TRY_CAST({duck.identifier(weight)} AS DOUBLE) = 0, {_ZERO}, {_KEPT})"
        if where := options.where:
            verdict = f"CASE WHEN {where.sql} THEN {verdict} ELSE {_DROPPED} END"
        are_numbers = all(self._number(name) for name in (tail, head))
        with self._reading(), duck.applying(where, self.part.name, list(self.types)):
            if where:  # There it can have no aggregate or window, which would see one range only.
                self._database.execute(f"FROM {self._range(0, 0)} WHERE {where.sql}")
            start = 0
            while start < self.size:
                count = _NUMBERS_AT_ONCE if are_numbers else _TEXTS_AT_ONCE
                rows = self._range(start, count)
                if not are_numbers:
                    yield self._texts(tail, head, verdict, rows)
                elif batches := self._numbers(tail, head, verdict, rows):
                    yield from batches
                else:
                    are_numbers, count = False, 0
                start += count

    def _numbers(self, tail: str, head: str, verdict: str, rows: str) -> list[_Batch] | None:
        """None unless every id is a plain number."""
        query = (
            f"SELECT {self._number(tail)}, {self._number(head)}, ({verdict})::TINYINT FROM {rows}"
        )
        found = self._database.execute(f"FROM ({query}) AS batch(tail, head, verdict)").fetchnumpy()
        pairs = np.column_stack([found["tail"], found["head"]])
        if pairs.min() == _NOT_PLAIN:
            return None
        batches = []
        for at in range(0, len(pairs), ROWS_AT_ONCE):
            ends = pairs[at : at + ROWS_AT_ONCE].ravel()
            verdicts = found["verdict"][at : at + ROWS_AT_ONCE]
            batches.append((Ids(ends.view(np.uint64)), ends != _NO_ID, verdicts))
        return batches

    def _texts(self, tail: str, head: str, verdict: str, rows: str) -> _Batch:
        """As one run of bytes, which is several times quicker than Python's strings."""
        row = f"concat({verdict}, {self._text(tail)}, chr(0), {self._text(head)}, chr(0))"
        query = f"SELECT encode(string_agg({row}, '')), count(*) FROM {rows}"
        [(data, count)] = self._database.execute(query).fetchall()
        octets = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero(octets == 0)
        if len(ends) != 2 * count:
            raise self.error("an id has a NUL character; remove it, or give --columns")
        starts = np.concatenate([[0], ends[:-1] + 1])
        verdicts = octets[starts[0::2]] - ord("0")
        starts[0::2] += 1
        for at in np.flatnonzero(ends - starts > MAX_ID_CHARACTERS):
            if len(data[starts[at] : ends[at]].decode()) > MAX_ID_CHARACTERS:
                raise self.error(
                    f"an id is longer than {MAX_ID_CHARACTERS:,} characters, the limit; "
                    "give --columns"
                )
        return Ids.from_spans(data, starts, ends), starts < ends, verdicts

    def _number(self, name: str) -> str | None:
        """SQL for the id as a number; None if the column has another type."""
        cell, kind = duck.identifier(name), self._type(name)
        is_null, is_plain = f"{cell} IS NULL", f"{cell} >= 0 AND {cell} < {10**18}"
        if _REAL.fullmatch(kind):
            is_null += f" OR isnan({cell})"
            is_plain += f" AND {cell} = trunc({cell})"
        elif not _WHOLE.fullmatch(kind):
            return None
        return f"if({is_plain}, {cell}::BIGINT, if({is_null}, {_NO_ID}, {_NOT_PLAIN}))"

    def _text(self, name: str) -> str:
        """SQL for the cell as text, or '' for none. A frame with a gap stores 7 as 7.0."""
        cell = duck.identifier(name)
        text = f"{cell}::VARCHAR"
        if _REAL.fullmatch(self._type(name)):
            whole = f"if({cell} = trunc({cell}), TRY_CAST({cell} AS HUGEINT)::VARCHAR, NULL)"
            text = f"if(isnan({cell}), NULL, coalesce({whole}, {text}))"
        return f"coalesce({text}, '')"

    def _type(self, name: str) -> str:
        if name not in self.types:
            raise self.error(
                f"it lacks the column {excerpt(name)} of the first part; give a quoted glob that "
                "leaves it out"
            )
        return self.types[name]

    def _range(self, start: int, count: int) -> str:
        """DuckDB skips to a row by its number, unless a stored column hides that."""
        if "file_row_number" in self.own:
            return f"(SELECT {self._columns} FROM {self._scan} LIMIT {count} OFFSET {start})"
        numbered = self._scan.removesuffix(")") + ", file_row_number = true)"
        columns = self._columns.replace("*", "* EXCLUDE (file_row_number)", 1)
        within = f"file_row_number >= {start} AND file_row_number < {start + count}"
        return f"(SELECT {columns} FROM {numbered} WHERE {within})"

    def _described(self, rows: str) -> dict[str, str]:
        """Without the unnamed index that pandas stores."""
        with self._reading():
            found = self._database.execute(f"DESCRIBE FROM {rows}").fetchall()
        return {name: kind for name, kind, *_ in found if not name.startswith("__index_level_")}

    def _reading(self) -> AbstractContextManager[None]:
        return containers.damaged(TextFile(self.part.path, self.part.name), "Parquet")
