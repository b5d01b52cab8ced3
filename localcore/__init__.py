"""Core numbers of a graph's vertices from a few neighbour lists, without loading the graph."""

import lazy_loader

__version__ = "0.1.0"

# The public names are in `__init__.pyi`. They load on first use, so the command starts sooner and
# `PartialGraph` needs no asyncio.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
