"""Whether the keys and headers beside a list say that it goes on.

Services name these in endless ways, but from few words. So each is judged by the words in its name,
and in the names around it, and by its value. A false alarm only loosens a bound.
"""

import contextlib
import functools
import itertools
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

_VOCABULARY: set[str] = set()
_PLURAL = "(s)"


def _kind(words: str) -> frozenset[str]:
    _VOCABULARY.update(words.split())
    return frozenset(words.split())


_NEXT = _kind("next nxt subsequent older forward")
_CURSOR = _kind(
    "cursor continue continuation after until marker bookmark scroll resume resumption seek "
    "cont locator iterator evaluated"
)
_HANDLE = _kind("token key state handle id pointer position")
_EDGE = _kind("last min max end oldest start from since skip")
_MORE = _kind("more further additional remaining left pending")
_CUT = _kind(
    "truncated truncation partial incomplete limited capped clipped cut omitted exceeded reached "
    "overflow sampled trimmed hidden withheld"
)
_WHOLE = _kind("last final complete completed done finished exhausted exhaustive end eof all full")
_PAGE = _kind("page paging pagination paginated pager")
_TOTAL = _kind("total tot found hit matched match matching available overall degree cardinality")
_COUNT = _kind("count cnt num nb n size length len")
_ITEMS = _kind(
    "item result record row entry entries element neighbor neighbour friend follower following "
    "connection edge link user member list"
)
_LIMIT = _kind("limit per max top take batch")
_OFFSET = _kind("offset start skip")
_REMARK = _kind("status state warning message note notice")
_FILLER = _kind("has is have can load of data info meta metadata x stream") | {_PLURAL}
_BACK = _kind("prev previous before back backward newer self first")
_NOT_PAGING = _kind(
    "rate ratelimit quota credit cost retry refresh poll sync update reset billing cache varnish "
    "csrf xsrf auth access cookie locale shard"
)
_TIME = _kind("time timing ms us ns millis second sec took elapsed duration latency")
_OTHER_UNITS = _kind("at date timestamp byte content request query attempt version error")
_NOT = _kind("no not")
_NUMBER = _kind("number")
_VOCABULARY.update(("url", "uri", "current"))
_LONGEST_WORD = max(map(len, _VOCABULARY)) + 1

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_RANGE = re.compile(r"\b\d+ ?(?:-|–|to) ?\d+ ?(?:/|of) ?(\d[\d,]{0,20})")
_PAGE_IN_URL = re.compile(
    r"[?&][^=&?]{0,40}(?:(?:cursor|after|(?:page|skip)_?token)=[^&]"
    r"|(?:offset|skip|start)\W{0,3}=0*[1-9]|page(?:\W+number\W*)?=(?:[2-9]|[1-9]\d))",
    re.IGNORECASE,
)
_ADMISSION = re.compile(
    r"\b(?:truncated|partial|incomplete|limited to|only the first|more results)", re.IGNORECASE
)
_NEVER_SIGNS = frozenset(
    spelling
    for name in ("Content-Type", "Content-Length", "Date", "Server", "Link", "Etag", "ETag")
    for spelling in (name, name.lower())
)
_AS_TEXT = {"true": True, "yes": True, "false": False, "no": False}
_NOTHING = ("", "null", "none", "nil")
_DEEPEST, _LONGEST_NAME, _LONGEST_TEXT, _MOST_FIELDS, _SHORT_ARRAY = 6, 100, 2000, 2000, 8

_Finding = Literal["more", "a cursor", "a full page", "a page", "likely end", "all", "end"] | None


class _Field(NamedTuple):
    path: tuple[str, ...]
    value: Any


def find_sign(
    body: Any, headers: Mapping[str, str], length: int, links: Mapping[str, str]
) -> str | None:
    """The key or header which says that a list of `length` items goes on.

    A plain statement always counts, and a cursor unless the reply says that it is the last. A total
    that is reached also outweighs a full page, and any hint of the end a mere page number.
    """
    if (
        not links
        and type(body) is list
        and len(body) == length
        and _NEVER_SIGNS.issuperset(headers)
    ):
        return None
    keys = _as_keys(headers) | ({"link": links["last"]} if "last" in links else {})
    fields = itertools.chain(_fields(keys, (), length), _fields(body, (), length))
    found: dict[_Finding, str] = {}
    for field in itertools.islice(fields, _MOST_FIELDS):
        if finding := _judge(field, length):
            found.setdefault(finding, ".".join(field.path))
    if not found:
        return None
    by_weight = "more", "end", "a cursor", "all", "a full page", "likely end", "a page"
    weightiest = min(found, key=by_weight.index)
    return None if weightiest in ("end", "all", "likely end") else found[weightiest]


def _as_keys(headers: Mapping[str, str]) -> dict[str, Any]:
    keys: dict[str, Any] = {
        k.lower(): v for k, v in headers.items() if k.lower() not in _NEVER_SIGNS
    }
    for name, value in keys.items():
        if value.startswith("{") and _words(name[:_LONGEST_NAME]) & _PAGE:
            with contextlib.suppress(ValueError, RecursionError):
                keys[name] = json.loads(value)
    return keys


def without(value: Any, names: frozenset[str], path: tuple[str, ...] = ()) -> Any:
    """`value` without the keys that are named, alone or by their dotted path, in any case."""
    if len(path) > _DEEPEST:
        return value
    if isinstance(value, list) and len(value) <= _SHORT_ARRAY:
        return [without(inner, names, path) for inner in value]
    if not isinstance(value, dict):
        return value
    return {
        key: without(inner, names, (*path, key))
        for key, inner in value.items()
        if names.isdisjoint((key.lower(), ".".join((*path, key)).lower()))
    }


