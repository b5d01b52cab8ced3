"""Text formats that are not read. Each is named, since as a table it would give a wrong graph."""

import re

COMMENTS = rb"(?:\s|[%#][^\r\n]*+)*+"
CODE_COMMENTS = rb"(?:\s|(?://|--|#)[^\r\n]*+|/\*(?s:.*?)\*/;?)*+"
XML_PROLOGUE = rb"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\])?\s*>)*+"
_EARLY_LINE = rb"(?i)(?:[^\r\n]*+[\r\n]++){0,60}?[ \t]*"

_SIGNATURES = {
    "a web page; download the raw file": XML_PROLOGUE + rb"<(?i:html)\b",
    "XML, but not GraphML, GEXF or XGMML; export it as one of those or as CSV": (
        rb"(?s)\s*<(?:\?xml|\w+[\s>].*</\w+>)"
    ),
    "TNTP; save the lines below its column names as a file of their own": (
        _EARLY_LINE + rb"<NUMBER OF (?:ZONES|NODES|LINKS)>"
    ),
    "Cypher statements; load them into a Bolt server, and give its URL": (
        _EARLY_LINE + rb"(?:(?:create|merge|match)\s*\(\s*[\w`]*\s*(?::[\w`]|\{|\)<?-[-\[])"
        rb"|create (?:\w+ )?(?:index|constraint) [^\r\n]*\(\w*:)"
    ),
    "SQL statements; load them into a database, and give its path or URL": (
        _EARLY_LINE + rb"(?:create\s+table\s[^;]{0,200}|insert\s+into\s[^;]{0,999}\bvalues\s*)\("
    ),
    "Gremlin statements; export the graph as GraphML": CODE_COMMENTS + rb"g\.(?:add[VE]|V)\(",
    "Prolog facts; save their arguments as CSV": COMMENTS + rb"(?:\w+\([^\r\n]*\)\.\s+){2}",
    "a Python dict; save it with json.dump": rb"\s*\{\s*(?:\d+|'[^']*')\s*:\s*[\[{]",
    "a Mermaid or PlantUML diagram; save its edges as CSV": (
        rb"\s*(?:```mermaid|(?:graph|flowchart) (?:T[BD]|BT|LR|RL)\b|@startuml)"
    ),
    "DOT without its braces; add graph { and }": rb'(?:\s*+[\w"]++[ \t]*-[->][^\r\n]*;\s){2}',
    "a DIMACS formula, not a graph; check the path": rb"(?:\s|c[^\r\n]*+)*+p[ \t]+w?cnf\s",
    "SteinLib or gSpan; save its edges as a file of their own": rb"33D32945|t # \d+\s+v \d",
    "OBO; convert it to OBO Graphs JSON, with robot convert for one": rb"format-version: ",
    "YAML; convert it to JSON": (
        COMMENTS + rb"(?:---\s+)?(?:\w+:[ \t]*\r?\n(?:\s++\w+:.*\n)*+\s*+- |- \w+: )"
    ),
    "a terminal's output, with colour codes; save it without them": (
        _EARLY_LINE + rb"\x1b\[[\d;]*m[^\r\n]*\x1b\[0?m[\r\n]"
    ),
    "a Git LFS pointer; fetch the file with git lfs pull": rb"version https://git-lfs",
    "Turtle; convert it with rdflib: rdfpipe -o nt FILE": (
        COMMENTS + rb"(?:(?i:@?prefix\s+\w*:|@base)\s*<|(?:<[^<>]*>\s+){3};)"
    ),
    "LEDA; convert it with networkx: write_graphml(read_leda(FILE), 'graph.graphml')": (
        COMMENTS + rb"LEDA\.GRAPH"
    ),
    "Tulip's TLP; export it from Tulip as GML": rb"\(tlp\s",
    "NetDraw's VNA; save the rows under *Tie data as a file of their own": rb"(?i)\s*\*node data",
}
# For these, the suffixes; an unmistakable signature; and one that counts only with a suffix.
_LIKE_TABLES = {
    "graph6 or sparse6; convert it with networkx: write_edgelist(read_graph6(FILE), 'edges')": (
        (".g6", ".s6", ".graph6"),
        rb">>(?:graph|sparse|digraph)6<<",
        rb"[:&]?[?-~]+\s*(?:[\r\n]|\Z)",
    ),
    "LGL; convert it with igraph: Graph.Read_Lgl(FILE).write_graphml('graph.graphml')": (
        (".lgl",),
        rb"# \S+\r?\n(?:[^\s#]\S*(?: \S+)?\r?\n)*?([^\s#]\S*)(?: \S+)?\r?\n(?:[^#]*+)# \1\r?\n",
        rb"# ?\S+\s",
    ),
    "TGF; save the lines below its # as a file of their own": (
        (".tgf",),
        rb"(?:\d+ [^\d\s][^\r\n]*+\r?\n){2,}+#\r?\n\d+ \d+\b",
        rb"[^#]*+(?<=[\r\n])#",
    ),
}


def foreign_format(start: bytes, suffix: str, *, is_table: bool) -> str | None:
    """Its name and the next step. `is_table` is whether the user gave a flag for tables."""
    signatures = dict(_SIGNATURES)
    for what, (suffixes, sure, possible) in () if is_table else _LIKE_TABLES.items():
        signatures[what] = b"%s|%s" % (sure, possible) if suffix in suffixes else sure
    start = start[: 1 << 14]
    return next((what for what, pattern in signatures.items() if re.match(pattern, start)), None)
