"""Whose view of a web API a memo holds. A salted hash names the credentials."""

import hashlib
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path

from localcore.cache.folders import make_private
from localcore.errors import CacheError

ANONYMOUS = "anonymous"
SALT = Path("memo", "salt")
_ROUNDS = 10_000
"""A password may be short enough to guess, so each guess should be slow."""


def viewer_of(credential: str, cache_folder: Path) -> str:
    secret = credential.encode(errors="surrogatepass")
    return "token-" + hashlib.pbkdf2_hmac("sha256", secret, _salt(cache_folder), _ROUNDS).hex()[:16]


def is_hash(viewer: str) -> bool:
    return re.fullmatch(r"token-[0-9a-f]{16}", viewer) is not None


def _salt(cache_folder: Path) -> bytes:
    path = cache_folder / SALT
    with suppress(OSError):
        return path.read_bytes()
    # Of several processes, the first to link its file wins.
    with (
        suppress(OSError, CacheError),
        tempfile.NamedTemporaryFile(dir=make_private(path.parent), buffering=0) as draft,
    ):
        draft.write(os.urandom(16))
        os.link(draft.name, path)
    try:
        return path.read_bytes()
    except OSError as error:
        if os.access(path.parent, os.W_OK):
            raise CacheError(
                f"cannot make {path}, which keeps tokens apart; "
                "choose another folder with --cache-dir, or pass --option viewer=NAME"
            ) from error
        return os.urandom(16)  # A read-only cache with no salt holds no token's crawl.
