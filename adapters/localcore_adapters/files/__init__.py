"""Graph files, through a memory-mapped index that is built on first use.

`readers` turn each format into chunks of ids, `indexing` stores those as an index, and `adapter`
answers from the index.
"""

import os

from localcore.cache.folders import cache_folder
from localcore.errors import UsageError
from localcore.sources.protocol import Options
from localcore_adapters.files.adapter import EdgeListAdapter
from localcore_adapters.files.options import ReadOptions


def open_source(source: object, options: Options) -> EdgeListAdapter:
    """The adapter for the graph file at `source`. The file is first read when it is first asked."""
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"a graph file is given by its path, not as a {type(source).__name__}")
    return EdgeListAdapter(os.fsdecode(source), ReadOptions.parse(options), cache_folder())
