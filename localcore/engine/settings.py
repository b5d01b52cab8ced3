"""How a source is to be opened, and the limits of the run."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self

from localcore.engine.arguments import check_seconds, optional_count, whole_number
from localcore.errors import UsageError
from localcore.sources.labels import Labels
from localcore.sources.protocol import Direction, Options


@dataclass(frozen=True)
class Settings:
    """The arguments of `Estimator`, checked."""

    source: object
    options: Options | None = None
    cache: bool | str | os.PathLike[str] = True
    cache_key: str | None = None
    cache_dir: str | os.PathLike[str] | None = None
    concurrency: int = 16
    total_fetches: int | None = None
    total_seconds: float | None = None
    offline: bool = False
    max_age: float | None = None
    refresh: bool = False
    snapshot: str | None = None
    labels: Any = None
    """Becomes a `Labels`, so that a copy of these settings does not read the table again."""
    labels_encoding: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "cache", self.cache or False)
        whole_number("concurrency", self.concurrency, least=1)
        optional_count("total_fetches", self.total_fetches)
        check_seconds("total_seconds", self.total_seconds)
        check_seconds("max_age", self.max_age)
        if self.offline and self.refresh:
            raise UsageError("an offline run cannot refresh the cache; drop one of the two")
        if self.offline and not self.cache:
            raise UsageError("an offline run answers from the cache alone; leave the cache on")
        if self.snapshot is not None and not (isinstance(self.snapshot, str) and self.snapshot):
            raise UsageError("a snapshot goes by a name, or by a date such as '2025-01-31'")
        if self.snapshot is not None and not self.cache:
            raise UsageError("snapshots are kept in the cache; leave the cache on")
        if not isinstance(self.labels, Labels):
            object.__setattr__(self, "labels", Labels(self.labels, self.labels_encoding))

    def with_direction(self, direction: Direction) -> Self:
        return replace(self, options={**(self.options or {}), "direction": direction})
