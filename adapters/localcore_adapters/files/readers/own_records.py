"""The rows of JSON Lines, which are read as a table of text, traced back to their own lines."""

import itertools
import json
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.errors import UsageError
from localcore.sources.rows import JSON_LINES, Lines, Rows
from localcore.textfiles.text import count_lines
from localcore_adapters.files.readers.own_lines import OwnLines
from localcore_adapters.index.chunks import Chunk
from localcore_adapters.rows.batches import Batch


class Record(dict[str, Any]):
    """An object that remembers the line that it was parsed from."""

    def __init__(self, fields: dict[str, Any], text: str) -> None:
        super().__init__(fields)
        self.text = text.strip() + "\n"


class OwnRecords:
    def __init__(self, keys: list[str]) -> None:
        self._keys = keys
        self._texts: dict[int, str] = {}
        """By their lines in the table."""

    def noting(self, table: Iterable[list[str]], records: Iterable[Any]) -> Iterator[list[str]]:
        """The table as it is. It has a header, and then a row for each record."""
        line = 1
        for cells, record in zip(table, itertools.chain([Record({}, "")], records), strict=True):
            self._texts[line] = record.text
            line += 1 + count_lines(",".join(cells).encode(errors="replace"))
            yield cells

    def attached(self, items: Iterable[Batch | Chunk]) -> Iterator[Batch | Chunk]:
        for item in items:
            if isinstance(item, Batch) and isinstance(own := item.own_rows, OwnLines):
                lines = own.first_lines(len(item.ends.numbers) // 2)
                item = item._replace(own_rows=partial(self._rows, [*map(self._texts.pop, lines)]))
            yield item

    def _rows(self, texts: list[str], wanted: NDArray[np.bool_]) -> Rows:
        texts = list(itertools.compress(texts, wanted))

        def columns() -> list[list[Any]]:
            records = list(map(json.loads, texts))
            if late := {key for record in records for key in record}.difference(self._keys):
                raise UsageError(
                    f"the key {min(late)!r} is no column of the first records, so this output "
                    "would lose it; write a .jsonl file, which takes the lines as they are"
                )
            return [[_cell(record.get(key)) for record in records] for key in self._keys]

        lines = Lines(JSON_LINES, b"", "".join(texts).encode())
        return Rows(self._keys, len(texts), columns, lines=lines)


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
