"""The clock that stamps files moves in ticks, and two edits within one tick get the same stamp."""

import time

TICK_SECONDS = 0.02
COARSE_TICK_SECONDS = 2.0  # On file systems that keep whole seconds.


def rest_of_tick(stamp_ns: int) -> float:
    """The seconds until any edit is sure to get a later time than `stamp_ns`."""
    tick = TICK_SECONDS if stamp_ns % 10**9 else COARSE_TICK_SECONDS
    age = time.time() - stamp_ns / 1e9
    if age < -tick:  # Another machine's clock, whose tick may have only just begun.
        return TICK_SECONDS
    return min(max(tick - age, 0), tick)
