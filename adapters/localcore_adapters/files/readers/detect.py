"""Telling a file's format: by what it says of itself, then by its name."""

import itertools
import os
import re

from localcore.textfiles.containers import binary_format
from localcore.textfiles.text import TextFile, lines_of
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers import adjlist
from localcore_adapters.files.readers.foreign import (
    CODE_COMMENTS,
    COMMENTS,
    XML_PROLOGUE,
    foreign_format,
)

_SIGNATURES = {
    "graphml": XML_PROLOGUE + rb"<(?:\w+:)?graphml\b",
    "gexf": XML_PROLOGUE + rb"<gexf\b",
    "xgmml": XML_PROLOGUE + rb"<graph\s[^>]*?XGMML",
    "gml": COMMENTS
    + rb'(?:[A-Za-z]\w*+\s++(?:"[^"]*+"|[-+.0-9]++)\s++){0,20}graph\s*\[\s*(?:[\]#]|\w+\s)',
    "mtx": rb"(?i)\s*%+\s*MatrixMarket",
    "konect": rb"\s*%\s*(?:a?sym|bip|bipartite)"
    rb"(?:[ \t]+[a-z]*(?:weighted|positive|signed|dynamic)\b|\s*[\r\n])",
    "pajek": rb"(?i)" + COMMENTS + rb"(?:\*network\b[^\r\n]*+" + COMMENTS + rb")?\*vertices\s+\d",
    "dimacs": rb"(?:\s|c[^\r\n]*+)*+p[ \t]+(?:edges?|col|clq|graph|sp|max|min|asn|tw|tdp?|ds|cep)"
    rb"[ \t]+\d+[ \t]+\d+",
    "jsonl": rb'\s*(?:\{\s*"[^\r\n]*\}[ \t]*[\r\n]\s*\{|\["[^\r\n]*\][ \t]*[\r\n]\s*\[)',
    "json": CODE_COMMENTS + rb'(?:```\w*\s+)?(?:\{\s*"[^"]*"\s*:|\[\s*[\[{])',
}
# These can be split as tables too, and are if a flag for tables is given.
_TABLE_LIKE = {
    "dot": rb"(?is)(?:\s|(?:#|//)[^\r\n]*+|/\*.*?\*/)*+(?:strict\s+)?(?:di)?graph\b\s*+"
    rb'(?:"[^"]*+"|[^\s{,]*+)\s*\{(?![\'}])',
    "dl": rb"(?i)\s*dl\b[\s,]*+(?:n[rcm]?[\s=]+\d|format\b)",
    "gdf": rb"(?i)\s*nodedef>",
    "ntriples": COMMENTS + rb"(?:<[^\s<>]*+>|_:\S++)[ \t]*<[^\s<>]*+>[ \t]*[<_\"][^\r\n]*\.\s",
}
_SUFFIXES = {".sif": "sif", ".metis": "metis", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_SUFFIXES |= dict.fromkeys([".adj", ".adjlist"], "adjlist")


def detect_format(file: TextFile, options: ReadOptions) -> str:
    """For any other table this gives "edgelist", and `layout` weighs the ways to read it."""
    if binary := binary_format(file.path):
        return binary
    start = file.start()
    suffix = os.path.splitext(file.inner_name)[1].lower()
    is_table = options.columns or options.delimiter or options.header is not None
    for name, signature in (_SIGNATURES | ({} if is_table else _TABLE_LIKE)).items():
        if re.match(signature, start):
            return name
    if what := foreign_format(start, suffix, is_table=bool(is_table)):
        raise file.error(None, f"this is {what}")
    if suffix == ".mtx" and re.match(COMMENTS + rb"\d+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]", start):
        return "mtx"
    sample = [] if is_table or suffix in (".sif", ".metis") else adjlist.sample_lines(file)
    if adjlist.is_multiline(sample):
        return "multiline"
    if adjlist.is_marked(sample) or re.match(rb"#[^\r\n]*+\s+# GMT ", start):  # As networkx's are.
        return "adjlist"
    if (suffix == ".graph" or not is_table) and _is_metis(file, suffix == ".graph"):
        return "metis"
    return _SUFFIXES.get(suffix, "edgelist")


def _is_metis(file: TextFile, has_suffix: bool) -> bool:
    """Judge by the content, since edge lists are named .graph too, and METIS files may not be."""
    lines = (text for _, text in lines_of(file.head()) if not text.startswith("%"))
    rows = [text[:1000].split() for text in itertools.islice(lines, 1000)]
    rows = list(itertools.dropwhile(lambda row: not row, rows))
    if not rows or not 2 <= len(rows[0]) <= 4 or not all(cell.isdigit() for cell in rows[0]):
        return False
    is_ragged = len({len(row) for row in rows if row}) > 1
    if is_ragged and has_suffix:
        return True
    if not (is_ragged or has_suffix) or not re.fullmatch(
        r"[0-9]{1,18} [0-9]{1,18}", " ".join(rows[0][:2])
    ):
        return False
    # Otherwise the lists must confirm each other, and the counts.
    vertices, edges = map(int, rows[0][:2])
    pairs = {(str(vertex), cell) for vertex, row in enumerate(rows[1:], 1) for cell in row}
    listed = {str(vertex) for vertex in range(len(rows))}
    is_symmetric = all((v, u) in pairs for u, v in pairs if v in listed)
    counts_agree = len(rows) > 900 or 2 * edges == len(pairs)
    return bool(pairs) and is_symmetric and counts_agree and vertices >= sum(map(bool, rows[1:]))
