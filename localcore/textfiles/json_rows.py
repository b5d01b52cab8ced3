"""A small table that is saved as JSON lines."""

import json
from collections.abc import Iterator

from localcore.textfiles.decoding import Encoding
from localcore.textfiles.text import TextFile


def read_json_rows(path: str, encoding: Encoding) -> Iterator[tuple[int, list[str]]]:
    """JSON lines as a table whose header is the first line's keys."""
    with TextFile(path, path, *encoding) as file:
        keys: list[str] = []
        for line, text in file.lines():
            if not text.strip():
                continue
            try:
                record = dict(json.loads(text, parse_int=str, parse_float=str).items())
            except (ValueError, AttributeError, RecursionError):
                raise file.error(
                    line, "this is not a JSON object; write one on each line"
                ) from None
            if not keys:
                yield line, (keys := list(record))
            yield line, ["" if record.get(key) is None else str(record[key]) for key in keys]
