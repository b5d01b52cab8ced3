"""What a sampling study is asked to do."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

from localcore.engine.arguments import check_seconds, optional_count, whole_number
from localcore.errors import UsageError
from localcore.sources.protocol import Vertex

Method = Literal["uniform", "walk", "mh"]

METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_SIZE = 10_000
# Few chains are long ones. Short chains from one start agree while they are all still near it.
DEFAULT_CHAINS = 4
MAX_SIZE = 10_000_000
MAX_CHAINS = 10_000
_SHORTEST_DEFAULT_BURN_IN = 20

# These apply where the quota, and not the user, sets the size, the chains and the burn-in.
_SMALL_QUOTA = 1500
MAX_PLANNED_SIZE = 100_000
_PLANNED_CHAINS, _MOST_PLANNED_CHAINS = 8, 100
_SHORTEST_PLANNED_CHAIN = 150
_LONGEST_PLANNED_BURN_IN = 500


@dataclass(frozen=True)
class Plan:
    """The arguments of `sample` that shape the study, checked and with defaults filled in."""

    method: Method
    size: int
    seed: int
    start: Vertex | None
    chains: int
    burn_in: int
    distinct: bool
    delta: int | None = None
    max_fetches: int | None = None
    max_seconds: float | None = None
    planned: bool = False
    """Whether the quota decides the size, the chains and the burn-in."""

    def measured_by(
        self, delta: int | None, max_fetches: int | None, max_seconds: float | None
    ) -> "Plan":
        """A copy that measures each vertex at this radius, if any, and within these limits."""
        check_seconds("max_seconds", max_seconds)
        if max_seconds == 0:
            raise UsageError(f"max_seconds must be above 0, not {max_seconds!r}")
        return replace(
            self,
            delta=optional_count("delta", delta),
            max_fetches=optional_count("max_fetches", max_fetches),
            max_seconds=max_seconds,
        )

    def drawing_share(self, quota: int) -> float:
        """The part of a quota that goes to drawing; the rest goes to measuring.

        A walk's own lists give good likely values, and a small quota proves little, so most of its
        error is from too few steps.
        """
        if self.method == "uniform":
            return 0.6
        return 0.6 + 0.35 * min(1, _SMALL_QUOTA / max(quota, 1))

    def for_quota(self, quota: int, lists_per_request: int) -> "Plan":
        """A copy whose chains and burn-in suit the quota. Its size is only an upper limit."""
        if self.method == "uniform":
            return replace(self, size=MAX_PLANNED_SIZE)
        requests = int(quota * self.drawing_share(quota))
        # More chains give Student's t more degrees of freedom, and fill a wide request.
        chains = max(
            DEFAULT_CHAINS,
            min(_PLANNED_CHAINS, requests // _SHORTEST_PLANNED_CHAIN),
            min(_MOST_PLANNED_CHAINS, lists_per_request),
        )
        steps = requests // math.ceil(chains / lists_per_request)
        burn_in = max(
            min(_SHORTEST_DEFAULT_BURN_IN, steps // 5), min(_LONGEST_PLANNED_BURN_IN, steps // 20)
        )
        return replace(self, size=MAX_PLANNED_SIZE, chains=chains, burn_in=burn_in)

    def with_more_chains(self) -> list["Plan"]:
        """The walks that a larger quota would have planned, those with most chains first."""
        burn_in = max(self.burn_in, _SHORTEST_DEFAULT_BURN_IN)
        counts = range(_PLANNED_CHAINS, self.chains, -1)
        return [replace(self, chains=chains, burn_in=burn_in) for chains in counts]


def make_plan(
    method: Method | None = None,
    size: int | None = None,
    seed: int = 0,
    start: Vertex | None = None,
    chains: int | None = None,
    burn_in: int | None = None,
    distinct: bool = False,
    has_quota: bool = False,
) -> Plan:
    """Refuse a wrong call before it costs a request."""
    planned = has_quota and not distinct and (size, chains, burn_in) == (None, None, None)
    size = DEFAULT_SIZE if size is None else size
    chains = DEFAULT_CHAINS if chains is None else chains
    if method is None:
        method = "uniform" if start is None else "walk"
    if method not in METHODS:
        raise UsageError(f"method is one of {', '.join(METHODS)}, not {method!r}")
    if method == "uniform" and (start is not None or burn_in):
        raise UsageError(
            "uniform sampling has no start and no burn-in; drop them, or use --method walk"
        )
    size = whole_number("size", size, 2, MAX_SIZE)
    chains = min(size, whole_number("chains", chains, 2, MAX_CHAINS))
    if burn_in is None:
        burn_in = 0 if method == "uniform" else max(_SHORTEST_DEFAULT_BURN_IN, size // chains // 5)
    return Plan(
        method=method,
        size=size,
        seed=whole_number("seed", seed, 0),
        start=start,
        chains=chains,
        burn_in=whole_number("burn_in", burn_in, 0, MAX_SIZE),
        distinct=bool(distinct),
        planned=planned,
    )