def _fields(value: Any, path: tuple[str, ...], length: int) -> Iterator[_Field]:
    """The values outside the list, which is known by its length. A link's ``rel`` is its name."""
    if isinstance(value, dict):
        for key, inner in value.items() if len(path) < _DEEPEST else ():
            yield from _fields(inner, (*path, key[:_LONGEST_NAME]), length)
        return
    if path:
        yield _Field(path, value)
    for inner in value if isinstance(value, list) and len(value) <= _SHORT_ARRAY else ():
        if not isinstance(inner, dict):
            if path and _words(path[-1]) & _REMARK:
                yield _Field(path, inner)
        elif isinstance(name := inner.get("rel") or inner.get("relation"), str):
            yield _Field((*path, name[:_LONGEST_NAME]), inner.get("href") or inner.get("url"))
        elif len(value) != length:
            yield from _fields(inner, path, length)


def _judge(field: _Field, length: int) -> _Finding:
    """`own` has the words of the field's own name, and `words` those of its whole path."""
    own, value = _words(field.path[-1]), _plain(field.value)
    words = own.union(*map(_words, field.path[:-1]))
    if words & _NOT_PAGING or (words & _BACK and not own & (_NEXT | _TOTAL)):
        return None
    is_set = bool(value) and value != -1
    if words & _NEXT or "more" in words - own or (own == {"more"} and isinstance(value, list)):
        is_denial = value is False and own <= _NEXT | _PAGE | _FILLER
        return "more" if is_set else "end" if is_denial else "likely end"
    if isinstance(value, bool) or (value in (0, 1) and own & (_MORE | _CUT | {"is"})):
        return _judge_flag(own - _NOT, bool(value) != bool(own & _NOT))
    if isinstance(value, int) and (finding := _judge_number(own, words, value, length)):
        return finding
    if isinstance(value, str) and (finding := _judge_text(own, value, length)):
        return finding
    is_handle = own & _HANDLE and (words & _EDGE or (words & _PAGE and "id" not in own))
    is_opaque = isinstance(value, str) and own - _FILLER in ({"offset"}, {"token"})
    if (words & _CURSOR or is_handle or is_opaque) and not own & (_TOTAL | _COUNT):
        return "a cursor" if is_set else "likely end"
    return None


def _judge_flag(own: frozenset[str], value: bool) -> _Finding:
    is_about_the_list = own <= _MORE | _WHOLE | _PAGE | _ITEMS | _FILLER
    if own & (_MORE | _CUT | _CURSOR) or own == {"timed", "out"}:
        return "more" if value else "end" if own & _MORE and is_about_the_list else None
    if own & _WHOLE:
        return "more" if not value else "end" if is_about_the_list else None
    return "a page" if value and own & _PAGE else None


def _judge_number(own: frozenset[str], words: frozenset[str], value: int, length: int) -> _Finding:
    if words & _TIME or own & (_OTHER_UNITS | _HANDLE):
        return None
    if own & (_MORE | _CUT):
        return "more" if value > 0 else "likely end"
    is_page_size = words & _PAGE and own & {"per", "limit", "size", "length", "len"}
    if own & _PAGE and not (is_page_size or own & _ITEMS - {"following"}):
        if own & (_TOTAL | {_PLURAL, "count", "cnt", "last", "max"}):
            return "more" if value > 1 else "likely end"
        return "a page"
    if is_page_size or own & _LIMIT:
        return "a full page" if 0 < value <= length else "likely end"
    if own & _TOTAL or (own == {"value"} and words & _TOTAL):
        return "more" if value > length else "all" if value == length else None
    if own & _COUNT or (own & _ITEMS and own & {_PLURAL, *_NUMBER, "following", "entries"}):
        return None if value <= length else "a full page" if own == {"size"} else "more"
    if own & _OFFSET:
        return "a cursor" if value > 1 else "a page"
    return None


def _judge_text(own: frozenset[str], value: str, length: int) -> _Finding:
    if (span := _RANGE.search(value)) and not value.startswith("bytes"):
        return "more" if int(span[1].replace(",", "")) > length else "likely end"
    if own & _MORE and own <= _MORE | _PAGE | _ITEMS | _FILLER | {"url", "uri", "available"}:
        return "likely end" if value[0] in "nN" else "more"  # As in NO_MORE_RESULTS.
    is_admitted = own & _REMARK and _ADMISSION.search(value)
    return "more" if is_admitted or _PAGE_IN_URL.search(value) else None


def _plain(value: Any) -> Any:
    """Headers, and many bodies, give numbers and flags as text."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if not isinstance(value, str):
        return value
    if (text := value.strip().lower()) in _NOTHING:
        return None
    if re.fullmatch(r"-?[0-9]{1,18}\+?", text):
        return int(text.rstrip("+")) + text.endswith("+")
    return _AS_TEXT.get(text, value[:_LONGEST_TEXT])


@functools.lru_cache(maxsize=1024)
def _words(name: str) -> frozenset[str]:
    """The same for ``nextPage``, ``next_page`` and ``nextpage``."""
    words = map(str.lower, _WORD.findall(name))
    return frozenset(part for word in words for part in _split(word) or [word])


@functools.lru_cache(maxsize=1024)
def _split(text: str) -> tuple[str, ...]:
    """`text` as words of the vocabulary, or nothing if it is not made of them."""
    for cut in range(min(len(text), _LONGEST_WORD), 0, -1):
        head, rest = _known(text[:cut]), text[cut:]
        if head and (not rest or _split(rest)):
            return head + _split(rest)
    return ()


def _known(word: str) -> tuple[str, ...]:
    if word in _VOCABULARY:
        return (word,)
    singulars = word.removesuffix("s"), word.removesuffix("es")
    return next(((one, _PLURAL) for one in singulars if one in _VOCABULARY and len(one) > 1), ())
