"""The lists that one batch asks for: its request, and what its replies give to each list."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from localcore_adapters.http.bare import sign_of_more
from localcore_adapters.http.endpoints import Batch
from localcore_adapters.http.paging import next_page_flag
from localcore_adapters.http.replies import WITHHELD, Entries, Misfit, Reply, shape
from localcore_adapters.http.weights import Stated


@dataclass(eq=False)
class Member:
    """One side of one vertex's list."""

    vertex: str
    side: int
    batch: Batch
    token: str | None = None
    """The paging token of its next page."""
    count: int = 0
    """Its items so far, with those that came before this call."""
    ids: dict[str, None] = field(default_factory=dict)
    weights: tuple[Stated, ...] = ()
    items: int = 0
    total: int | None = None
    is_present: bool = False
    is_truncated: bool = False
    is_complete: bool = False
    """The service has said that the batch has no more of it."""
    verdict: str = "ok"
    """Or ``missing``, ``private`` or ``error``."""

    @property
    def entries(self) -> Entries:
        return Entries(list(self.ids), self.items, self.is_truncated, self.total, self.weights)

    @property
    def entries_so_far(self) -> Entries:
        """The entries of an unfinished list, which say nothing of its length."""
        return self.entries._replace(truncated=False, total=None)

    def add(self, entries: Entries) -> None:
        self.ids |= dict.fromkeys(entries.ids)
        self.weights += entries.weights
        self.items, self.count = self.items + entries.items, self.count + entries.items
        self.total, self.is_present = entries.total, True
        self.is_truncated |= entries.truncated


class Group:
    def __init__(self, members: Sequence[Member]) -> None:
        self.members = members
        self.batch = members[0].batch
        """The batches of both sides have the same request, and replies of the same form."""
        self.longest_page = 1
        """The most items that one side has had in a reply."""
        self._sides = {member.side: member.batch for member in members}
        self._by_vertex = {s: {m.vertex: m for m in members if m.side == s} for s in self._sides}

    def request(self, token: str | None) -> tuple[str, Any]:
        """The URL and the JSON to post, for the shared page at `token`."""
        vertices = list(dict.fromkeys(member.vertex for member in self.members))
        parts: list[Any] = []
        sides: set[int] = set()
        for number, member in enumerate(self.members):
            cursor = member.batch.endpoint.paging.value(member.token)
            if member.batch.has_part_per_list or member.side not in sides:
                values = {"id": member.vertex, "cursor": cursor, "alias": _alias(number)}
                if (part := member.batch.part.fill({**values, "ids": vertices})) not in parts:
                    parts.append(part)
            sides.add(member.side)
        return self.batch.fill(vertices, parts, cursor, token)

    def take(self, reply: Reply) -> Entries:
        """Give each member its part of a reply. Returns the page as a whole.

        That page's ids serve only to tell it from other pages.
        """
        before = [member.items for member in self.members]
        page = self._take_rows(reply) if self.batch.rows else self._take_entries(reply)
        for side, batch in self._sides.items():
            own = [pair for pair in zip(self.members, before, strict=True) if pair[0].side == side]
            self.longest_page = max(self.longest_page, sum(m.items - items for m, items in own))
            if batch.complete and batch.complete(reply.body) is True:
                for member, _ in own:
                    member.is_complete = True
        return page

    def _take_rows(self, reply: Reply) -> Entries:
        """Each row is an item in the lists of the vertices that it names."""
        assert self.batch.rows
        rows = self.batch.rows(reply.body)
        if self.batch.checks_errors and _errors(reply):
            return self._fail_all()
        if not isinstance(rows, list):
            raise Misfit(f"{self.batch.rows.key} gives {shape(rows)}; point it at a list")
        shares: dict[Member, list[Any]] = {member: [] for member in self.members}
        has_strays = False
        for row in rows:
            has_strays |= not (owners := self._owners(row))
            for member in owners:
                shares[member].append(row)
        # A row that names no member may belong to one that the service spells in another way.
        is_cut = has_strays or self.batch.shape.is_truncated(reply.body)
        if not self.batch.paging:
            is_cut |= bool(sign_of_more(reply) or next_page_flag(reply.body))
        for member in self.members:
            member.add(member.batch.shape.of_items(shares[member], is_cut))
        total = self.batch.shape.total(reply.body, reply.headers)
        return Entries([repr(row) for row in rows[:1] + rows[-1:]], len(rows), is_cut, total)

    def _owners(self, row: Any) -> list[Member]:
        found = {side: batch.vertex and batch.vertex(row) for side, batch in self._sides.items()}
        if all(value is None for value in found.values()):
            raise Misfit(f"a row is {shape(row)}; set {self.batch.vertex_key} to its vertex's path")
        owners: list[Member] = []
        for side, value in found.items():
            values = value if isinstance(value, list) else [] if value is None else [value]
            named = self.batch.id_rules.all_from_json(values, self._sides[side].vertex_key)
            members = self._by_vertex[side]
            owners += [members[vertex] for vertex in members.keys() & named]
        return owners

    def _take_entries(self, reply: Reply) -> Entries:
        found = self.batch.entries(reply.body) if self.batch.entries else reply.body
        errors = _errors_by_entry(reply, found) if self.batch.checks_errors else {}
        if None in errors:
            return self._fail_all()
        keys = {side: _keys_by_vertex(batch, found) for side, batch in self._sides.items()}
        seen: list[str] = []
        own_keys = [
            _alias(number) if m.batch.has_aliases else keys[m.side].get(m.vertex)
            for number, m in enumerate(self.members)
        ]
        self._check_envelope(found, own_keys)
        for member, key in zip(self.members, own_keys, strict=True):
            batch = member.batch
            if key in errors:
                member.verdict = _verdict(batch, replace(reply, body={"errors": errors[key]}))
            elif key is not None and (entry := _entry(member, found, key)) is not None:
                seen += _take_entry(member, entry, reply)
            elif errors:  # One of them may have made its entry null.
                member.verdict = "error"
        return Entries(seen, len(seen), truncated=False, total=None)

    def _fail_all(self) -> Entries:
        for member in self.members:
            member.verdict = "error"
        return WITHHELD

    def _check_envelope(self, found: Any, keys: Sequence[Any]) -> None:
        """Refuse an envelope or an error in place of the entries: every vertex would be missing."""
        is_guess = not (self.batch.entries or self.batch.endpoint.request)
        if is_guess and isinstance(found, dict) and found and found.keys().isdisjoint(keys):
            raise Misfit(
                f"the reply is {shape(found)}, with no entry that was asked for; "
                f"set {self.batch.entries_key} to the JMESPath of its entries"
            )


