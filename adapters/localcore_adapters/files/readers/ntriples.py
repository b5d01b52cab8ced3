"""N-Triples and N-Quads: an arc from each subject to its object, unless that is a literal."""

import re
from collections.abc import Iterator

from localcore.textfiles.text import TextFile, excerpt
from localcore_adapters.files.options import ReadOptions
from localcore_adapters.files.readers.reading import Reading
from localcore_adapters.index.chunks import Chunk, Item, chunked

_TERM = r"(<[^<>]++>|_:[^\s<\".]++(?:\.++[^\s<\".]++)*+)"
_LITERAL = r'"(?:[^"\\]++|\\.)*+"(?:@[\w-]++|\^\^<[^<>]*+>)?'
_TRIPLE = re.compile(rf"\s*+{_TERM}\s*+<[^<>]*+>\s*+(?:{_TERM}|{_LITERAL})\s*+{_TERM}?\s*+\.")
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})|\\U(000[0-9A-Fa-f]{5})")


def read(file: TextFile, options: ReadOptions, reading: Reading) -> Iterator[Chunk]:
    reading.notes.append("ids are IRIs without their angle brackets; literals are no vertices")

    def items() -> Iterator[Item]:
        for line, text in file.lines():
            if match := _TRIPLE.match(text):
                ids = [file.check_id(line, _id(term)) for term in match.groups()[:2] if term]
                yield "arcs" if len(ids) == 2 else "vertices", ids
            elif text.strip() and not text.lstrip().startswith("#"):
                raise file.error(
                    line,
                    f"expected a triple, but found {excerpt(text.strip())}; fix the line or, if "
                    "this is Turtle, convert it with rdflib: rdfpipe -o nt FILE",
                )

    return chunked(items())


def _id(term: str) -> str:
    bare = term[1:-1] if term[0] == "<" else term
    return _ESCAPE.sub(lambda m: chr(int(m[1] or m[2], 16)), bare) if "\\" in bare else bare
