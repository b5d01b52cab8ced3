"""Where the reading of one vertex stands. It is saved with each page, so it holds no secret."""

import hashlib
import json
from dataclasses import dataclass
from typing import Self

from localcore.errors import SourceError

VERSION = 2
"""Version 1 lacks the fields for batches, and loads as it is."""
MAX_IDLE_PAGES = 100


@dataclass
class Place:
    """How far one list has been read."""

    token: str | None = None
    pages: int = 0
    items: int = 0
    surplus: int = 0
    """Items that a total counts but that are no further neighbour: repeats, and null ids."""
    ended: bool = False
    truncated: bool = False
    to_confirm: bool = False
    """The list came empty, and the request of ``if_empty`` is still to be sent."""
    last: str = ""
    """A digest of the last page's ids."""
    idle: int = 0
    """Pages in a row that were empty or the same as the one before."""
    landmark: str = ""
    """A digest of an earlier step, moved up at each power of two: any cycle comes back to it."""
    shown: int = 0
    """Items from batches that did not reach the list's end. `items` leaves them out."""
    tries: int = 0
    """How many such batches there were, which keeps their cursors distinct."""
    shared: str = ""
    """Where the last such batch stopped, if it can go on."""
    alone: bool = False
    """The list is to be asked for outside batches."""

    def advance(self, token: str, ids: list[str], *, counted: bool) -> None:
        """Move on to `token`, unless the pages go round in a circle.

        An offset or page number is `counted` and never repeats, so then the ids show a circle.
        """
        content = _digest(ids) if ids else ""
        step = content if counted else _digest(token)
        repeats = content == self.last if counted else token == self.token
        if step and (repeats or step == self.landmark):
            raise SourceError(
                f"the service gave the same {'page' if counted else 'cursor'} twice, "
                "so the list would never end; check its paging"
            )
        self.idle = self.idle + 1 if content in ("", self.last) else 0
        if self.idle > MAX_IDLE_PAGES:
            raise SourceError(
                f"the service gave {MAX_IDLE_PAGES} pages in a row with nothing new; "
                "check its paging"
            )
        if self.pages.bit_count() == 1:
            self.landmark = step
        self.token, self.last = token, content


@dataclass
class Cursor:
    places: list[Place]
    turn: int = 0
    """The index of the place that is read next."""

    @classmethod
    def load(cls, text: str | None, lists: int) -> Self:
        if text is None:
            return cls([Place() for _ in range(lists)])
        version, turn, *places = json.loads(text)
        if version > VERSION:
            raise SourceError("the saved pages are from another release; renew them with refresh")
        return cls([Place(**place) for place in places], turn)

    @property
    def is_empty(self) -> bool:
        """No list has shown an item yet."""
        return not any(place.items or place.shown for place in self.places)

    def dump(self) -> str | None:
        """As text; None once every list has ended."""
        if self.places[0].ended and self.places[-1].ended:  # There are one or two.
            return None
        places = [{k: v for k, v in vars(p).items() if v} for p in self.places]
        return json.dumps([VERSION, self.turn, *places], separators=(",", ":"))


def _digest(value: object) -> str:
    return hashlib.blake2b(json.dumps(value).encode(), digest_size=8).hexdigest()
