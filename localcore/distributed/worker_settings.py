"""What travels to a worker: how to open the source with its part of the limits, and no secret."""

import dataclasses
import hashlib
import logging
import math
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from localcore.engine.session import Session
from localcore.engine.settings import Settings
from localcore.errors import UsageError, import_extra
from localcore.sources.registry import from_anywhere
from localcore.sources.secrets import is_secret, may_be_secret, split_passwords

_FIXED_PARAMETER = re.compile(r"[?&]([^?&=]+)=[^&{]+(?=&|$)")
_USER_IN_URL = re.compile(r"://[^/?#]*@")
_IDS_AT_ONCE = 1 << 16


async def travelling_settings(session: Session) -> Settings:
    """A task crosses the network in the clear, and may end up in a scheduler's log."""
    settings, client, log = session.settings, session.client, logging.getLogger("localcore")
    if not client.is_cacheable:
        log.warning("each worker reads %s as it finds it, so rows may differ in age", client.label)
    if session.abilities.scan_mode is None:
        _check_no_secrets(settings)
        return settings
    if session.abilities.scan_mode != "never":
        log.info("a worker that scans %s has its copy in its own cache folder", client.label)
    source = settings.source
    return dataclasses.replace(
        settings,
        source=split_passwords(source)[0]
        if isinstance(source, str) and "://" in source
        else source,
        options={**(settings.options or {}), "snapshot": await client.snapshot()},
    )


def _check_no_secrets(settings: Settings) -> None:
    options = settings.options or {}
    texts = [text for text in (settings.source, *options.values()) if isinstance(text, str)]
    if any(map(is_secret, options)) or any(
        _USER_IN_URL.search(text)
        or any(map(may_be_secret, _FIXED_PARAMETER.findall(unquote(text))))
        for text in texts
        if "://" in text
    ):
        raise UsageError(
            "a password or key in the source's address or options would travel to the workers; "
            "put it in each worker's environment, and name the variable with the option token_env "
            "or under [auth] in a description"
        )


def most_workers(session: Session) -> int | None:
    """Each worker needs at least one of the requests that may be in flight."""
    if not session.abilities.costly:
        return None
    return min(session.settings.concurrency, session.abilities.service_concurrency or 1 << 30)


def estimator_arguments(session: Session, settings: Settings, workers: int) -> dict[str, Any]:
    """The `Estimator` of one of `workers`. The run's budget is not among these: it is shared."""
    arguments = {
        field.name: getattr(settings, field.name) for field in dataclasses.fields(settings)
    }
    arguments |= {"total_fetches": None, "total_seconds": None, "labels": None}
    for name in ("cache", "cache_dir"):
        if isinstance(arguments[name], str | os.PathLike):
            arguments[name] = str(Path(arguments[name]).expanduser().absolute())
    arguments["source"] = from_anywhere(settings.source)
    if session.abilities.costly:
        arguments["concurrency"] = settings.concurrency // workers
    if session.abilities.service_concurrency is not None:
        options = dict(settings.options or {})
        arguments["options"] = options | {"share": float(options.get("share") or 1) / workers}
    return arguments


async def graph_digest(session: Session) -> str | None:
    """Tells copies of a local source from other graphs; its fingerprint also says where it lies."""
    import numpy as np

    if session.abilities.costly or session.client.scan_seconds == math.inf:
        return None
    arrays = await session.state.arrays.load(keep=False)
    digest, size = hashlib.sha256(), len(arrays.offsets) - 1
    digest.update(arrays.offsets.data)
    digest.update(arrays.targets.data)
    for start in range(0, size, _IDS_AT_ONCE):
        ids = arrays.ids.vertices(np.arange(start, min(start + _IDS_AT_ONCE, size)))
        digest.update(ascii(ids).encode())
    return digest.hexdigest()


def pack(value: object, what: str) -> bytes:
    """As bytes, which Dask passes on without looking for keys or tasks in them."""
    cloudpickle = import_extra("cloudpickle", "dask")
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise UsageError(
            f"{what} cannot be sent to a worker ({error}); use a path, a URL, or a function that "
            "opens its own connections, and plain values as ids"
        ) from error
