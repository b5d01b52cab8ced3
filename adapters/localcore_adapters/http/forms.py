"""The ways to write a value into query text, so that it is nothing but data there."""

import json
import re
from collections.abc import Callable

from localcore.errors import SourceError

_IRI = re.compile(r'[^\x00-\x20<>"{}|^`\\]+')
_NOT_TILDE_SAFE = re.compile(r"~(?![0-9A-F]{2})|[^A-Za-z0-9_~-]")


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _iri(text: str) -> str:
    return f"<{_matching(_IRI, text, 'an IRI')}>"


def _int(text: str) -> str:
    # 007 would be served as 7, and so be a second name for that vertex.
    return _matching(re.compile(r"0|-?[1-9][0-9]{0,99}"), text, "a whole number")


def _name(text: str) -> str:
    return _matching(re.compile(r"[A-Za-z_][A-Za-z0-9_]*"), text, "a name")


def _tilde(text: str) -> str:
    """As Datasette writes a name in a path. What is encoded already stays."""
    return _NOT_TILDE_SAFE.sub(lambda m: "".join(f"~{byte:02X}" for byte in m[0].encode()), text)


def _matching(pattern: re.Pattern[str], text: str, kind: str) -> str:
    if not pattern.fullmatch(text):
        raise SourceError(f"{text[:200]!r} is not {kind}, so the request cannot hold it")
    return text


FORMS: dict[str, Callable[[str], str]] = {
    "string": _string,
    "iri": _iri,
    "int": _int,
    "name": _name,
    "tilde": _tilde,
}


def write(form: str, value: object) -> str:
    """`value` in a form, or a `SourceError` if it has none."""
    if value is None:
        return "null"
    text = str(value)
    try:
        text.encode()
    except UnicodeEncodeError:
        raise SourceError("the id is not valid Unicode, so no request can hold it") from None
    return FORMS[form](text)
