"""What `breadth.py` asks, through each face."""

from collections.abc import Callable
from typing import NamedTuple

import localcore
from localcore import experiments, studies


class Feature(NamedTuple):
    """How each face asks: from the data `d`, with the source `s` and its settings `o`, or with
    the estimator `e`."""

    command: Callable | None = None
    """Gives the arguments without the source."""
    call: Callable | None = None
    asyncio: Callable | None = None
    is_core_question: bool = True


async def drain(rows):
    async for _ in rows:
        pass


async def certify(estimator, vertex):
    await estimator.core(vertex)
    await estimator.certificate(vertex)


def show(result):
    return repr(result), result._repr_html_()


FEATURES = {
    "core": Feature(
        lambda d: f"core {d.middle}",
        lambda d, s, o: localcore.core_numbers(s, [d.middle], **o),
        lambda d, e: e.core(d.middle),
    ),
    "core-first": Feature(
        lambda d: f"core {d.first}",
        lambda d, s, o: localcore.core_numbers(s, [d.first], **o),
        lambda d, e: e.core(d.first),
    ),
    "core-100": Feature(
        lambda d: f"core --vertices {d.listed(d.hundred)}",
        lambda d, s, o: localcore.core_numbers(s, d.hundred, **o),
        lambda d, e: drain(e.core_many(d.hundred)),
    ),
    "core-all": Feature(
        lambda d: "core --all",
        lambda d, s, o: localcore.core_numbers(s, **o),
        lambda d, e: drain(e.core_many(d.ids)),
    ),
    "core-all-limited": Feature(
        lambda d: "core --all --max-fetches 1000",
        lambda d, s, o: localcore.core_numbers(s, max_fetches=1000, **o),
        lambda d, e: drain(e.core_many(d.ids, max_fetches=1000)),
    ),
    "at-least": Feature(
        lambda d: f"core --vertices {d.listed(d.hundred)} --at-least {d.level_flag}",
        lambda d, s, o: localcore.core_numbers(s, d.hundred, at_least=d.level, **o),
        lambda d, e: drain(e.core_many(d.hundred, at_least=d.level)),
    ),
    "certificate": Feature(
        lambda d: f"core {d.middle} --certificate proof.json",
        asyncio=lambda d, e: certify(e, d.middle),
    ),
    "plot": Feature(lambda d: f"core {d.middle} --plot witness.png", is_core_question=False),
    "estimate": Feature(
        lambda d: f"estimate {d.first}",
        lambda d, s, o: localcore.estimate(s, [d.first], **o),
        lambda d, e: e.estimate(d.first),
    ),
    "estimate-fifth": Feature(
        lambda d: f"estimate --vertices {d.listed(d.fifth)}",
        lambda d, s, o: localcore.estimate(s, d.fifth, **o),
        lambda d, e: drain(e.estimate_many(d.fifth)),
    ),
    "estimate-all": Feature(lambda d: "estimate --all", lambda d, s, o: localcore.estimate(s, **o)),
    "induced": Feature(
        lambda d: f"estimate --vertices {d.listed(d.hundred)} --induced",
        lambda d, s, o: localcore.estimate(s, d.hundred, induced=True, **o),
        lambda d, e: drain(e.estimate_many(d.hundred, induced=True)),
    ),
    "innermost": Feature(
        lambda d: "innermost",
        lambda d, s, o: localcore.innermost(s, **o),
        lambda d, e: e.innermost(),
    ),
    "innermost-seed": Feature(
        lambda d: f"innermost {d.middle} --max-fetches 1000",
        lambda d, s, o: localcore.innermost(s, [d.middle], max_fetches=1000, **o),
        lambda d, e: e.innermost([d.middle], max_fetches=1000),
    ),
    "community": Feature(
        lambda d: f"community {d.middle}",
        lambda d, s, o: localcore.community(s, d.middle, **o),
        lambda d, e: e.community(d.middle),
    ),
    "approximate-all": Feature(
        lambda d: "approximate --all", lambda d, s, o: localcore.approximate(s, **o)
    ),
    "approximate": Feature(
        lambda d: f"approximate --vertices {d.listed(d.hundred)}",
        lambda d, s, o: localcore.approximate(s, d.hundred, **o),
        lambda d, e: drain(e.approximate_many(d.hundred)),
    ),
    "forecast": Feature(
        lambda d: f"forecast --vertices {d.listed(d.hundred)}",
        lambda d, s, o: localcore.forecast(s, d.hundred, **o),
    ),
    "extract": Feature(
        lambda d: f"extract -k {d.level_flag}", lambda d, s, o: localcore.extract(s, d.level, **o)
    ),
    "extract-edges": Feature(
        lambda d: f"extract -k {d.level_flag} --edges",
        lambda d, s, o: localcore.extract(s, d.level, edges=True, **o),
        is_core_question=False,
    ),
    "extract-graph": Feature(
        lambda d: "extract -o core.gexf",
        lambda d, s, o: localcore.extract(s, **o).to_networkx(),
        is_core_question=False,
    ),
    "show-rows": Feature(
        call=lambda d, s, o: show(localcore.core_numbers(s, **o)), is_core_question=False
    ),
    "show-group": Feature(
        call=lambda d, s, o: show(localcore.innermost(s, **o)), is_core_question=False
    ),
    "compare": Feature(
        lambda d: f"compare --before {d.file}",
        lambda d, s, o: localcore.compare(s, before=s, **o),
        is_core_question=False,
    ),
    "sample": Feature(lambda d: "sample", lambda d, s, o: studies.sample(s, **o), None, False),
    "walk": Feature(
        lambda d: f"sample --start {d.first}",
        lambda d, s, o: studies.sample(s, start=d.first, **o),
        None,
        False,
    ),
    "evaluate": Feature(
        lambda d: "evaluate --size 100 --out tables",
        lambda d, s, o: studies.evaluate(s, size=100, **o),
        None,
        False,
    ),
    "cluster": Feature(
        lambda d: "cluster --all --seed 1",
        lambda d, s, o: experiments.cluster(s, seed=1, **o),
        is_core_question=False,
    ),
    "exposure": Feature(
        lambda d: f"exposure --vertices {d.listed(d.hundred)} -k 2 -p 0.5 --seed 1",
        lambda d, s, o: experiments.exposure(s, d.hundred, k=2, p=0.5, seed=1, **o),
        is_core_question=False,
    ),
    "effect": Feature(
        lambda d: "effect -k 2 -p 0.5 --assignment {} --outcomes {}".format(*d.experiment),
        lambda d, s, o: experiments.effect(s, *d.experiment, k=2, p=0.5, **o),
        is_core_question=False,
    ),
}
REFUSED = {
    **dict.fromkeys(["approximate", "approximate-all", "forecast"], ("weights", "all")),
    **dict.fromkeys(["sample", "walk"], ("weights", "all")),
    **dict.fromkeys(["evaluate", "cluster", "exposure"], ("weights", "all", "out")),
    "effect": ("weights", "all", "out", "sides"),
}
"""The kinds of data that a feature does not take."""


def one_by_one(query, vertices):
    return Feature(call=lambda d, s, o: [query(s, [v], **o) for v in vertices])


LOOPS = {
    "100 calls of estimate, on hubs": one_by_one(localcore.estimate, range(100)),
    "100 calls of estimate": one_by_one(localcore.estimate, range(0, 20_000, 200)),
    "20 calls of core": one_by_one(localcore.core_numbers, range(0, 4000, 200)),
}
