"""Telling a file's format: by what it says of itself, then by its name."""

from __future__ import annotations

import itertools
import os
import re

from localcore.textfiles.text import TextFile, lines_of

_COMMENTS = rb"(?:\s|[%#][^\r\n]*+)*+"
_XML_PROLOGUE = rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\])?\s*>)*+"
_SIGNATURES = {
    "graphml": _XML_PROLOGUE + rb"<graphml\b",
    "gexf": _XML_PROLOGUE + rb"<gexf\b",
    "gml": _COMMENTS
    + rb'(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[-+.0-9]++)\s++){0,20}graph\s*\[\s*(?:\]|\w+\s)',
    "mtx": rb"(?i)\s*%+\s*MatrixMarket",
    "konect": rb"\s*%\s*(?:a?sym|bip|bipartite)"
    rb"(?:[ \t]+[a-z]*(?:weighted|positive|signed|dynamic)\b|\s*[\r\n])",
    "pajek": rb"(?i)" + _COMMENTS + rb"(?:\*network\b[^\r\n]*+" + _COMMENTS + rb")?\*vertices\s+\d",
    "dimacs": rb"(?:\s|c[^\r\n]*+)*+p[ \t]+(?:edges?|col|graph|sp|max|min|asn|tw|tdp?|ds|cep)"
    rb"[ \t]+\d+[ \t]+\d+",
    "adjlist": rb"#[^\r\n]*+\s+# GMT ",  # As networkx begins one.
}
_FOREIGN = {
    _XML_PROLOGUE + rb"<(?i:html)\b": "a web page; download the raw file",
    rb"\s*<\?xml": "XML, but neither GraphML nor GEXF; export it as one of those or as CSV",
    rb'\s*(?:\{\s*"[^"]*"\s*:|\[\s*[\[{])': "JSON; export the edges as CSV",
    rb"\s*(?:strict\s+)?(?:di)?graph\b[^\r\n{,]*\{(?!['}])": "Graphviz DOT; export it as CSV",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file with git lfs pull",
}
_SUFFIXES = {".sif": "sif", ".adjlist": "adjlist", ".adj": "adjlist", ".metis": "metis"}


def detect_format(file: TextFile) -> str:
    start = file.start()
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start):
            return name
    for signature, what in _FOREIGN.items():
        if re.match(signature, start):
            raise file.error(None, f"this is {what}")
    suffix = os.path.splitext(file.inner_name)[1].lower()
    if suffix == ".mtx" and re.match(_COMMENTS + rb"\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]", start):
        return "mtx"
    if suffix == ".graph" and _is_metis(file):
        return "metis"
    return _SUFFIXES.get(suffix, "edgelist")


def _is_metis(file: TextFile) -> bool:
    """Plain edge lists are named .graph too."""
    lines = (text for _, text in lines_of(file.head()) if not text.startswith("%"))
    rows = [text[:1000].split() for text in itertools.islice(lines, 1000)]
    rows = list(itertools.dropwhile(lambda row: not row, rows))
    if not rows or not 2 <= len(rows[0]) <= 4 or not all(cell.isdigit() for cell in rows[0]):
        return False
    if len({len(row) for row in rows if row}) > 1:
        return True
    # Rows of one width are lists only if every vertex has that degree, and the counts agree.
    if len(rows[0]) > 2 or max(map(len, rows[0])) > 18 or not "".join(rows[0]).isascii():
        return False
    filled = sum(map(bool, rows[1:]))
    lists_agree = all(
        str(vertex) in rows[int(cell)]
        for vertex, row in enumerate(rows[1:], 1)
        for cell in row
        if cell.isdecimal() and len(cell) < 4 and int(cell) < len(rows)
    )
    vertices, edges = map(int, rows[0])
    return lists_agree and vertices >= filled and (len(rows) > 900 or edges == filled)
