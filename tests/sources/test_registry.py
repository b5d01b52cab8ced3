import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib import metadata

import networkx as nx
import pytest

from localcore import LocalcoreError
from localcore.errors import UsageError
from localcore.sources.registry import PRESETS, describe, open_adapter
from tests.reference import ROOT

PLUGIN = """
class Ring:
    def __init__(self, source, options):
        self.size, self.options = int(source.partition("://")[2]), options

    async def neighbors(self, vertex):
        return [(vertex - 1) % self.size, (vertex + 1) % self.size]
"""


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """An installed package that offers ring://, and tries to take over a built-in name."""
    (tmp_path / "ring_plugin.py").write_text(PLUGIN)
    info = tmp_path / "ring_plugin-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: ring-plugin\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[localcore.adapters]\nring = ring_plugin:Ring\nfunction = ring_plugin:Ring\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("ring_plugin", None)


def kind(source):
    return type(open_adapter(source)).__module__.replace(".memory", "").split(".")[1]


async def test_a_third_party_s_adapter_is_chosen_by_scheme(plugin):
    adapter = open_adapter("ring://5", {"colour": "red", "direction": None})
    assert await adapter.neighbors(0) == [4, 1]
    assert adapter.options == {"colour": "red"}


def test_a_plugin_cannot_replace_a_built_in_adapter(plugin):
    assert len(metadata.entry_points(group="localcore.adapters", name="function")) == 2
    assert kind(lambda vertex: []) == "function"


def test_an_unknown_scheme_says_what_to_do():
    with pytest.raises(UsageError, match="no adapter is installed for ring://; install"):
        open_adapter("ring://5")


async def test_a_database_is_known_by_its_header_not_its_name(tmp_path):
    with closing(sqlite3.connect(tmp_path / "graph.csv")) as connection:
        connection.execute("CREATE TABLE edges (u, v)")
    (tmp_path / "graph.db").write_text("1 2\n")
    adapter = open_adapter(tmp_path / "graph.csv")
    await adapter.aclose()
    assert type(adapter).__name__ == "DatabaseAdapter"
    assert kind(str(tmp_path / "graph.db")) == "files"


def test_graphs_and_urls():
    class Mine(nx.DiGraph):
        pass

    assert kind(Mine()) == "networkx"
    assert kind("http://127.0.0.1/{id}") == "http"  # Opening sends nothing.


def test_an_adapter_is_used_as_it_is_and_takes_no_options():
    class Mine:
        async def neighbors(self, vertex):
            return []

    adapter = Mine()
    assert open_adapter(adapter, {"direction": None}) is adapter
    with pytest.raises(UsageError, match="'direction' does not apply"):
        open_adapter(adapter, {"direction": "mutual"})


@pytest.mark.parametrize("source", [None, 7, [(1, 2)], {1: [2]}])
def test_something_that_is_no_source(source):
    with pytest.raises(UsageError, match="is not a source; pass a path"):
        open_adapter(source)


def test_a_folder_does_not_hide_a_preset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert {path.stem for path in ROOT.glob("adapters/*/http/presets/*.toml")} <= PRESETS
    for name in "openalex", "edges":
        (tmp_path / name).mkdir()
        (tmp_path / name / "0.csv").write_text("1,2\n")
    assert [*map(kind, ["openalex", "./openalex", "edges"])] == ["http", "files", "files"]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(LocalcoreError, match=r"absent\.db.*no such file"):
        open_adapter(tmp_path / "absent.db")


def test_a_label_carries_no_secret():
    assert describe("https://me:pass@api.example/{id}?key=secret") == "https://api.example"


def test_opening_a_file_imports_neither_networkx_nor_aiohttp(tmp_path):
    (tmp_path / "graph.txt").write_text("1 2\n")
    script = (
        "import sys; from localcore.sources.registry import open_adapter\n"
        "open_adapter('graph.txt')\n"
        "print({'networkx', 'aiohttp'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"set()\n"
