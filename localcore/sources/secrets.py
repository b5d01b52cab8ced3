"""The names of headers, options and query parameters that hold secrets."""

import re

_SECRET = re.compile(
    r"(?!page|next)(.*[_-])?(api[_-]?key|(access)?token|secret|password)", re.IGNORECASE
)


def is_secret(name: str) -> bool:
    return _SECRET.fullmatch(name) is not None


def may_be_secret(name: str) -> bool:
    """Also true of names that could as well choose a list."""
    return is_secret(name) or name.lower() in ("key", "auth", "sig", "signature")
