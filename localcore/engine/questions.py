"""What can be asked of each vertex of a batch. A question can be pickled, and holds no source."""

from dataclasses import dataclass
from typing import ClassVar

from localcore.engine.arguments import check_seconds, optional_count, whole_number
from localcore.engine.budget import CORE_FETCHES, ESTIMATE_FETCHES


@dataclass(frozen=True)
class Limits:
    """Those of one vertex."""

    max_fetches: int | None
    max_seconds: float | None
    default_fetches: ClassVar[int] = CORE_FETCHES

    def __post_init__(self) -> None:
        optional_count("max_fetches", self.max_fetches)
        check_seconds("max_seconds", self.max_seconds)


@dataclass(frozen=True)
class CoreQuestion(Limits):
    at_least: int | None = None

    def __post_init__(self) -> None:
        optional_count("at_least", self.at_least)
        super().__post_init__()


@dataclass(frozen=True)
class EstimateQuestion(Limits):
    delta: int
    induced: bool
    default_fetches = ESTIMATE_FETCHES

    def __post_init__(self) -> None:
        object.__setattr__(self, "delta", whole_number("delta", self.delta))
        super().__post_init__()


Question = CoreQuestion | EstimateQuestion
