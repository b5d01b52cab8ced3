"""Core numbers of a graph's vertices from a few neighbour lists, without loading the graph."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from localcore import experiments, studies, testing
    from localcore.errors import (
        CacheError,
        HiddenVertex,
        LocalcoreError,
        MissingVertex,
        SourceError,
        UsageError,
    )
    from localcore.estimator import Estimator
    from localcore.partial_graph import PartialGraph
    from localcore.proofs.verification import verify
    from localcore.records import Community, CoreNumber, Estimate, Innermost, Stats
    from localcore.sources.protocol import Page, SidePage, charge_extra_request
    from localcore.sync import community, core_numbers, estimate, innermost

__version__ = "0.1.0"

__all__ = [
    "CacheError",
    "Community",
    "CoreNumber",
    "Estimate",
    "Estimator",
    "HiddenVertex",
    "Innermost",
    "LocalcoreError",
    "MissingVertex",
    "Page",
    "PartialGraph",
    "SidePage",
    "SourceError",
    "Stats",
    "UsageError",
    "charge_extra_request",
    "community",
    "core_numbers",
    "estimate",
    "experiments",
    "innermost",
    "studies",
    "testing",
    "verify",
]

# Names load on first use: the command starts sooner, and `PartialGraph` needs no asyncio.
_MODULES = "errors records sources.protocol partial_graph estimator sync proofs.verification"

if not TYPE_CHECKING:

    def __getattr__(name):
        if name in ("experiments", "studies", "testing"):
            return importlib.import_module(f"localcore.{name}")
        for module in _MODULES.split() if name in __all__ else ():
            if value := getattr(importlib.import_module(f"localcore.{module}"), name, None):
                globals()[name] = value
                return value
        raise AttributeError(f"module 'localcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
