"""URLs, kept as text: yarl would quote an id or a cursor in its own way, and change it."""

import re
from collections.abc import Collection, Mapping
from urllib.parse import quote, unquote_plus

from yarl import URL

from localcore.errors import SourceError

MAX_ID_LENGTH = 2_000
_HOST = r"[\w.:%-]+"


def split_origin(url: str) -> tuple[str, str]:
    """The origin in one spelling, without a user name, and the path with its query.

    Raises `ValueError` for what is not an http or https URL.
    """
    origin = URL(url).origin()
    if origin.scheme not in ("http", "https") or not re.fullmatch(_HOST, origin.raw_host or ""):
        raise ValueError("not an http or https URL")
    return str(origin), URL(url, encoded=True).raw_path_qs


def origin_of(url: str) -> str:
    """The origin of a URL that has been through `split_origin`, with no parsing."""
    return url[: url.index("/", len("https://"))]


def escape_unsafe(text: str) -> str:
    """Encode what cannot stand in a URL, and leave what is encoded already."""
    return quote(text, safe="%/:?=&;,+@!$'()*[]{}", errors="surrogateescape")


def encode_id(vertex: str) -> str:
    """An id as it stands in a URL, where it can be nothing but data."""
    if len(vertex) > MAX_ID_LENGTH:
        raise SourceError(f"the id is past the limit of {MAX_ID_LENGTH:,} characters")
    try:
        return vertex if vertex.isascii() and vertex.isalnum() else quote(vertex, safe="")
    except UnicodeEncodeError:
        raise SourceError("the id is not valid Unicode, so no URL can hold it") from None


def check_segments(url: str, vertex: str | None) -> None:
    """Refuse an id that a server would read as a step in the path."""
    if vertex in (".", "..") and {".", ".."} & set(URL(url, encoded=True).raw_parts):
        raise SourceError(
            f"the id {vertex!r} would change the path of the URL; it needs {{id}} in the query"
        )


def with_query(url: str, values: Mapping[str, str], without: Collection[str] = ()) -> str:
    """`url` with these query parameters set, and those in `without` dropped."""
    if not values and not without:
        return url
    path, _, query = url.partition("?")
    dropped = {*values, *without}
    pairs = [p for p in query.split("&") if p and unquote_plus(p.partition("=")[0]) not in dropped]
    pairs += [f"{encode(name)}={encode(value)}" for name, value in values.items()]
    return f"{path}?{'&'.join(pairs)}" if pairs else path


def encode(text: str) -> str:
    return quote(text, safe="*", errors="surrogatepass")


def join_base(base: str, path: str) -> str:
    """`path` under `base`, which may already end with the start of it, such as ``/api/v1``."""
    origin, base_path = split_origin(base)
    start = base_path.rstrip("/").split("/")[1:]
    segments = path.partition("?")[0].split("/")[1:]
    shared = next(n for n in range(len(start), -1, -1) if start[len(start) - n :] == segments[:n])
    return "/".join([origin, *map(escape_unsafe, start[: len(start) - shared])]) + path


def resolve(base: str, reference: str) -> str:
    """Where a redirect or a next-page link in the reply to `base` leads."""
    try:
        origin, rest = split_origin(
            str(URL(base, encoded=True).join(URL(reference.strip(), encoded=True)))
        )
        return origin + escape_unsafe(rest)
    except ValueError:
        raise SourceError("the service pointed to something that is not an http(s) URL") from None
