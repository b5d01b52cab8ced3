"""Pages that cover a whole batch: when to give them up, and how to go on from them later.

No list is whole before the last page, so one very long list would hold up the others and spend
their budget. The service's order of items is not relied on.
"""

import json
from collections.abc import Sequence

from localcore_adapters.http.cursor import Place
from localcore_adapters.http.endpoints import Endpoint
from localcore_adapters.http.groups import Group, Member


def lists_to_drop(group: Group, items: int, total: int | None) -> list[Member]:
    """The long lists, if starting again without them looks cheaper than reading on.

    The pages have had `items` items of `total`. With no total, as many again are assumed, so the
    long lists never waste much more than starting again costs.
    """
    scale = total / items if total and items else 2
    page, members = group.longest_page, [m for m in group.members if not m.is_complete]
    long = [member for member in members if member.count * scale >= 2 * page]
    if not long:
        return []
    counted = sum(member.count for member in members)
    read = min(items, counted)  # One row may be an item in several lists.
    of_short = read * (1 - sum(member.count for member in long) / counted)
    return long if read * (scale - 1) >= of_short * scale + len(long) * page else []


def dump(group: Group, place: Place) -> str:
    """The batch as text. A paging token is valid only for the same request, so save all members."""
    members = [[m.vertex, m.side, m.count, int(m.is_truncated)] for m in group.members]
    state = [vars(place), group.longest_page, members]
    return json.dumps(state, separators=(",", ":"))


def load(text: str, endpoints: Sequence[Endpoint]) -> tuple[Group, Place]:
    place, longest_page, saved = json.loads(text)
    members = []
    for vertex, side, count, is_truncated in saved:
        batch = endpoints[side].batch
        assert batch is not None
        members.append(Member(vertex, side, batch, count=count, is_truncated=bool(is_truncated)))
    group = Group(members)
    group.longest_page = longest_page
    return group, Place(**place)
