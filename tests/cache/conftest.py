import contextlib
import time

import pytest

from tests.adapters.http.stand_in import StandIn


@pytest.fixture
def stand_in():
    with contextlib.ExitStack() as stack:
        yield lambda answer: stack.enter_context(StandIn(answer))


@pytest.fixture
def days_pass(monkeypatch):
    """Moves the clock on. It starts at noon on 2040-01-01, UTC."""
    real = time.time
    ahead = [2209032000 - real()]
    monkeypatch.setattr(time, "time", lambda: real() + sum(ahead))
    return lambda days: ahead.append(days * 86_400)
