import asyncio
import errno
import functools
import sqlite3
import threading
import traceback
from contextlib import aclosing, closing

import networkx as nx
import numpy as np
import pytest

from localcore import HiddenVertex, MissingVertex, SourceError
from localcore.errors import UsageError
from localcore.sources.registry import open_adapter

LISTS = {1: [2, (3, 4)]}


async def ask(function, vertex=1, **options):
    async with aclosing(open_adapter(function, options)) as adapter:
        return await adapter.neighbors(vertex)


async def coroutine(vertex):
    return LISTS[vertex]


async def async_generator(vertex):
    for neighbor in LISTS[vertex]:
        yield neighbor


def generator(vertex):
    yield from LISTS[vertex]


class Client:
    async def __call__(self, vertex):
        return generator(vertex)


@pytest.mark.parametrize("threads", [True, False])
@pytest.mark.parametrize(
    "function",
    [
        coroutine,
        async_generator,
        generator,
        LISTS.__getitem__,
        Client(),
        functools.partial(coroutine),
        lambda vertex: coroutine(vertex),
        lambda vertex: async_generator(vertex),
        lambda vertex: asyncio.get_running_loop().create_task(coroutine(vertex)),
        nx.Graph(LISTS).neighbors,
    ],
)
async def test_every_kind_of_callable(function, threads):
    assert await ask(function, threads=threads) == [2, (3, 4)]
    with pytest.raises(MissingVertex):
        await ask(function, (5, 6), threads=threads)


async def test_an_array_gives_plain_ids():
    assert [type(vertex) for vertex in await ask(lambda vertex: np.array([2, 3]))] == [int, int]


async def test_plain_generators_run_side_by_side():
    everyone = threading.Barrier(64, timeout=20)

    def neighbors(vertex):
        everyone.wait()
        yield vertex + 1

    async with aclosing(open_adapter(neighbors)) as adapter:
        found = await asyncio.gather(*map(adapter.neighbors, range(64)))
    assert found == [[vertex + 1] for vertex in range(64)]


async def test_a_connection_bound_to_its_thread():
    with closing(sqlite3.connect(":memory:")) as connection:

        def neighbors(vertex):
            return connection.execute("SELECT ? + 1", [vertex]).fetchone()

        assert await ask(neighbors, threads=False) == [2]
        with pytest.raises(sqlite3.ProgrammingError, match="threads"):
            await ask(neighbors)


def raising(error):
    def neighbors(vertex):
        raise error

    return neighbors


@pytest.mark.parametrize(
    "error", [KeyError("friends"), KeyError(), ValueError(1), HiddenVertex(), RuntimeError("no")]
)
async def test_other_exceptions_pass_unchanged(error):
    with pytest.raises(type(error)) as caught:
        await ask(raising(error))
    assert caught.value is error


async def test_stop_iteration_does_not_hang():
    with pytest.raises(RuntimeError, match="StopIteration"):
        await asyncio.wait_for(ask(raising(StopIteration())), 10)


@pytest.mark.parametrize(
    ("error", "named"),
    [
        (TimeoutError("GET /?token=hunter2"), "TimeoutError"),
        (OSError(errno.ECONNRESET, "token=hunter2", "hunter2"), "ConnectionResetError"),
    ],
)
async def test_a_failure_of_the_network_is_one_vertex_s_and_quotes_nothing(error, named):
    with pytest.raises(SourceError, match=named) as caught:
        await ask(raising(error))
    assert not caught.value.fatal
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("result", "message"),
    [(None, "None"), ("abc", "bare str"), (b"a", "bare bytes"), (3, "int"), ([{}], "unhashable")],
)
async def test_a_result_that_is_no_list_of_ids(result, message):
    with pytest.raises(UsageError, match=message):
        await ask(lambda vertex: result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direction": "mutual"}, "one list per vertex"),
        ({"threads": "no"}, "True or False"),
        ({"table": "t"}, "does not apply"),
    ],
)
def test_wrong_options(options, message):
    with pytest.raises(UsageError, match=message):
        open_adapter(generator, options)
