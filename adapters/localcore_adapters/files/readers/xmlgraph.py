"""GraphML, GEXF and XGMML, as a stream. Only the ids and labels of vertices and the ends and
weights of edges are read, and whether an exported crawl says that some lists are unread.
"""

import re
from collections.abc import Iterator
from functools import partial
from xml.parsers import expat

from localcore.records import UNREAD_COLUMN
from localcore.textfiles.text import TextFile
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.choices import Graphs, check_count
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.files.readers.tokens import MAX_DEPTH, MAX_TOKEN, too_deep, too_long
from localcore_adapters.index.chunks import Chunk, Item, chunked
from localcore_adapters.rows import crawls

_STRUCTURE = {"graphml", "gexf", "graph", "nodes", "edges", "node", "edge", "att"}
_DEFAULT_KINDS = ("edgedefault", "defaultedgetype", "directed")
_MARKS = ("whole", UNREAD_COLUMN)
_DIRECTED = ("true", "1", "directed")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    return chunked(
        (_WeightedDocument if reading.weight else _Document)(file, options, reading).items()
    )


class _Document:
    def __init__(self, file: TextFile, options: ReadOptions, reading: Reading) -> None:
        self._file, self._options, self._reading = file, options, reading
        self._found: list[Item] = []
        self._graphs = Graphs(file, options)
        self._stated_edges = self._edges = 0
        self._marks: dict[str | None, str] = {}
        """The names of the attributes that mark unread lists, by their ids."""
        self._label_keys: dict[str | None, bool] = {}
        """GraphML's keys named "label" (True) or "name" (False), by their ids."""
        self._node: str | None = None
        """The latest node, until an edge or another graph begins."""
        # For each open element, whether its edges are directed; None if it holds no graph.
        self._open: list[bool | None] = [False]
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda _: self._open.pop()
        self._parser.EntityDeclHandler = self._entity

    def items(self) -> Iterator[Item]:
        size = 0
        try:
            for text in self._file.stream():
                data = (text if size else text.lstrip()).encode()
                self._parser.Parse(data)
                size += len(data)
                if size - self._parser.CurrentByteIndex > MAX_TOKEN:
                    raise too_long(self._file, self._parser.CurrentLineNumber)
                yield from self._found
                self._found.clear()
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            raise self._file.error(
                error.lineno,
                f"this is not valid {self._reading.format} ({expat.ErrorString(error.code)}); "
                "fix it or give --input-format",
            ) from None
        yield from self._found
        self._graphs.finish()
        check_count(self._file, self._options, "edges", self._stated_edges, self._edges)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, directed = tag.rpartition(":")[2], self._open[-1]
        if len(self._open) > MAX_DEPTH:
            raise too_deep(self._file, self._parser.CurrentLineNumber)
        if tag == "graph" and len(self._open) == 1 + (self._reading.format != "xgmml"):
            directed = False if self._graphs.is_wanted(attributes.get("id", "")) else None
        if tag in ("key", "attribute") and not self._options.allow_short:
            if (name := attributes.get("attr.name") or attributes.get("title")) in _MARKS:
                self._marks[attributes.get("id", "")] = name
        elif self._marks:
            self._read_mark(attributes)
        if tag == "key" and attributes.get("for", "all") in ("node", "all"):
            if (name := attributes.get("attr.name", "").lower()) in ("label", "name"):
                self._label_keys[attributes.get("id")] = name == "label"
        elif tag in ("edge", "graph"):
            self._node = None
        elif self._node and (tag == "NodeLabel" or attributes.get("key") in self._label_keys):
            self._read_label(self._node, overrules=self._label_keys.get(attributes.get("key")))
        if directed is None:
            pass
        elif tag == "node":
            self._node = self._id(attributes, "id")
            self._found.append(("vertices", [self._node]))
            if "label" in attributes:
                self._reading.labels[self._node] = attributes["label"]
        elif tag == "edge":
            said = attributes.get("directed") or attributes.get("type")
            is_arc = said in _DIRECTED if said else directed
            ends = [self._id(attributes, "source"), self._id(attributes, "target")]
            self._found.append(("arcs" if is_arc else "edges", ends))
            self._edges += 1
        elif tag in ("graph", "edges"):
            count = attributes.get("count") or attributes.get("parse.edges", "")
            self._stated_edges += int(count) if re.fullmatch(r"[0-9]{1,18}", count) else 0
            said = next(filter(None, map(attributes.get, _DEFAULT_KINDS)), None)
            directed = said in _DIRECTED if said else directed
        elif tag == "hyperedge":
            raise self._error("a hyperedge is no edge of a graph; replace it with edges")
        self._open.append(directed if tag in _STRUCTURE else None)

    def _read_label(self, node: str, overrules: bool | None) -> None:
        """Collect the text of GraphML's ``<data>`` or yEd's ``<NodeLabel>``, up to an end tag."""
        parser, labels, parts = self._parser, self._reading.labels, list[str]()
        usual_end = parser.EndElementHandler
        assert usual_end is not None

        def end(tag: str) -> None:
            parser.CharacterDataHandler, parser.EndElementHandler = None, usual_end
            if (text := "".join(parts).strip()) and (overrules or node not in labels):
                labels[node] = text
            usual_end(tag)

        parser.CharacterDataHandler, parser.EndElementHandler = parts.append, end

    def _read_mark(self, attributes: dict[str, str]) -> None:
        """GraphML has the value as the element's text, and GEXF as an attribute."""
        name = self._marks.get(attributes.get("key") or attributes.get("for"))
        check = None if name is None else partial(self._check_mark, name)
        self._parser.CharacterDataHandler = check
        if check:
            check(attributes.get("value", ""))

    def _check_mark(self, name: str, text: str) -> None:
        if name == "whole" and text.strip().lower() == "false":
            raise crawls.refusal(self._file.name)
        crawls.check_marks(self._file.name, [text.strip()], self._options.direction)

    def _id(self, attributes: dict[str, str], name: str) -> str:
        if not attributes.get(name):
            raise self._error(f"the attribute {name!r} is missing or empty; add it")
        return self._file.check_id(self._parser.CurrentLineNumber, attributes[name])

    def _entity(self, *declaration: object) -> None:
        raise self._error("XML entities are not expanded; save the graph without them")

    def _error(self, problem: str) -> Exception:
        return self._file.error(self._parser.CurrentLineNumber, problem)


