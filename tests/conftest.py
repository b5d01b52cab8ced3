import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def cache_dir(tmp_path, monkeypatch):
    """Every test gets an empty cache, and none touches the user's."""
    folder = tmp_path / "localcore-cache"
    monkeypatch.setenv("LOCALCORE_CACHE", str(folder))
    return folder
