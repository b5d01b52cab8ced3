"""Users' text, made safe to show."""

import unicodedata

_JOINERS = "\u200c\u200d"  # Part of ordinary Persian and Indic spelling, and of emoji.


def printable(text: str) -> str:
    """`text` with control codes, line breaks and invisible characters written as escapes."""
    if text.isprintable():
        return text
    return "".join(
        character
        if character.isprintable()
        or character in _JOINERS
        or unicodedata.category(character) == "Zs"
        else ascii(character)[1:-1]
        for character in text
    )


def label(value: object, width: int = 40) -> str:
    """A user's id or file name as one short line."""
    text = printable(str(value))
    return text if len(text) <= width else text[: width - 1] + "…"
