"""A second core for array work: numpy releases the GIL while it computes."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_THREADS = 2  # Not one for each core, so that peak memory is the same on every machine.


def parallel_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """As `map`, with `function` running in other threads, a few items ahead of the caller.

    `items` is read in the caller's thread. A lone item starts no thread.
    """
    items = iter(items)
    first = list(islice(items, 2))
    if len(first) < 2:
        yield from map(function, first)
        return
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(_THREADS)
    try:
        futures = (pool.submit(function, item) for item in chain(first, items))
        running = deque(islice(futures, _THREADS))
        first.clear()
        while running:
            running.extend(islice(futures, 1))
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