class _WeightedDocument(_Document):
    """Holds each edge back until its element ends, since the weight may be inside."""

    def __init__(self, file: TextFile, options: ReadOptions, reading: Reading) -> None:
        super().__init__(file, options, reading)
        self._parser.EndElementHandler = self._end
        self._name, self._class = reading.weight or "", ""
        self._keys: set[str] = set()
        self._default: list[str] = []
        self._key_depth: int | None = None
        """That of the element that declares the weight, while it is open."""
        self._held: list[tuple[int, Item, int, list[str]]] = []
        """For each open edge: its depth, its item, its line and its weight's text."""

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        edges, depth = self._edges, len(self._open)
        super()._start(tag, attributes)
        tag, get = tag.rpartition(":")[2], attributes.get
        if self._edges > edges:
            line = self._parser.CurrentLineNumber
            self._held.append((depth, self._found.pop(), line, [get(self._name, "")]))
        elif tag == "attributes":
            self._class = get("class", "")
        elif tag in ("key", "attribute"):
            name = get("attr.name") or get("title") or get("id")
            if name == self._name and get("for", self._class or "all") in ("edge", "all"):
                self._keys.add(get("id", ""))
                self._key_depth = depth
        elif tag == "default" and self._key_depth is not None:
            self._default.clear()
            self._parser.CharacterDataHandler = self._default.append
        elif self._held and (get("key", get("for")) in self._keys or get("name") == self._name):
            text = self._held[-1][3]
            is_timed = tag == "attvalue" and attributes.keys() & {"start", "timestamp"}
            if is_timed and self._options.weight:
                raise self._error("the weight changes over time; export the graph at one time")
            text[:] = [get("value", "")]
            self._parser.CharacterDataHandler = text.append

    def _end(self, tag: str) -> None:
        self._open.pop()
        self._parser.CharacterDataHandler = None
        if len(self._open) == self._key_depth:
            self._key_depth = None
        if self._held and len(self._open) == self._held[-1][0]:
            _, item, line, parts = self._held.pop()
            text = "".join(parts).strip() or "".join(self._default).strip()
            if self._reading.format == "gexf" and self._name == "weight":
                text = self._reading.or_one(text)
            self._found.append((item[0], item[1], (text, line)))
