"""GML, as a stream. Only vertices' ids and labels, and edges' ends and weights, are read."""

import html
import itertools
import re
from collections.abc import Iterator

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import Graphs
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.tokens import MAX_DEPTH, tokens, too_deep
from localcore_adapters.index.chunks import Chunk, Item, chunked

_NEEDED = {"node": ("id",), "edge": ("source", "target")}
_KEPT = {"id", "label", "source", "target", "directed"}

# For speed, a run of plain nodes or edges is one token, from which `_PLAIN` takes ids and labels.
_SCALAR = r'(?:[-+.\w]++|"[^"\\]*+")'
_VALUE = rf"\s++(?:{_SCALAR}|\[(?:\s*+\w++\s++{_SCALAR})*+\s*+\])\s*+"
_ID = r'\s++(0|[1-9][0-9]{0,17}+|"[^"\\&]{1,999}+")(?![^\s\]])\s*+'
_PLAIN = {
    "node": re.compile(
        rf"node\s*+\[\s*+id{_ID}(?:(?!label\b)\w++{_VALUE})*+"
        rf"(?:label\s++({_SCALAR})\s*+(?:\w++{_VALUE})*+)?\]\s*+"
    ),
    "edge": re.compile(
        rf"edge\s*+\[\s*+(?:id{_VALUE})?source{_ID}target{_ID}(?:\w++{_VALUE})*+\]\s*+"
    ),
}
_RUNS = (re.sub(r"\((?!\?)", "(?:", plain.pattern) for plain in _PLAIN.values())
# Some writers put a backslash before a quote inside a string; a path may end in one.
_WORD = re.compile(
    r'"(?:[^"\\]++|\\"(?![ \t]*(?:[\r\n\]]|\Z))|\\)*+"?|#[^\r\n]*+|[\[\]]|[^\s\[\]"]++'
)
_TOKEN = re.compile("".join(f"(?:{run}){{1,500}}+|" for run in _RUNS) + _WORD.pattern)


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    reading.notes.append("vertices go by their id, not their label")
    settings: dict[str, str] = {}
    held: list[Chunk] = []
    kind_matters = options.direction != "either" or options.weight
    for chunk in itertools.chain(chunked(_items(file, options, reading, settings)), [None]):
        held += [chunk] if chunk else []
        # `directed` may come after the edges, which then wait for it if it matters.
        if chunk is None or "directed" in settings or not kind_matters:
            reading.says_directed = settings.get("directed", "0").strip('"') not in ("0", "false")
            for each in held:
                is_arcs = each.kind == "edges" and reading.says_directed
                yield each._replace(kind="arcs") if is_arcs else each
            held.clear()


def _items(
    file: TextFile, options: ReadOptions, reading: Reading, settings: dict[str, str]
) -> Iterator[Item]:
    """`settings` gets the values of the graph that is read."""

    def invalid(problem: str) -> Exception:
        return file.error(None, f"this is not valid gml ({problem}); fix it or give --input-format")

    lists: list[tuple[str, dict[str, str]]] = [("", {})]
    key, graphs, weights = "", Graphs(file, options), reading.weight_names
    for token in tokens(file, _WORD if weights else _TOKEN):
        if token == "[":
            if len(lists) > MAX_DEPTH:
                raise too_deep(file, None)
            is_wanted = key == "graph" and len(lists) == 1 and graphs.is_wanted()
            lists.append((key, settings if is_wanted else {}))
            key = ""
            continue
        is_read = len(lists) > 1 and lists[1][1] is settings
        if token == "]":
            if len(lists) == 1:
                raise invalid("a ] closes nothing")
            (name, values), key = lists.pop(), ""
            if name in _NEEDED and lists[-1][0] == "graph" and is_read:
                ids = [file.check_id(None, _id(values.get(end, ""))) for end in _NEEDED[name]]
                if not all(ids):
                    raise invalid(f"one {name} lacks its {' or '.join(_NEEDED[name])}")
                if name == "node" and "label" in values:
                    reading.labels[ids[0]] = _id(values["label"])
                if name == "edge" and weights:
                    weight = next(filter(None, map(values.get, weights)), "")
                    yield "edges", ids, (weight.strip('"'), None)
                else:
                    yield "vertices" if name == "node" else "edges", ids
        elif (plain := _PLAIN.get(token[:4])) and "[" in token:
            if lists[-1][0] == "graph" and is_read:
                pairs, is_nodes = plain.findall(token), token.startswith("node")
                ids = [v for v, _ in pairs] if is_nodes else [*itertools.chain.from_iterable(pairs)]
                ids = [text.strip('"') for text in ids] if '"' in token else ids
                if is_nodes:
                    labels = zip(ids, pairs, strict=True)
                    reading.labels |= {v: _id(label) for v, (_, label) in labels if label}
                yield "vertices" if is_nodes else "edges", ids
        elif token[0] == "#" and not key:
            continue
        elif key:
            if key in _KEPT or key in weights:
                lists[-1][1].setdefault(key, token)
            key = ""
        elif token[0] != '"':
            key = token
    if len(lists) > 1:
        raise invalid("it ends before its last ]")
    graphs.finish()


def _id(token: str) -> str:
    if token.startswith('"'):
        return html.unescape(token[1:-1]) if len(token) < 4000 else token[1:-1]
    return str(int(token)) if re.fullmatch(r"[-+]?[0-9]{1,99}", token) else token
