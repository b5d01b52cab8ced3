"""GML, GraphML and GEXF, through networkx, which holds the whole graph in memory."""

from __future__ import annotations

import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

import networkx as nx

from localcore.textfiles.text import TextFile
from localcore_adapters.edgelist.chunks import Chunk, Kind, chunked
from localcore_adapters.edgelist.options import ReadOptions
from localcore_adapters.edgelist.readers.reading import Reading

MAX_DOCUMENT_BYTES = 100 << 20

_GEXF_NAMESPACE = 'xmlns="http://www.gexf.net/1.2draft"'


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    text = file.whole(MAX_DOCUMENT_BYTES)
    if text is None:
        raise file.error(
            None,
            f"{reading.format} is read up to {MAX_DOCUMENT_BYTES >> 20} MiB, and this is larger; "
            "export its edges as CSV",
        )
    if reading.format == "gml":
        reading.notes.append("vertices go by their id, not their label")
    elif "<!ENTITY" in text:
        raise file.error(None, "XML entities are not expanded; save the graph without them")
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = _parse(text, reading.format)
    except Exception as error:  # networkx lets many kinds out for a malformed file.
        cause = repr(str(error)[:200])
        raise file.error(
            None, f"this is not valid {reading.format} ({cause}); fix it or give --input-format"
        ) from error
    kind: Kind = "arcs" if graph.is_directed() else "edges"
    return chunked(
        itertools.chain(
            (("vertices", (file.check_id(None, str(vertex)),)) for vertex in graph),
            ((kind, (str(tail), str(head))) for tail, head in graph.edges()),
        )
    )


def _parse(text: str, input_format: str) -> Any:
    if input_format == "gml":
        # networkx refuses a repeated edge unless the graph says that it has them.
        text = re.sub(r"(?m)(^|\s)graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
        # igraph writes a missing or infinite value in a spelling that networkx refuses.
        text = re.sub(r"(?im)^([ \t]*\w+[ \t]+)[-+]?(?:nan|inf)(?=\s*$)", r"\1NAN", text)
        return nx.parse_gml(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), label="id")
    if input_format == "graphml":
        return nx.parse_graphml(text.lstrip(), force_multigraph=True)
    # Writers spell the namespace in more ways than networkx knows, Gephi 0.9 among them.
    text = re.sub(r"""xmlns=["']https?://(?:www\.)?gexf\.net/[\w.]+["']""", _GEXF_NAMESPACE, text)
    decoded: Any = io.StringIO(text.lstrip())  # As text, so its declared encoding is ignored.
    return nx.read_gexf(decoded)