def _alias(number: int) -> str:
    return f"list{number}"


def _keys_by_vertex(batch: Batch, found: Any) -> dict[str, Any]:
    if batch.has_aliases and isinstance(found, dict):
        return {}
    if batch.vertex and isinstance(found, list) and not batch.has_aliases:
        pairs = [(batch.vertex(entry), i) for i, entry in enumerate(found) if entry is not None]
    elif not batch.vertex and isinstance(found, dict):
        pairs = [(key, key) for key in found]
    else:
        raise Misfit(
            f"{batch.entries_key} gives {shape(found)}; it needs an object keyed by id or alias, "
            f"or a list together with {batch.vertex_key}"
        )
    return {batch.id_rules.from_json(name, batch.vertex_key): key for name, key in pairs}


def _entry(member: Member, found: Any, key: Any) -> Any:
    batch = member.batch
    if not batch.has_aliases:
        return found[key]
    entry = found.get(key)
    name = batch.vertex(entry) if batch.vertex else None
    is_other = (
        name is not None and batch.id_rules.from_json(name, batch.vertex_key) != member.vertex
    )
    return None if is_other else entry  # Under a second name, a vertex would count twice.


def _take_entry(member: Member, entry: Any, reply: Reply) -> list[str]:
    batch = member.batch
    for verdict, test in (("missing", batch.missing), ("private", batch.private)):
        if test and test(entry):
            member.verdict = verdict
            return []
    member.add(entries := batch.shape.read(entry, {}))
    more, member.token = batch.more(entry) if batch.more else None, None
    if more is None:
        more = next_page_flag(entry)
    if batch.cursor and more is not False:
        member.token = batch.endpoint.paging.token(batch.cursor(entry), reply, batch.cursor.key)
    member.is_truncated |= bool(more) and member.token is None
    return [f"{member.vertex} {each}" for each in entries.ids]


def _errors(reply: Reply) -> list[Any]:
    errors = reply.body.get("errors") if isinstance(reply.body, dict) else None
    return errors if isinstance(errors, list) else [errors] if errors else []


def _errors_by_entry(reply: Reply, found: Any) -> dict[Any, list[Any]]:
    """GraphQL's errors, under the key in `found` that their path leads through, or else None."""
    by_entry: dict[Any, list[Any]] = {}
    for error in _errors(reply):
        by_entry.setdefault(_entry_at(error, reply.body.get("data"), found), []).append(error)
    return by_entry


def _entry_at(error: Any, node: Any, found: Any) -> Any:
    try:
        for step in error["path"]:
            inner = node[step]
            if node is found:
                return step
            node = inner
    except (LookupError, TypeError):
        pass
    return None


def _verdict(batch: Batch, errors: Reply) -> str:
    """What an entry's errors say of its list. An endpoint's own URL has rules that do not apply."""
    verdict = None if batch.endpoint.request else batch.endpoint.rules.verdict(errors)
    return verdict if verdict in ("missing", "private") else "error"
