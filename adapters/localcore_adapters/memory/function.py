"""The user's own function from a vertex to its neighbours."""

import asyncio
import contextvars
import inspect
import os
from collections.abc import AsyncIterable, Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from localcore.errors import MissingVertex, SourceError, UsageError
from localcore.sources.protocol import DIRECTED, OWN_VOUCHES, Options, Vertex, check_options

# A thread starts only when all others are busy, so the estimator's concurrency is the real limit.
_MAX_THREADS = 4096


def open_source(source: Callable[[Any], object], options: Options) -> "FunctionAdapter":
    """The adapter for a function. With ``threads=False`` a plain one runs on the loop's thread."""
    weight = options.get("weight", False)
    if options.get("direction") == "all":
        raise UsageError(
            "direction 'all' does not apply to a function, which has one list per vertex; give "
            "each neighbour the weight of its two arcs together, with options={'weight': True}"
        )
    if options.get("direction", "either") not in ("either", *DIRECTED):
        raise UsageError(
            f"direction {options['direction']!r} does not apply to a function, which has one list "
            "per vertex; drop it and give undirected neighbours, or say that they are 'out' or 'in'"
        )
    check_options(options, ["threads", "vouch", "direction", "weight"], "a function")
    threads = options.get("threads", True)
    if not isinstance(threads, bool):
        raise UsageError(f"threads is True or False, not {threads!r}")
    if (vouch := options.get("vouch")) not in (None, "undirected"):
        raise UsageError(f"for a function, vouch takes only 'undirected', not {vouch!r}")
    direction = options.get("direction", "either")
    return FunctionAdapter(source, direction, threads=threads, weighted=weight, vouched=bool(vouch))


class FunctionAdapter:
    """Calls a function or a generator, async or plain, once for each list."""

    has_one_list = True

    def __init__(
        self,
        function: Callable[[Any], object],
        direction: str,
        *,
        threads: bool,
        weighted: bool | str = False,
        vouched: bool = False,
    ) -> None:
        self.vouches = None if vouched else OWN_VOUCHES
        self._function, self.direction, self.weighted = function, direction, weighted
        self._in_threads = threads and not _is_async(function)
        self._pool = ThreadPoolExecutor(_MAX_THREADS, thread_name_prefix="localcore")

    async def neighbors(self, vertex: Vertex) -> list[Any]:
        """With weights, the entries as the function gave them: the client reads those."""
        try:
            result = await self._call_in_thread(vertex) if self._in_threads else self._call(vertex)
            while inspect.isawaitable(result):
                result = await result
            if isinstance(result, AsyncIterable):
                result = [neighbor async for neighbor in result]
            return _as_list(result, vertex, bool(self.weighted))
        except OSError as error:
            # The error's own text often quotes a URL, and with it a token.
            raise SourceError(
                f"the function failed for {vertex!r} with {_summary(error)}; run again to retry"
            ) from None
        except Exception as error:
            if _means_unknown(error, vertex):
                raise MissingVertex(f"the function does not know {vertex!r}") from error
            raise

    async def aclose(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    async def _call_in_thread(self, vertex: Vertex) -> object:
        loop = asyncio.get_running_loop()
        context = contextvars.copy_context()
        try:
            return await loop.run_in_executor(self._pool, context.run, self._call, vertex)
        except Exception as error:
            if "same thread" in str(error):
                error.add_note("to call it on the event loop's thread: options={'threads': False}")
            if not isinstance(error, RuntimeError) or str(error) != "no running event loop":
                raise
        # The function makes a task or a future, so it must run on the loop's thread.
        self._in_threads = False
        return self._call(vertex)

    def _call(self, vertex: Vertex) -> object:
        try:
            result = self._function(vertex)
        except StopIteration as error:  # No future can carry this one: the query would hang.
            raise RuntimeError("the function raised StopIteration") from error
        if inspect.isawaitable(result) or isinstance(result, AsyncIterable):
            return result
        # Listing a generator here keeps its work in the thread.
        return _as_list(result, vertex, bool(self.weighted))


def _is_async(function: Callable[[Any], object]) -> bool:
    return any(
        inspect.iscoroutinefunction(candidate) or inspect.isasyncgenfunction(candidate)
        for candidate in (function, type(function).__call__)
    )


def _as_list(result: object, vertex: Vertex, is_weighted: bool) -> list[Any]:
    if is_weighted and hasattr(result, "items"):
        result = result.items()
    if hasattr(result, "tolist"):  # An array's scalars would be stored and printed differently.
        result = result.tolist()
    if isinstance(result, str | bytes | bytearray) or not isinstance(result, Iterable):
        what = "None" if result is None else f"a bare {type(result).__name__}"
        raise UsageError(
            f"the function returned {what} for {vertex!r}; return a list of its neighbours, "
            "or raise localcore.MissingVertex if it is unknown"
        )
    ids = list(result)
    if is_weighted:
        return ids
    try:
        return list(dict.fromkeys(ids))
    except TypeError:
        raise UsageError(
            f"the function's list for {vertex!r} holds something unhashable, such as a dict; "
            "return the neighbours' ids alone"
        ) from None


def _means_unknown(error: BaseException | None, vertex: Vertex) -> bool:
    """Whether looking up this very vertex failed; a KeyError for another key is a bug."""
    if error is not None and type(error).__module__.startswith("networkx."):
        error = error.__cause__  # `graph.neighbors` wraps its KeyError.
    if not isinstance(error, KeyError) or len(error.args) != 1:
        return False
    return isinstance(error.args[0], Hashable) and bool(error.args[0] == vertex)


def _summary(error: OSError) -> str:
    name = type(error).__name__
    known = isinstance(error.errno, int) and error.errno > 0
    return f"{name} ({os.strerror(error.errno or 0)})" if known else name
