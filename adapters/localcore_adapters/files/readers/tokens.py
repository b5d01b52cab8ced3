"""A stream of tokens for the formats that ignore lines, and the limits of all nested formats."""

import re
from collections.abc import Iterator

from localcore.errors import SourceError
from localcore.textfiles.text import TextFile

MAX_DEPTH = 100
MAX_TOKEN = 16 << 20


def too_deep(file: TextFile, line: int | None) -> SourceError:
    return file.error(line, f"it is nested over {MAX_DEPTH} deep, the limit; flatten it")


def too_long(file: TextFile, line: int | None) -> SourceError:
    return file.error(
        line, f"a tag, word or string is over {MAX_TOKEN >> 20} MiB, the limit; check its quotes"
    )


def tokens(file: TextFile, pattern: re.Pattern[str]) -> Iterator[str]:
    """The matches of `pattern`, which must let an unclosed string or comment run to the end."""
    text, held = "", 0
    for piece in file.stream():
        text += piece
        if len(text) < 2 * held:  # So a long token is matched only a few times.
            continue
        found = pattern.findall(text)
        # The last token may go on in the next piece.
        text = text[text.rfind(found.pop()) :] if found else ""
        if (held := len(text)) > MAX_TOKEN:
            raise too_long(file, None)
        yield from found
    yield from pattern.findall(text)
