"""What a source can do and at what cost, worked out once from its adapter."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Self

from localcore.search.protocol import Costs
from localcore.sources.protocol import DIRECTED, OWN_VOUCHES, Direction, Vertex

_OPTIONAL_METHODS = (
    *("page", "page_again", "pages_many", "neighbors_many", "degrees", "strengths"),
    *("random_vertices", "arrays", "fingerprint", "canonical", "suggest", "summary", "aclose"),
    *("renew", "snapshot", "delete_copies", "copy_rows", "side", "seconds_for"),
)


@dataclass(frozen=True, slots=True)
class Abilities:
    methods: frozenset[str]
    """The optional methods that the adapter has."""
    costly: bool
    direction: Direction
    is_directed: bool
    weight: bool | str
    """Whether its edges have weights of their own, or the name of those."""
    is_weighted: bool
    """Whether edges count for other than 1, as they also do under ``all``."""
    is_two_sided: bool
    """It pages outgoing and incoming lists apart, so all directions can share one memo."""
    has_one_list: bool
    """It has one list for each vertex; the option `direction` says what that list holds."""
    costs: Costs
    batch_size: int
    """How many lists one call can read. Only for a costly source is that one request."""
    batch_key: Callable[[Vertex, str | None], Hashable | None] | None
    batches_later_pages: bool
    has_arrays: bool
    scans: bool
    """Its arrays may take a scan, whose cost it tells as `scan_seconds`."""
    scan_mode: str | None
    """`auto`, `never` or `always`, for a database."""
    service_concurrency: int | None
    """A described service's limit, or 0 for none. None for adapters that take no `share`."""
    mutual_fingerprint: str | None
    released_fingerprint: str | None
    """This and `mutual_fingerprint` find the memos of earlier releases, for `cache/migrate.py`."""
    viewer_name: str
    credential: str | None = field(repr=False)
    """Secret text that tells one viewer of a web API from another."""
    storable: Callable[[str], str] | None
    """Takes the secrets out of a cursor that an earlier release has stored."""
    vouches: frozenset[str] | None
    """The checks of `Trust` that the user has turned off. None turns off all."""

    @classmethod
    def of(cls, adapter: object, concurrency: int) -> Self:
        methods = frozenset(name for name in _OPTIONAL_METHODS if hasattr(adapter, name))
        costly = getattr(adapter, "costly", True)
        direction: Direction = getattr(adapter, "direction", "either")
        batches = not methods.isdisjoint({"neighbors_many", "pages_many"})
        batch_size = max(1, getattr(adapter, "batch_size", 1)) if batches else 1
        weight = getattr(adapter, "weighted", False)
        is_weighted = bool(weight) or direction == "all"
        is_crawled = costly and "renew" not in methods
        return cls(
            methods=methods,
            costly=costly,
            direction=direction,
            is_directed=direction in DIRECTED,
            weight=weight,
            is_weighted=is_weighted,
            is_two_sided=getattr(adapter, "is_two_sided", False),
            has_one_list=getattr(adapter, "has_one_list", False),
            costs=Costs(
                min(concurrency, getattr(adapter, "connections", concurrency)),
                batch_size if costly else 1,
                getattr(adapter, "list_cost", 0),
                ("strengths" if is_weighted else "degrees") in methods,
            ),
            batch_size=batch_size,
            batch_key=getattr(adapter, "batch_key", None),
            batches_later_pages=getattr(adapter, "batches_later_pages", "pages_many" in methods),
            has_arrays="arrays" in methods,
            scans=hasattr(type(adapter), "scan_seconds"),  # The property needs an open source.
            scan_mode=getattr(adapter, "scan_mode", None),
            service_concurrency=getattr(adapter, "service_concurrency", None),
            mutual_fingerprint=getattr(adapter, "mutual_fingerprint", None),
            released_fingerprint=getattr(adapter, "released_fingerprint", None),
            viewer_name=getattr(adapter, "viewer_name", ""),
            credential=getattr(adapter, "credential", None),
            storable=getattr(adapter, "storable", None),
            vouches=getattr(adapter, "vouches", OWN_VOUCHES if is_crawled else None),
        )

    @property
    def is_web(self) -> bool:
        return self.credential is not None

    @property
    def has_free_degrees(self) -> bool:
        return "degrees" in self.methods and not self.costly

    @property
    def holds_one_state(self) -> bool:
        """Whether it keeps to one state of the graph, as a transaction does, until `renew`."""
        return "renew" in self.methods

    @property
    def can_tell_change(self) -> bool:
        """Whether its fingerprint follows the graph's edges, and is cheap to ask for."""
        return self.holds_one_state or not self.costly
