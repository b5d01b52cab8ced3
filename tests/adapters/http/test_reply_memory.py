"""A reply that is past the limit is refused before it has filled the memory."""

import gzip
import tracemalloc

import pytest
from aiohttp import web

from localcore import SourceError


@pytest.mark.parametrize(
    ("item", "options", "problem", "most_mb"),
    [
        # Older releases of aiohttp inflate all that has arrived in one step.
        (b" ", {"max_reply_mb": 1}, "is past the limit of 1 MB", 10),
        (b"[],", {}, "too many values", 30),
    ],
    ids=["inflated", "parsed"],
)
async def test_60_megabytes_in_a_small_reply(stand_in, connect, item, options, problem, most_mb):
    megabyte = item * (10**6 // len(item))
    packed = gzip.compress(b"[" + megabyte * 60 + b"[]]")
    server = stand_in(lambda _: web.Response(body=packed, headers={"Content-Encoding": "gzip"}))
    adapter = connect(server.url, **options)
    tracemalloc.start()
    try:
        with pytest.raises(SourceError, match=problem):
            await adapter.neighbors("a")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < most_mb * 1e6
