"""Blocking calls, for scripts and notebooks."""

from collections.abc import AsyncIterator, Callable, Iterable, Sized
from typing import Any, TypeVar, overload

from localcore.distributed import ClusterEstimator
from localcore.engine.batch.streams import Vertices, checked_vertices
from localcore.engine.blocking import run_blocking
from localcore.engine.membership import Needs
from localcore.estimator import Estimator
from localcore.output.groups import Community, Innermost
from localcore.output.progress import row_progress
from localcore.output.results import Rows
from localcore.records import Approximation, CoreNumber, Estimate, Membership, Number
from localcore.sources.protocol import Vertex

R = TypeVar("R")


@overload
def core_numbers(
    source: object, vertices: Iterable[Vertex] | None = None, *, at_least: Needs, **others: Any
) -> Rows[Membership]: ...
@overload
def core_numbers(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    at_least: Number | None = None,
    **others: Any,
) -> Rows[CoreNumber]: ...
def core_numbers(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    at_least: Number | Needs | None = None,
    client: object = None,
    **settings: Any,
) -> Rows[Any]:
    """Prove each vertex's core number, or the tightest interval that the limits allow.

    Parameters
    ----------
    source
        The graph: a file, a database, a web API, a frame or anything else that `Estimator` takes.
    vertices
        The ids: a collection, a series, or a frame with a column such as ``vertex`` or ``id``.
        By default all, if the source can list them.
    max_fetches, max_seconds
        The limits for one vertex. From a web API or a function, `max_fetches` is 1,000 unless it
        or ``total_fetches`` is given. A later call carries on from the cache.
    at_least
        Only decide whether each vertex is in this core, which is often much cheaper. On a
        two-sided graph, ``(5, 10)`` asks for 5 neighbours on the left and 10 on the right.
    client
        A Dask client, whose workers then share the vertices.
    **settings
        Keywords of `Estimator`, such as ``options``, ``labels`` and ``total_fetches``.

    Returns
    -------
    Rows
        A `CoreNumber` for each vertex, in the order given; a `Membership` if `at_least` is a pair.
        A vertex that cannot be read gets a row too, whose ``status`` says why.

    Examples
    --------
    >>> localcore.core_numbers("examples/lesmis.csv", ["Valjean"])[0].lower
    8
    """
    return _collect(
        source,
        client,
        settings,
        vertices,
        lambda graph, ids: graph.core_many(
            ids, max_fetches=max_fetches, max_seconds=max_seconds, at_least=at_least
        ),
    )


def approximate(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    *,
    tolerance: float = 0.1,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    seed: int = 0,
    client: object = None,
    **settings: Any,
) -> Rows[Approximation]:
    """Give each vertex's likely core number, from a random sample of lists that they share.

    Parameters
    ----------
    source, vertices, client, **settings
        As for `core_numbers`.
    tolerance
        Stop once ``likely_high / likely_low`` is at most ``(1 + tolerance) ** 2``. With 0, go on
        to a proof or to the limits.
    max_fetches, max_seconds
        The limits for one vertex, which the vertices pool. From a web API or a function,
        `max_fetches` is 300 unless it or ``total_fetches`` is given.
    seed
        The same seed draws the same lists.

    Returns
    -------
    Rows
        An `Approximation` for each vertex, in the order given.

    Examples
    --------
    >>> (row,) = localcore.approximate("examples/lesmis.csv", ["Valjean"], max_fetches=12)
    >>> row.lower <= row.likely <= row.upper
    True
    """
    return _collect(
        source,
        client,
        settings,
        vertices,
        lambda graph, ids: graph.approximate_many(ids, tolerance, max_fetches, max_seconds, seed),
    )


