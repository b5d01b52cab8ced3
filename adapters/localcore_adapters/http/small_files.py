"""The small text files that configure a service: descriptions and tokens."""

from pathlib import Path

from localcore.textfiles.decoding import decoder

_MOST_BYTES = 1_000_000


def read_small_text(path: Path) -> str | None:
    """UTF-8, or UTF-16 as PowerShell writes it. None for a file past 1 MB."""
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        return None
    text: str = decoder().decode(data, True)
    return text.replace("\r\n", "\n").replace("\r", "\n")
