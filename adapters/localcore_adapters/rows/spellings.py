"""The ways in which one id comes to be spelt twice, and the texts that stand for no id."""

import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal

from localcore.output.spreadsheet import guard, unguard
from localcore.textfiles.delimiters import is_number
from localcore.textfiles.values import EXACT_FLOATS

NULLS = ("\\N", "#N/A")
DOUBTFUL_NULLS = ("-", "?", "N/A", "n/a", "<NA>", "NaN", "nan")
"""Among words, these may be either an id or an empty cell."""
NULLS_AMONG_NUMBERS = (
    *DOUBTFUL_NULLS,
    *(".", "NA", "na", "NULL", "Null", "null", "NAN", "None", "none", "nil"),
    *("(null)", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"),
)
NUMBER_FOR_NONE = re.compile(r"-(1|9+)")
BLANKS = frozenset(["", *NULLS, *NULLS_AMONG_NUMBERS])
FLOAT = (
    r"-?(?:0|[1-9][0-9]{0,30})"
    r"(?:\.0+|,00?|(?:[.,][0-9]{1,30})?[eE]\+[0-9]{1,2}|\.[0-9]{1,30}E[0-9]{1,2})"
)
"""The spellings that a whole number gets from being stored as a float."""

_FLOAT = re.compile(FLOAT)
_HEXADECIMAL = re.compile(
    r"(?i)0x[0-9a-f]+|(?=.*[0-9]|.{12})(?:[0-9a-f]{6,}|(?=.{12})[0-9a-f]+([-:][0-9a-f]+){2,})"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:[,. '][0-9]{3})+")
_WIDE = [*range(0xFB00, 0xFB07), *range(0xFF01, 0xFF5F)]  # Ligatures and full-width ASCII.
_PLAIN = {code: unicodedata.normalize("NFKC", chr(code)) for code in _WIDE}
_PLAIN |= dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060\ufeff"), "")


def is_damaged(text: str) -> bool:
    """Whether it is a whole number that lost digits, in a float or in a spreadsheet's display."""
    if not _FLOAT.fullmatch(text):
        return False
    if abs(number := Decimal(text.replace(",", "."))) >= EXACT_FLOATS:
        return True
    written = re.sub(r"\D", "", text.lower().partition("e")[0])
    length = len(str(int(number)))
    # R writes 1.23e+08 for exactly that number, but only where this is shorter than its digits.
    is_like_r = "e" in text and len(text) < length
    is_cut = "+" in text and len(written) < length  # Java writes no plus, and every digit.
    return is_cut and len(written.rstrip("0")) > 2 and not is_like_r


def rounded_by_a_spreadsheet(ids: Collection[str]) -> list[str]:
    """The long numbers among them, if all have only zeros after the 15 digits that Excel keeps."""
    long = [text for text in ids if len(text) > 16 and text.isdecimal()]
    is_cut = len(long) > 2 and not any(text[15:].strip("0") for text in long)
    return long if is_cut and any(text[13:15] != "00" for text in long) else []


def whole(text: str) -> str:
    """2 for 2.0, and 100000 for 1e+05."""
    if _FLOAT.fullmatch(text) and (number := Decimal(text.replace(",", "."))) == int(number):
        return text if is_damaged(text) else str(int(number))
    return text


def ungrouped(text: str) -> str:
    """1029 for 1,029."""
    return re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text


def is_numeral(text: str) -> bool:
    return text.isdecimal() or is_number(ungrouped(tidy(text)))


def tidy(text: str) -> str:
    """The text with single plain spaces, composed accents and narrow letters."""
    if text.isascii() and text.isalnum():
        return text
    return " ".join(unicodedata.normalize("NFC", text).translate(_PLAIN).split())


def are_guarded(ids: Collection[str]) -> bool:
    """Whether an apostrophe is before each that a spreadsheet would run, as in our CSV output."""
    formulas = [text for text in ids if guard(text) != text]
    return bool(formulas) and all(unguard(text) != text for text in formulas)


def may_be_untidy(joined: str) -> bool:
    """A quick test of many ids, each with a | on both sides."""
    if not (joined.isprintable() and unicodedata.is_normalized("NFC", joined)):
        return True
    if not joined.isascii() and re.search("[\ufb00-\ufb06\uff01-\uff5e]", joined):
        return True
    return any(odd.strip("|") in joined and odd in joined for odd in ("| ", " |", "  ", "|'"))


def loosest(text: str) -> str:
    """The text without any difference that two spellings of one id may have."""
    return whole(ungrouped(tidy(text))).lower()


def is_hexadecimal(text: str) -> bool:
    return _HEXADECIMAL.fullmatch(text) is not None


def are_codes(ids: Collection[str]) -> bool:
    """Whether capitals fall anywhere in them, as in base64, and not only where words have them."""
    lettered = irregular = 0
    for text in ids:
        inner = re.sub(r"(?<![A-Za-z0-9])[A-Za-z]|[^A-Za-z]", "", text)
        lettered += bool(inner)
        is_mixed = text != text.upper()
        irregular += is_mixed and 0 < len(inner) < 4 * sum(map(str.isupper, inner))
    return irregular >= max(0.2 * lettered, 2)


def listed(text: str, sign: str) -> list[str]:
    """The ids in a cell such as ``b;c`` or ``['b', 'c']``."""
    is_bracketed = text[:1] + text[-1:] in ("[]", "{}")
    parts = (part.strip() for part in (text[1:-1] if is_bracketed else text).split(sign))
    return [part.strip("'\"") if is_bracketed else part for part in parts]
