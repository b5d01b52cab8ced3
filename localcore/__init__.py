"""Core numbers of a graph's vertices from a few neighbour lists, without loading the graph."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from localcore import experiments, studies, testing
    from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex, SourceError
    from localcore.estimator import Estimator
    from localcore.partial_graph import PartialGraph
    from localcore.proofs.verification import verify
    from localcore.records import CoreNumber, Estimate
    from localcore.sources.protocol import Page, SidePage, charge_extra_request
    from localcore.sync import community, core_numbers, estimate, innermost

__version__ = "0.1.0"

__all__ = [
    "CoreNumber",
    "Estimate",
    "Estimator",
    "HiddenVertex",
    "LocalcoreError",
    "MissingVertex",
    "Page",
    "PartialGraph",
    "SidePage",
    "SourceError",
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
_HOMES = {
    "CoreNumber": "records",
    "Estimate": "records",
    "Estimator": "estimator",
    "HiddenVertex": "errors",
    "LocalcoreError": "errors",
    "MissingVertex": "errors",
    "Page": "sources.protocol",
    "PartialGraph": "partial_graph",
    "SidePage": "sources.protocol",
    "SourceError": "errors",
    "charge_extra_request": "sources.protocol",
    "community": "sync",
    "core_numbers": "sync",
    "estimate": "sync",
    "innermost": "sync",
    "verify": "proofs.verification",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name in _HOMES:
            value = globals()[name] = getattr(
                importlib.import_module(f"localcore.{_HOMES[name]}"), name
            )
            return value
        if name in __all__:
            return importlib.import_module(f"localcore.{name}")
        raise AttributeError(f"module 'localcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
