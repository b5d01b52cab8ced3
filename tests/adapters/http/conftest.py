import contextlib
import itertools

import pytest

from localcore.sources.registry import open_adapter
from tests.adapters.http.stand_in import StandIn


@pytest.fixture(autouse=True)
def no_ambient_tokens(monkeypatch):
    for name in ("GITHUB_TOKEN", "MASTODON_TOKEN", "OPENALEX_API_KEY", "GITEA_TOKEN"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def stand_in():
    with contextlib.ExitStack() as stack:
        yield lambda answer: stack.enter_context(StandIn(answer))


@pytest.fixture
async def connect():
    """Opens a source whose retries come at once."""
    adapters = []

    def connect(source, **options):
        adapters.append(open_adapter(source, {"backoff": 0.001, **options}))
        return adapters[-1]

    yield connect
    for adapter in adapters:
        await adapter.aclose()


@pytest.fixture
def describe(tmp_path):
    """Writes a description of the list at /v/{id}; `text` goes on in that table."""
    numbers = itertools.count()

    def describe(server, text=""):
        path = tmp_path / f"api{next(numbers)}.toml"
        head = f'version = 1\nbase_url = "{server.origin}"\n[neighbors]\nurl = "/v/{{id}}"\n'
        path.write_text(head + text)
        return path

    return describe
