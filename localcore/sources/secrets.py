"""Secrets in the names of headers, options and query parameters, and in URLs."""

import re
from urllib.parse import unquote

from localcore.errors import UsageError

_SECRET = re.compile(
    r".*(token|secret|password)"
    r"|.*(api|access|app|auth|client|consumer|licen[cs]e|private|secret|subscription)[_.-]?key",
    re.IGNORECASE,
)
_MAY_BE_SECRET = re.compile(r".*key|auth|sig|signature", re.IGNORECASE)
_PAGING = re.compile(
    r".*(page|paging|pagination|next|cursor|continu(e|ation)|skip|start|resumption|scroll)"
    r"[_.-]?(token|key)",
    re.IGNORECASE,
)
_SHORTEST_KEY = 20
_WRITTEN_PASSWORD = re.compile(r"(://[^\s/:@]*:)[^\s/]+(?=@)|([?&]password=)[^\s&]+", re.IGNORECASE)


def is_secret(name: str, value: str = "") -> bool:
    """A bare ``key`` is one only with a long value, since a short one may choose a list."""
    if name.lower() == "key":
        return len(value) >= _SHORTEST_KEY
    return bool(_SECRET.fullmatch(name) and not _PAGING.fullmatch(name))


def may_be_secret(name: str) -> bool:
    """Also true of names that could as well choose a list, such as ``project_key``."""
    return is_secret(name) or bool(_MAY_BE_SECRET.fullmatch(name) and not _PAGING.fullmatch(name))


def has_secret_parameter(url: str) -> bool:
    return any(map(may_be_secret, re.findall(r"[?&]([^?&=]+)=", url)))


def hide_passwords(text: str) -> str:
    """For a message that may quote a URL which was given in the wrong place."""
    return _WRITTEN_PASSWORD.sub(r"\1\2...", text)


def split_passwords(url: str) -> tuple[str, dict[str, str]]:
    """A database's URL without its passwords, and those by the names of their parameters."""
    scheme, _, rest = url.partition("://")
    authority, tail = re.split(r"(?=[/?#]|\Z)", rest, maxsplit=1)
    path, _, query = tail.partition("?")
    login, _, host = authority.rpartition("@")
    user, has_password, password = login.partition(":")
    # Such an @ ends a password with a bare / or ? in it, which would then pass for a host.
    if "#" in tail or ("@" in tail and re.search(r":[^@]*[/?].*@", rest)):
        raise UsageError(
            "the URL has an @ after its host, or a #; in a password or any other value, write @ as "
            "%40, / as %2F, ? as %3F and # as %23"
        )
    passwords = {"password": unquote(password)} if has_password else {}
    kept = []
    for parameter in filter(None, query.split("&")):
        name, _, value = map(unquote, parameter.partition("="))
        if is_secret(name) or name.lower().endswith(("password", "passwd", "pwd")):
            passwords[name] = value
        else:
            kept.append(parameter)
    bare = f"{scheme}://{user}{'@' * bool(user)}{host}{path}{'?' * bool(kept)}{'&'.join(kept)}"
    return bare, passwords
