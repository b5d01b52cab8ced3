"""From bytes to text. Nothing is guessed, since a wrong guess silently changes ids."""

import codecs
from typing import Any, NamedTuple

import webencodings

from localcore.errors import UsageError


class Encoding(NamedTuple):
    """The encoding that the user gave for a file, if any, and the flag that gives it."""

    name: str | None = None
    flag: str = "--encoding"


UNNAMED = Encoding()


def decoder(encoding: str | None = None) -> Any:
    """A strict incremental decoder. A mark of UTF-8 or UTF-16 overrules `encoding`, or UTF-8."""
    codec = codec_named(encoding or "utf-8")
    if codec.name == "utf-32":  # Its mark begins with that of UTF-16.
        return codec.incrementaldecoder()
    return webencodings.IncrementalDecoder(webencodings.Encoding(codec.name, codec), "strict")


def codec_named(encoding: str) -> codecs.CodecInfo:
    try:
        " ".encode(encoding)  # Also refuses codecs that are not for text, such as zip.
        return codecs.lookup(encoding)
    except (LookupError, ValueError):
        raise UsageError(
            f"{encoding!r} is not an encoding; try utf-8, utf-16, cp1252 or another of Python's"
        ) from None
