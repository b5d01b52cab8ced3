"""The lists that a likely core number rests on, and the same lists as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from localcore.search.graph import COMPLETE, UNBOUNDED, KnownGraph

Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Reals = NDArray[np.floating[Any]]

NOBODY: Final = -1
_MOST_ENTRIES = 5000
_MANY_DRAWS, _MANY_LISTS = 300, 800


@dataclass(frozen=True)
class Arrays:
    """Vertices are numbered afresh: the roots, then the other read ones, then the unread."""

    roots: int
    vertices: Ints
    """The graph's number of each."""
    starts: Ints
    """Where each list begins among the entries, and where the last ends."""
    namers: Ints
    """For each entry, the vertex whose list it is in."""
    named: Ints
    """For each entry, the vertex that it names."""
    unseen: Reals
    """How many more entries each list has, or is taken to have."""
    finders: Ints
    """For each read vertex, the list that it was drawn from, or `NOBODY`."""
    told: Ints
    """Each vertex's degree if the source has told it without the list, and else -1."""
    keys: Ints
    """For each read vertex, a hash of its id."""
    is_directed: bool

    @property
    def read(self) -> int:
        return len(self.finders)

    @property
    def degrees(self) -> Reals:
        return np.diff(self.starts) + self.unseen

    @property
    def all_degrees(self) -> Reals:
        """`degrees`, and then `told` for the unread vertices."""
        return np.concatenate([self.degrees, self.told[self.read :]])

    @property
    def is_evidence(self) -> Flags:
        """False for each drawn list's entry for its finder.

        That entry is there because of the draw, so it says nothing of the finder's degree.
        """
        marks: Flags = self.finders[self.namers] != self.named
        return marks

    @property
    def drawn(self) -> Ints:
        """The read vertices that stand for the unread ones."""
        return np.flatnonzero(self.finders != NOBODY)

    @property
    def is_large(self) -> bool:
        return len(self.drawn) >= _MANY_DRAWS or self.read >= _MANY_LISTS

    def entries(self, v: int) -> Ints:
        return self.named[self.starts[v] : self.starts[v + 1]]


class Sample:
    """Lists in the order of their choice, each with the entries that it had when it was added."""

    def __init__(self, graph: KnownGraph) -> None:
        self.graph = graph
        self.places: dict[int, int] = {}
        self._lists: list[Ints] = []
        self._finders: list[int] = []
        self._keys: Ints = np.zeros(0, np.uint32)

    def __len__(self) -> int:
        return len(self.places)

    def copy(self) -> "Sample":
        other = Sample(self.graph)
        other.places, other._keys = dict(self.places), self._keys
        other._lists, other._finders = self._lists.copy(), self._finders.copy()
        return other

    def can_add(self, v: int) -> bool:
        """Whether v's own list has shown anything, if only that it is empty."""
        return self.graph.state[v] == COMPLETE or self.graph.shown(v) > 0

    def entries(self, v: int) -> Ints:
        """What v's own list has shown so far; of a very long one, a random part."""
        graph = self.graph
        listed = graph.listed(v) if graph.unlisted(v) else graph.adjacent[v]
        entries: Ints = np.fromiter(listed, np.int32, len(listed))
        if len(entries) > _MOST_ENTRIES:
            entries = entries[np.argpartition(self.keys(entries), _MOST_ENTRIES)[:_MOST_ENTRIES]]
        return entries

    def add(self, v: int, finder: int = NOBODY) -> None:
        """Take v's list. `finder` is the vertex from whose list v was drawn."""
        self._finders.append(self.places.get(finder, NOBODY))
        self._lists.append(self.entries(v))
        self.places[v] = len(self.places)

    def keys(self, vertices: Ints) -> Ints:
        """A hash of each one's id, which unlike its number is the same in every run."""
        ids = self.graph.ids
        if len(self._keys) < len(ids):
            self._keys = np.pad(self._keys, (0, 2 * len(ids) - len(self._keys)))
        new = vertices[self._keys[vertices] == 0]
        self._keys[new] = [crc32(str(ids[v]).encode(errors="replace")) for v in new.tolist()]
        return self._keys[vertices]

    def arrays(self, roots: int, degrees: Mapping[int, int]) -> Arrays:
        """The first `roots` lists are those of the asked vertices."""
        read, entries = np.fromiter(self.places, np.int32), np.concatenate(self._lists)
        is_unread = np.zeros(len(self.graph.ids), bool)
        is_unread[entries] = True
        is_unread[read] = False
        vertices = np.concatenate([read, np.flatnonzero(is_unread)])
        place = np.zeros(len(is_unread), np.intp)
        place[vertices] = np.arange(len(vertices))
        told = np.full(len(vertices), -1)
        told[place[list(degrees)]] = list(degrees.values())
        lengths = np.fromiter(map(len, self._lists), np.intp)
        return Arrays(
            roots,
            vertices,
            starts=np.concatenate([[0], lengths.cumsum()]),
            namers=np.repeat(np.arange(len(read)), lengths),
            named=place[entries],
            unseen=np.fromiter(map(self._degree, self.places), float) - lengths,
            finders=np.array(self._finders),
            told=told,
            keys=self.keys(read),
            is_directed=self.graph.is_directed,
        )

    def _degree(self, v: int) -> int:
        """Degrees have heavy tails, so a list that goes on is about as long again."""
        most = self.graph.max_degree[v]
        return most if most < UNBOUNDED else 2 * self.graph.shown(v)
