"""The small text files that configure a service: descriptions and tokens."""

import codecs
from pathlib import Path

_MOST_BYTES = 1_000_000


def read_small_text(path: Path) -> str | None:
    """UTF-8, or UTF-16 as PowerShell writes it. None for a file past 1 MB."""
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        return None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    return text.replace("\r\n", "\n").replace("\r", "\n")
