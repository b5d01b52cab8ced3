"""Graphs behind web APIs: a bare URL, a TOML description or a preset.

`description` says what a service is like, `adapter` chooses a vertex's next page and `batching`
those of many, `reading` reads them, and `client` sends each request, paced by `pacing`. Only
`client` needs aiohttp.
"""

import json
import os
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from localcore.errors import SourceError, UsageError
from localcore.sources.protocol import Options
from localcore_adapters.http.adapter import HttpAdapter
from localcore_adapters.http.batching import BatchingHttpAdapter
from localcore_adapters.http.description import describe_url, read_description
from localcore_adapters.http.small_files import read_small_text

_PRESETS = Path(__file__).with_name("presets")
_PASTED = re.compile("[\u00a0\u200b\u2018\u2019\u201c\u201d]")
"""Characters that look like a space or a quote, but are none in TOML."""
_MAX_KEY_PARTS = 100
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{_MAX_KEY_PARTS}}}", re.MULTILINE)
"""A key with too many dotted parts: tomllib's memory grows with the square of their number."""


def open_source(source: str | os.PathLike[str], options: Options) -> HttpAdapter:
    """The adapter for a URL with ``{id}``, the path of a description, or a preset's name."""
    text = os.fspath(source)
    if text.lower().startswith(("http://", "https://")):
        description = describe_url(text, options)
    elif text.lower().endswith(".toml"):
        description = read_description(_read_toml(Path(text)), text, options)
    else:
        identity = json.loads((_PRESETS / "identities.json").read_bytes()).get(text)
        values = _read_toml(_preset(text))
        description = read_description(values, f"the {text} preset", options, identity)
    batched = any(endpoint.batch for endpoint in description.endpoints)
    return BatchingHttpAdapter(description) if batched else HttpAdapter(description)


def _preset(name: str) -> Path:
    presets = {path.stem: path for path in sorted(_PRESETS.glob("*.toml"))}
    if name not in presets:
        raise SourceError(
            f"{name!r} is neither a file nor a preset; the presets are {', '.join(presets)}",
            fatal=True,
        )
    return presets[name]


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        if (text := read_small_text(path)) is None:
            raise UsageError(f"{path} is past the limit of 1 MB for a description; check the path")
        if _LONG_KEY.search(text):
            raise UsageError(
                f"{path} has a key past the limit of {_MAX_KEY_PARTS} parts; shorten it"
            )
        return tomllib.loads(text)
    except OSError as error:
        raise SourceError(
            f"cannot read {path}: {error.strerror}; check the path", fatal=True
        ) from error
    except UnicodeDecodeError:
        raise UsageError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        step = "correct it there"
        if pasted := _PASTED.search(text or ""):
            step += f" (the file has a {unicodedata.name(pasted[0]).lower()}, as pasted text may)"
        raise UsageError(f"{path} is not valid TOML: {error}; {step}") from None
