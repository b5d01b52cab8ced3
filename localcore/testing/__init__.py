"""Tools for tests: `serve` puts a graph behind a web API, and `AdapterContract` checks adapters."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from localcore.testing.contract import AdapterContract
    from localcore.testing.server import serve

__all__ = ["AdapterContract", "serve"]

# Each is imported on first use: `serve` needs no pytest, and the contract needs no aiohttp.
_MODULES = {"AdapterContract": "contract", "serve": "server"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
