import asyncio
import logging.handlers
import re
import shlex
from contextlib import suppress

import networkx as nx
import numpy as np

from localcore.errors import LocalcoreError
from localcore_adapters.files import open_source
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.parts import find_parts
from localcore_adapters.files.readers import read_graph
from localcore_adapters.index.chunks import ReadAgain
from localcore_adapters.rows.pipeline import Pipeline


def write(folder, content, name="graph.txt"):
    """In text, " / " separates lines."""
    path = folder / name
    if isinstance(content, str):
        content = (content.replace(" / ", "\n") + "\n").encode()
    path.write_bytes(content)
    return path


def graph_of(arrays):
    """Checks that the lists are sorted, simple and symmetric on the way."""
    names = arrays.ids.vertices(np.arange(len(arrays.offsets) - 1))
    assert arrays.ids.positions(names).tolist() == list(range(len(names)))
    graph = nx.Graph()
    graph.add_nodes_from(names)
    owners = np.arange(len(names)).repeat(np.diff(arrays.offsets))
    targets = np.array(arrays.targets, np.int64)
    forth, back = owners << 32 | targets, targets << 32 | owners
    assert (np.diff(forth) > 0).all() and (owners != targets).all()
    assert np.array_equal(forth, np.sort(back))
    pairs = np.column_stack([owners, targets])[owners < targets].tolist()
    graph.add_edges_from((names[u], names[v]) for u, v in pairs)
    return graph


def load(path, **options):
    """The graph in the file, with the index's summary as `graph.graph`."""

    async def run():
        adapter = open_source(path, options)
        graph = graph_of(await adapter.arrays())
        graph.graph.update(await adapter.summary())
        await adapter.aclose()
        return graph

    return asyncio.run(run())


def chunks_of(path, **options):
    """What the reader gives, and its account of the file, without building an index."""
    parts, summary = find_parts(str(path), path.name), {}
    options = ReadOptions.parse(options)
    pipeline = Pipeline(options)
    while True:
        with suppress(ReadAgain):
            chunks = read_graph(parts, path.name, options, pipeline, summary, {})
            return [(chunk.kind, chunk.ids.texts()) for chunk in chunks], summary


def edge_set(graph):
    return {frozenset(map(str, edge)) for edge in graph.edges()}


def edges(text):
    """From "a-b b-c", where an underscore is a space."""
    return {frozenset(pair.replace("_", " ").split("-")) for pair in text.split()}


def attempt(path, **options):
    """The graph, or None if the file is refused; and the warnings, or the refusal."""
    handler = logging.handlers.BufferingHandler(1000)
    handler.setLevel(logging.WARNING)
    logging.getLogger("localcore").addHandler(handler)
    try:
        graph, said = load(path, **options), []
    except LocalcoreError as error:
        graph, said = None, [str(error)]
    finally:
        logging.getLogger("localcore").removeHandler(handler)
    return graph, said + [record.getMessage() for record in handler.buffer]


def advised(messages):
    """The options of each flag, or run of flags, that the messages name with its value."""
    value = r"(?:columns|input-format|delimiter|table|null|split) (?:'[^']*'|\d+,\d+|[^\s,;)]+)"
    switch = "(?:no-)?(?:header|bipartite|clean-ids|skip-zeros|ignore-case|comments)"
    flag = rf"--(?:{value}|{switch}|allow-short)"
    for flags in dict.fromkeys(re.findall(rf"{flag}(?: {flag})*", "\n".join(messages))):
        options = {}
        for one in re.findall(flag, flags):
            name, *given = shlex.split(one[2:])
            key = name.removeprefix("no-").replace("-", "_")
            options[key] = given[0] if given else not name.startswith("no-")
        yield options


def is_settled_by_advice(path, is_right, said, options=None, steps=3):
    """Whether a user who follows the flags that the messages name can reach the right graph."""
    for more in advised(said):
        if more.keys() - (options or {}).keys():
            graph, said_next = attempt(path, **(both := (options or {}) | more))
            if graph is not None and is_right(graph):
                return True
            if steps > 1 and is_settled_by_advice(path, is_right, said_next, both, steps - 1):
                return True
    return False
