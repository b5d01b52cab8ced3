"""Core numbers of a graph's vertices from a few neighbour lists, without loading the graph."""

from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex, SourceError
from localcore.records import CoreNumber, Estimate
from localcore.source import Page

__version__ = "0.1.0"

__all__ = [
    "CoreNumber",
    "Estimate",
    "HiddenVertex",
    "LocalcoreError",
    "MissingVertex",
    "Page",
    "SourceError",
]
