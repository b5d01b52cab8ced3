"""The option `where`: one SQL expression that chooses the rows that are edges.

The check holds in every dialect, so it refuses the few spellings that dialects read differently.
It keeps a condition from changing the query around it; what a query may touch is for the
database's own read-only mode to limit.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple, NoReturn

from localcore.errors import UsageError
from localcore.sources.protocol import Options

MOST_CHARACTERS = 100_000

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|--|/\*|\#(?!>)|\w[\w$]*|[][()'"`;$]""")
_OPENING = {")": "(", "]": "["}
_CLOCK = re.compile(
    r"""
    \b(current_(date|time|timestamp)|localtime(stamp)?|utc_(date|time|timestamp))\b
    | \b(now|today|curdate|curtime|age|ago|transaction_timestamp|(get_)?current_\w+)"?\s*\(
    | \b(date|time|datetime|julianday|unixepoch|unix_timestamp)\s*\(\s*(\)|'subsec)
    | \bstrftime\s*\(\s*'[^']*'\s*\)
    | ['"]\s*(now|today|tomorrow|yesterday)\b
    """,
    re.IGNORECASE | re.VERBOSE,
)
_UNSTEADY = re.compile(
    r"""
    \b(rand|random\w*|gen_random_\w+|uuid(v\d|_short|_generate_\w+)?|nextval
       |clock_timestamp|statement_timestamp|timeofday|sysdate)"?\s*\(
    | \b(tablesample|using\s+sample)\b
    """,
    re.IGNORECASE | re.VERBOSE,
)


class Condition(NamedTuple):
    text: str

    @property
    def sql(self) -> str:
        return f"({self.text})"

    @property
    def is_volatile(self) -> bool:
        """Whether another run may get other rows from the same data, so nothing may be kept."""
        return is_volatile(self.text)


def where_option(options: Options) -> Condition | None:
    """The checked condition, if one is given."""
    text = options.get("where")
    if text is None:
        return None
    if not isinstance(text, str) or not text.strip():
        _refuse(f"got {text!r}")
    if len(text) > MOST_CHARACTERS:
        _refuse(f"this one is past the limit of {MOST_CHARACTERS:,} characters")
    if re.search("[\0\ud800-\udfff]", text):
        _refuse("this one has a character that is not text")
    if re.match(r"\s*(where|select)\b", text, re.IGNORECASE):
        _refuse("give only what would follow the word WHERE")
    _check_tokens(_TOKEN.findall(text))
    return Condition(text.strip())


def is_volatile(sql: str) -> bool:
    """Whether `sql` may read the clock or be random."""
    return bool(_CLOCK.search(sql) or _UNSTEADY.search(sql))


def is_steady(sql: str) -> bool:
    """Whether two queries in one transaction of a server get the same rows."""
    return _UNSTEADY.search(sql) is None


def with_views(sql: str, views: Mapping[str, str]) -> str:
    """`sql`, and the definitions of the views that may be behind it."""
    unseen = dict(views)
    while named := [name for name in unseen if _mentions(sql, name)]:
        sql = "\n".join([sql, *map(unseen.pop, named)])
    return sql


def _mentions(sql: str, name: str) -> bool:
    """Whether `sql` has the name's longest word. SQL may spell the whole name with escapes."""
    word = max(re.findall(r"\w+", name), key=len, default="")
    return re.search(rf"\b{word}\b", sql, re.IGNORECASE) is not None


def _check_tokens(tokens: list[str]) -> None:
    opened = []
    for token in tokens:
        if token in ("(", "["):
            opened.append(token)
        elif token in _OPENING:
            if not opened or opened.pop() != _OPENING[token]:
                _refuse(f"this one has a {token} that closes nothing")
        elif token == ";":
            _refuse("drop the semicolon and whatever follows it")
        elif token in ("--", "/*", "#"):
            _refuse(f"drop the comment that {token} begins")
        elif token in ("'", '"', "`"):
            _refuse(f"this one has a {token} that is never closed")
        elif token == "$":
            _refuse("it takes no $ parameters or $$ quotes, so write each value in place")
        elif token[0] in "'\"" and (len(token) - 1 - len(token[:-1].rstrip("\\"))) % 2:
            _refuse("databases differ on a backslash before a quote, so double the quote instead")
    if opened:
        _refuse(f"this one has a {opened[-1]} that is never closed")


def _refuse(advice: str) -> NoReturn:
    raise UsageError(f'--where takes one SQL expression, such as "year >= 2020"; {advice}')
