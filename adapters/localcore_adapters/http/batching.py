"""A described service that gives several vertices' lists in one request."""

from collections.abc import Mapping
from typing import Any

from localcore.errors import HiddenVertex, LocalcoreError, MissingVertex
from localcore.sources.protocol import SidePage
from localcore_adapters.http.adapter import HttpAdapter
from localcore_adapters.http.description import Description
from localcore_adapters.http.reading import count_page, raise_refusal


class BatchingHttpAdapter(HttpAdapter):
    """For a service that can also give several vertices' lists in one request."""

    def __init__(self, description: Description) -> None:
        super().__init__(description)
        batch = description.endpoints[0].batch
        assert batch is not None
        self._batch = batch
        self.batch_size = batch.size
        self.batches_later_pages = False

    async def pages_many(
        self, cursors: Mapping[object, str | None]
    ) -> dict[object, list[SidePage] | LocalcoreError]:
        """Each vertex's first page or error. One that came in part or not at all is left out."""
        names = {
            vertex: name
            for vertex, cursor in cursors.items()
            if cursor is None
            and self._load(cursor).turn == 0
            and self._batch.can_carry(name := self.canonical(vertex))
            and self._description.id_rules.can_exist(name)
        }
        if not names:
            return {}
        url, payload = self._batch.request(list(dict.fromkeys(names.values())))
        reply, _ = await self._reader.client.fetch(url, self._batch.rules, payload=payload)
        answers: dict[object, list[SidePage] | LocalcoreError] = {}
        with self._reader.explaining_misfits(self._batch):
            found = self._batch.entries(reply.body)
            for vertex, name in names.items():
                try:
                    if name in found and (page := self._first_page(name, found[name])):
                        answers[vertex] = [page]
                except (MissingVertex, HiddenVertex) as refusal:
                    answers[vertex] = refusal
        return answers

    def _first_page(self, vertex: str, entry: Any) -> SidePage | None:
        for verdict, test in (("missing", self._batch.missing), ("private", self._batch.private)):
            if test and test(entry):
                raise_refusal(verdict, vertex)
        entries = self._batch.shape.read(entry, {})
        self._reader.understood.add(self._batch)
        is_doubtful = not entries.items and self._description.endpoints[0].if_empty
        if entries.truncated or entries.items < (entries.total or 0) or is_doubtful:
            return None
        state = self._load(None)
        count_page(state.places[0], entries)
        state.places[0].ended = True
        return self._side_page(vertex, state, entries)
