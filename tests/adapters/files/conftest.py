import pytest

from localcore_adapters.files import indexing


@pytest.fixture(autouse=True)
def no_wait_for_the_clock(request, monkeypatch):
    """A fresh file costs a tick of waiting, which only the tests of staleness need."""
    if not request.module.__name__.endswith("test_store"):
        monkeypatch.setattr(indexing, "rest_of_tick", lambda _: 0)
