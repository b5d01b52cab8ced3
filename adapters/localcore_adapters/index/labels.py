"""The labels that a graph file gives its vertices, as two sections of its index."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localcore.sources.protocol import Vertex, VertexIds

SECTIONS = {"label_text": "u1", "label_starts": "<i8"}
"""All labels end to end in UTF-8, in the vertices' order; and where each begins, then the end."""
MAX_LABEL = 1000
"""A longer label is cut to this many characters."""


def as_sections(labels: Mapping[str, str], ids: VertexIds, count: int) -> dict[str, NDArray[Any]]:
    """There are none if the labels only repeat the ids."""
    texts, says_more = [b""] * count, False
    for (vertex, label), at in zip(labels.items(), ids.positions([*labels]).tolist(), strict=True):
        if at >= 0 and label:
            texts[at] = label[:MAX_LABEL].encode(errors="replace")
            says_more |= label != vertex
    if not says_more:
        return {}
    starts = np.cumsum([0, *map(len, texts)])
    return {"label_text": np.frombuffer(b"".join(texts), np.uint8), "label_starts": starts}


class StoredLabels:
    """A `localcore.sources.labels.OwnLabels`."""

    def __init__(self, ids: VertexIds, sections: Mapping[str, NDArray[Any]]) -> None:
        self._ids, self._starts = ids, sections["label_starts"]
        self._text = sections["label_text"].data

    def of(self, vertices: Sequence[Vertex]) -> list[str | None]:
        positions = self._ids.positions(vertices)
        found = zip((positions >= 0).tolist(), self._at(positions.clip(0)), strict=True)
        return [label if exists and label else None for exists, label in found]

    def owners(self, label: str) -> list[Vertex]:
        return self._ids.vertices(np.array(self._positions.get(label.casefold(), []), np.int64))

    def _at(self, positions: NDArray[np.int64]) -> list[str]:
        starts, ends = self._starts[positions].tolist(), self._starts[positions + 1].tolist()
        return [str(self._text[a:b], "utf-8") for a, b in zip(starts, ends, strict=True)]

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for at, label in enumerate(self._at(np.arange(len(self._starts) - 1))):
            if label:
                found[label.strip().casefold()].append(at)
        return found
