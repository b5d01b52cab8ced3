"""GML, as a stream. Only the ids of vertices and the ends of edges are read."""

import html
import re
from collections.abc import Iterator

from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.tokens import MAX_DEPTH, tokens, too_deep
from localcore_adapters.index.chunks import Chunk, Item, chunked

# Some writers put a backslash before a quote inside a string; a path may end in one.
_TOKEN = re.compile(
    r'"(?:[^"\\]++|\\"(?![ \t]*(?:[\r\n\]]|\Z))|\\)*+"?|#[^\r\n]*+|[\[\]]|[^\s\[\]"]++'
)
_NEEDED = {"node": ("id",), "edge": ("source", "target")}
_KEPT = {"id", "source", "target", "directed"}


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    reading.notes.append("vertices go by their id, not their label")
    return chunked(_items(file))


def _items(file: TextFile) -> Iterator[Item]:
    def invalid(problem: str) -> Exception:
        return file.error(None, f"this is not valid gml ({problem}); fix it or give --input-format")

    lists: list[tuple[str, dict[str, str]]] = [("", {})]
    key, graphs = "", 0
    for token in tokens(file, _TOKEN):
        if token == "[":
            graphs += key == "graph" and len(lists) == 1
            if graphs > 1:
                raise file.error(None, "a second graph begins; save each in a file of its own")
            if len(lists) > MAX_DEPTH:
                raise too_deep(file, None)
            lists.append((key, {}))
            key = ""
        elif token == "]":
            if len(lists) == 1:
                raise invalid("a ] closes nothing")
            (name, values), key = lists.pop(), ""
            if name in _NEEDED and lists[-1][0] == "graph":
                ids = [file.check_id(None, _id(values.get(end, ""))) for end in _NEEDED[name]]
                if not all(ids):
                    raise invalid(f"one {name} lacks its {' or '.join(_NEEDED[name])}")
                is_arc = lists[1][1].get("directed", "0") != "0"
                yield "vertices" if name == "node" else "arcs" if is_arc else "edges", ids
        elif token[0] == "#" and not key:
            continue
        elif key:
            if key in _KEPT:
                lists[-1][1].setdefault(key, token)
            key = ""
        elif token[0] != '"':
            key = token
    if len(lists) > 1:
        raise invalid("it ends before its last ]")


def _id(token: str) -> str:
    if token.startswith('"'):
        return html.unescape(token[1:-1]) if len(token) < 4000 else token[1:-1]
    return str(int(token)) if re.fullmatch(r"[-+]?[0-9]{1,99}", token) else token