def estimate(
    source: object,
    vertices: Iterable[Vertex] | None = None,
    delta: int = 2,
    induced: bool = False,
    *,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    client: object = None,
    **settings: Any,
) -> Rows[Estimate]:
    """Bound each vertex's core number from what lies within a fixed distance of it.

    Parameters
    ----------
    source, vertices, client, **settings
        As for `core_numbers`.
    delta
        The distance. A larger one gives tighter bounds, and reads more lists.
    induced
        Compute the lower bound ``k_breve`` too, beside the upper bound ``k_hat``.
    max_fetches, max_seconds
        The limits for one vertex. From a web API or a function, `max_fetches` is 10,000 unless it
        or ``total_fetches`` is given.

    Returns
    -------
    Rows
        An `Estimate` for each vertex, in the order given.

    Examples
    --------
    >>> (row,) = localcore.estimate("examples/lesmis.csv", ["Valjean"], delta=1, induced=True)
    >>> row.k_breve <= 8 <= row.k_hat
    True
    """
    return _collect(
        source,
        client,
        settings,
        vertices,
        lambda graph, ids: graph.estimate_many(
            ids, delta, induced, max_fetches=max_fetches, max_seconds=max_seconds
        ),
    )


def innermost(
    source: object,
    seeds: Iterable[Vertex] | None = None,
    top: int | None = None,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    **settings: Any,
) -> Innermost:
    """Find the deepest core that can be shown from some seeds, or that of a whole graph.

    Parameters
    ----------
    source, **settings
        As for `core_numbers`.
    seeds
        The vertices to start from. A file or a database needs none, and the answer is then exact.
    top
        Give this many of the deepest vertices found, in place of the deepest core.
    max_fetches, max_seconds
        The limits for the search. From a web API or a function, `max_fetches` is 1,000 unless it
        or ``total_fetches`` is given. A later call carries on from the cache.

    Raises
    ------
    MissingVertex
        If no seed is a vertex of the source.

    Examples
    --------
    >>> found = localcore.innermost("examples/lesmis.csv")
    >>> found.lower, len(found.rows)
    (9, 12)
    """

    async def answer() -> Innermost:
        async with Estimator(source, **settings) as graph:
            return await graph.innermost(seeds, top, max_fetches, max_seconds)

    return run_blocking(answer())


def community(
    source: object,
    vertex: Vertex,
    k: Number | None = None,
    max_fetches: int | None = None,
    max_seconds: float | None = None,
    **settings: Any,
) -> Community:
    """List the connected part of the `k`-core that holds a vertex, nearest first.

    Parameters
    ----------
    source, **settings
        As for `core_numbers`.
    vertex
        The vertex to start from.
    k
        Which core. By default, the deepest that the vertex is proved to be in.
    max_fetches, max_seconds
        As for `innermost`. Without `k`, up to half of them go to finding it.

    Raises
    ------
    MissingVertex
        If the source has no such vertex.

    Examples
    --------
    >>> found = localcore.community("examples/lesmis.csv", "Valjean")
    >>> found.k, found.complete, len(found.to_networkx())
    (8, True, 20)
    """

    async def answer() -> Community:
        async with Estimator(source, **settings) as graph:
            return await graph.community(vertex, k, max_fetches, max_seconds)

    return run_blocking(answer())


def _collect(
    source: object,
    client: object,
    settings: dict[str, Any],
    vertices: Vertices | None,
    ask: Callable[[Estimator, Vertices | None], AsyncIterator[R]],
) -> Rows[R]:
    ids = None if vertices is None else checked_vertices(vertices)
    is_limited = any(settings.get(name) is not None for name in ("total_fetches", "total_seconds"))

    async def collect() -> Rows[R]:
        async with ClusterEstimator(source, client, **settings) as graph:
            if not isinstance(ids, Sized):  # For all vertices, the engine reports the progress.
                return Rows([row async for row in ask(graph, ids)])
            rows: Rows[R] = Rows()
            with row_progress(len(ids), is_limited) as advance:
                async for row in ask(graph, ids):
                    rows.append(row)
                    advance(1)
            return rows

    return run_blocking(collect())
