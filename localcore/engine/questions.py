"""What can be asked. Each question names its answer by a search and its answer from the arrays."""

import math
from abc import abstractmethod
from collections.abc import Awaitable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from localcore.engine.arguments import (
    check_level,
    check_tolerance,
    optional_count,
    optional_level,
    whole_number,
)
from localcore.engine.arrays import blocks
from localcore.engine.arrays import groups as array_groups
from localcore.engine.arrays import rows as array_rows
from localcore.engine.arrays.blocks import R
from localcore.engine.arrays.use import ArrayUse
from localcore.engine.arrays.whole import WholeArrays
from localcore.engine.choice import A, Question, S, kernel_seconds
from localcore.engine.fetch.budget import APPROXIMATE_FETCHES, ESTIMATE_FETCHES, Budget
from localcore.engine.searches import groups, rows
from localcore.engine.session import Session
from localcore.output.groups import Community, Innermost
from localcore.records import Approximation, CoreNumber, Estimate
from localcore.sources.protocol import Vertex
from localcore.weights import Number


class RowQuestion(Question[Vertex, R]):
    """Gives a row for each vertex, so it can be asked of a batch or of all vertices."""

    record: ClassVar[type]

    @abstractmethod
    def of_all(self, session: Session, whole: WholeArrays) -> Iterator[blocks.Block]: ...

    @abstractmethod
    def unasked(self, vertex: Vertex) -> R:
        """The row of a vertex whose turn had not come when the run's time ended."""

    @abstractmethod
    def upper(self, row: R) -> Number | None:
        """The row's bound on the core number. A fair batch serves the low ones first."""

    @property
    def works_for_each_vertex(self) -> bool:
        """Whether `of_all` does more than a few passes, so that workers could share it."""
        return False


@dataclass(frozen=True)
class CoreQuestion(RowQuestion[CoreNumber]):
    at_least: Number | None = None
    record = CoreNumber

    def __post_init__(self) -> None:
        object.__setattr__(self, "at_least", optional_level("at_least", self.at_least))
        super().__post_init__()

    def check(self, session: Session) -> None:
        check_level("at_least", self.at_least, session.abilities.is_weighted)

    def search(self, session: Session, subject: Vertex, budget: Budget) -> Awaitable[CoreNumber]:
        return rows.core(session, subject, self.at_least, budget)

    def from_arrays(self, use: ArrayUse, subjects: Sequence[Vertex]) -> list[CoreNumber]:
        return array_rows.cores(use, subjects)

    def of_all(self, session: Session, whole: WholeArrays) -> Iterator[blocks.Block]:
        return blocks.cores(whole)

    def unasked(self, vertex: Vertex) -> CoreNumber:
        return CoreNumber(vertex, None, 0, None, False, 0, "budget")

    def upper(self, row: CoreNumber) -> Number | None:
        return row.upper


@dataclass(frozen=True)
class EstimateQuestion(RowQuestion[Estimate]):
    delta: int
    induced: bool
    record = Estimate
    default_fetches = ESTIMATE_FETCHES

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", whole_number("delta", self.delta))
        super().__post_init__()

    def search(self, session: Session, subject: Vertex, budget: Budget) -> Awaitable[Estimate]:
        return rows.estimate(session, subject, self.delta, self.induced, budget)

    def from_arrays(self, use: ArrayUse, subjects: Sequence[Vertex]) -> list[Estimate]:
        return array_rows.estimates(use, subjects, self.delta, self.induced)

    def of_all(self, session: Session, whole: WholeArrays) -> Iterator[blocks.Block]:
        return blocks.estimates(whole, self.delta, self.induced)

    def unasked(self, vertex: Vertex) -> Estimate:
        return Estimate(vertex, self.delta, None, None, 0 if self.induced else None, 0, "budget")

    def upper(self, row: Estimate) -> Number | None:
        return row.k_hat

    @property
    def works_for_each_vertex(self) -> bool:
        return self.induced

    def passes(self, whole: WholeArrays, count: int) -> int:
        return (0 if whole.has_k_hat(self.delta) else self.delta + 1) + self.induced * count

    def price(self, whole: WholeArrays, count: int) -> float:
        if whole.has_k_hat(self.delta) and not self.induced:
            return 0
        entries = whole.entries_per_pass * float(min(self.delta + 1, whole.size))
        if not (whole.is_directed or (self.induced and whole.weights is not None)):
            # The kernels then keep to the balls.
            radius = max(0, self.delta - (not self.induced))
            entries = min(entries, count * whole.ball_entries(radius))
        return kernel_seconds(whole, entries)


@dataclass(frozen=True)
class ApproximateQuestion(Question[Sequence[Vertex], list[Approximation]]):
    """Its subject is vertices that share one sample, and its limits are for them together."""

    tolerance: float
    seed: int
    fetches_each: int | None = None
    default_fetches = APPROXIMATE_FETCHES

    def __post_init__(self) -> None:
        check_tolerance(self.tolerance)
        object.__setattr__(self, "seed", whole_number("seed", self.seed))
        super().__post_init__()

    def search(
        self, session: Session, subject: Sequence[Vertex], budget: Budget
    ) -> Awaitable[list[Approximation]]:
        from localcore.engine.searches.likely import approximations

        return approximations(
            session, subject, self.tolerance, self.seed, self.fetches_each, budget
        )

    def from_arrays(
        self, use: ArrayUse, subjects: Sequence[Sequence[Vertex]]
    ) -> list[list[Approximation]]:
        return [array_rows.approximations(use, vertices) for vertices in subjects]

    def least_search_seconds(self, session: Session) -> float:
        """On a local source a sample is priced high, since the arrays give exact values."""
        return super().least_search_seconds(session) if session.abilities.costly else 0.25


class _GroupQuestion(Question[S, A]):
    def least_search_seconds(self, session: Session) -> float:
        """Only the arrays give exact rows, so a local source always takes them if it may."""
        return super().least_search_seconds(session) if session.abilities.costly else math.inf


@dataclass(frozen=True)
class InnermostQuestion(_GroupQuestion[Sequence[Vertex], Innermost]):
    """Its subject is the seeds."""

    top: int | None

    def __post_init__(self) -> None:
        optional_count("top", self.top, least=1)
        super().__post_init__()

    def search(
        self, session: Session, subject: Sequence[Vertex], budget: Budget
    ) -> Awaitable[Innermost]:
        return groups.innermost(session, subject, self.top, budget)

    def from_arrays(self, use: ArrayUse, subjects: Sequence[Sequence[Vertex]]) -> list[Innermost]:
        return [array_groups.innermost(use, self.top)]

    def is_about_whole_graph(self, subject: Sequence[Vertex]) -> bool:
        return not subject

    def least_search_seconds(self, session: Session) -> float:
        is_at_hand = session.state.arrays.whole is not None
        return math.inf if is_at_hand else super().least_search_seconds(session)


@dataclass(frozen=True)
class CommunityQuestion(_GroupQuestion[Vertex, Community]):
    k: Number | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", optional_level("k", self.k))
        super().__post_init__()

    def check(self, session: Session) -> None:
        check_level("k", self.k, session.abilities.is_weighted)

    def search(self, session: Session, subject: Vertex, budget: Budget) -> Awaitable[Community]:
        return groups.community(session, subject, self.k, budget)

    def from_arrays(self, use: ArrayUse, subjects: Sequence[Vertex]) -> list[Community]:
        return [array_groups.community(use, vertex, self.k) for vertex in subjects]
