"""Counts, times and cores in words."""

from collections import Counter

_UNITS = (86_400, "day"), (3600, "hour"), (60, "minute")


def count(number: int, one: str, many: str | None = None) -> str:
    """Such as "1 list" or "2,000 lists"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def vertex_count(number: int) -> str:
    return count(number, "vertex", "vertices")


def duration(seconds: float) -> str:
    """Such as "90 seconds" or "3 days"."""
    size, unit = next((each for each in _UNITS if seconds >= 2 * each[0]), (1, "second"))
    return count(round(seconds / size), unit)


def directed(term: str, direction: str) -> str:
    """`term` with "out-" or "in-" before it under those directions: "out-core"."""
    return f"{direction}-{term}" if direction in ("out", "in") else term


def core_name(k: object, direction: str) -> str:
    """Such as "5-core", "5-out-core" or "(5, 10)-core"."""
    return f"{k}-{directed('core', direction)}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def tally(counts: Counter[str]) -> str:
    """Such as " (2 ok, 1 missing)", the most frequent first; or nothing if there are no counts."""
    words = ", ".join(f"{number:,} {name}" for name, number in counts.most_common() if number)
    return f" ({words})" if words else ""


def other_statuses(statuses: Counter[str]) -> str:
    """`tally` of the statuses other than ``ok``."""
    return tally(statuses - Counter(ok=statuses["ok"]))
