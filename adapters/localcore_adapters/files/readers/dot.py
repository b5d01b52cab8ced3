"""Graphviz's DOT, as a stream. Ports, and attributes other than weights and labels, are skipped."""

import itertools
import re
from collections.abc import Generator, Iterator

from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import Graphs
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.tokens import MAX_DEPTH, tokens, too_deep
from localcore_adapters.index.chunks import Chunk, Item, Kind, chunked

MAX_EDGES_OF_A_STATEMENT = 10_000_000

_HEADS = ("graph", "digraph", "strict")
_TOKEN = re.compile(
    r'(?s)"(?:[^"\\]++|\\.?)*+"?|/\*.*?(?:\*/|\Z)|(?://|#)[^\r\n]*+'
    r"|<(?:[^<>]++|<[^<>]*+>?)*+>?|--|->|-?(?:[\w.]|[^\0-\x7f])++|\S"
)
_ID = re.compile(r'(?s)".+"|<.+>|-?(?:[\w.]|[^\0-\x7f])+')


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    return chunked(_Parser(file, reading).graph(Graphs(file, options)))


class _Parser:
    """`_next` is the token that is not yet taken, or "" at the end."""

    def __init__(self, file: TextFile, reading: Reading) -> None:
        self._file, self._weight, self._reading = file, reading.weight, reading
        self._default = ""
        """The weight that ``edge [...]`` has set."""
        self._labels: dict[str, str] = {}
        self._tokens = (t for t in tokens(file, _TOKEN) if not t.startswith(("#", "//", "/*")))
        self._next = next(self._tokens, "")

    def graph(self, graphs: Graphs) -> Iterator[Item]:
        while self._next:
            name = ""
            while not self._took("{"):
                name = self._take()
            is_wanted = graphs.is_wanted("" if name.lower() in _HEADS else name.strip('"'))
            self._default = ""
            self._labels = self._reading.labels if is_wanted else {}
            yield from (item for item in self._statements(0) if is_wanted)
            while self._next and self._next.lower() not in _HEADS:
                self._take()
        graphs.finish()

    def _statements(self, depth: int) -> Generator[Item, None, dict[str, None]]:
        """Up to the closing brace. Returns a subgraph's vertices: an edge may join them all."""
        if depth > MAX_DEPTH:
            raise too_deep(self._file, None)
        members: dict[str, None] = {}
        tails: dict[str, None] = {}
        waiting: list[tuple[Kind, tuple[str, str]]] = []  # For the attributes after them.
        outer_default = self._default
        while not self._took("}"):
            if self._next == "[":
                self._attribute(None)
            elif self._next.lower() in (";", "node", "edge", "graph"):
                if self._take().lower() == "edge":
                    self._default = self._attribute(self._weight) or self._default
            elif self._next in ("--", "->"):
                kind: Kind = "arcs" if self._take() == "->" else "edges"
                heads = yield from self._vertices(depth)
                if len(tails) * len(heads) > MAX_EDGES_OF_A_STATEMENT:
                    raise self._file.error(
                        None,
                        f"a statement makes over {MAX_EDGES_OF_A_STATEMENT:,} edges, the limit",
                    )
                pairs, tails = ((kind, pair) for pair in itertools.product(tails, heads)), heads
                if self._weight:
                    waiting += pairs
                else:
                    yield from pairs
                if waiting and self._next not in ("--", "->"):
                    text = self._attribute(self._weight) or self._default
                    text = self._reading.or_one(text) if self._weight == "weight" else text
                    yield from ((*each, (text, None)) for each in waiting)
                    waiting.clear()
            else:
                tails = yield from self._vertices(depth)
                if self._next == "[" and (label := self._attribute("label")):
                    # An HTML label is markup, and \N stands for the id.
                    named = () if label.startswith("<") else tails
                    self._labels |= {v: _unescaped(label.replace("\\N", v)) for v in named}
            if depth:
                members |= tails
        self._default = outer_default
        return members

    def _attribute(self, name: str | None) -> str:
        """Takes any lists in brackets. Returns the value of `name` among them, or ""."""
        words: list[str] = []
        while self._took("["):
            while (token := self._take()) != "]":
                if name:
                    words.append(token[1:-1] if token.startswith('"') else token)
        if not words:
            return ""
        found = (at for at in range(len(words) - 2) if words[at : at + 2] == [name, "="])
        start = max(found, default=len(words)) + 2
        # A number such as 1e-05 is two tokens.
        is_split = re.fullmatch(r"[-\d.]+[eE] [-+].*", " ".join(words[start : start + 2]))
        return "".join(words[start : start + (2 + (words[start + 1] == "+") if is_split else 1)])

    def _vertices(self, depth: int) -> Generator[Item, None, dict[str, None]]:
        """A subgraph, or ids with commas between them. None for a setting such as ``size=7``."""
        if self._next.lower() == "subgraph":
            self._take()
            if self._next != "{":
                self._id()
            if self._next != "{":
                return {}
        if self._took("{"):
            return (yield from self._statements(depth + 1))
        found: dict[str, None] = {}
        while True:
            vertex = self._id()
            if self._took("="):
                self._take()
                self._took(",")
                return found
            while self._took(":"):
                self._take()
            found[vertex] = None
            yield "vertices", (vertex,)
            if not self._took(",") or not _ID.fullmatch(self._next):
                return found

    def _id(self) -> str:
        text = ""
        while not text or self._took("+"):
            if not _ID.fullmatch(token := self._take()):
                raise self._file.error(
                    None, f"this is not valid dot: expected an id, not {excerpt(token)}; fix it"
                )
            text = self._file.check_id(None, text + (token[1:-1] if token[0] in '"<' else token))
        return re.sub(r'\\(")|\\\r?\n(?=.)', r"\1", text)

    def _took(self, token: str) -> bool:
        return self._next == token and bool(self._take())

    def _take(self) -> str:
        if not (token := self._next):
            raise self._file.error(None, "it ends before its last }; get a whole copy")
        self._next = next(self._tokens, "")
        return token


def _unescaped(label: str) -> str:
    """Graphviz breaks a label's lines at ``\\n``, ``\\l`` and ``\\r``; they become spaces."""
    return re.sub(r"\\(.)", lambda found: " " if found[1] in "nlr" else found[1], label).strip()
