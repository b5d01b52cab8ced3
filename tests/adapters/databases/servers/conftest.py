import os
from contextlib import closing

import pytest

from localcore_adapters.databases import lists
from tests.adapters.databases.servers.databases import KINDS


@pytest.fixture
def database(request, tmp_path, monkeypatch):
    # PyMySQL would load the system's certificates for each connection, which takes 0.1 s.
    monkeypatch.setenv("SSL_CERT_FILE", os.devnull)
    with closing(KINDS[request.param](tmp_path)) as scratch:
        yield scratch


@pytest.fixture
def short_pages(monkeypatch):
    monkeypatch.setattr(lists, "FIRST_PAGE", 4)
