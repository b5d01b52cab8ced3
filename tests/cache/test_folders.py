"""Where the cache folder lies."""

import networkx as nx
import pytest

import localcore
from localcore.cache import folders


@pytest.mark.parametrize(("folder", "warnings"), [("my home/cache", 1), ("my home/local/cache", 0)])
def test_a_network_disk_gets_one_warning(tmp_path, monkeypatch, caplog, folder, warnings):
    home = f"{tmp_path}/my\\040home"
    mounts = tmp_path / "mounts"
    mounts.write_text(f"a / ext4 rw 0 0\nb:/h {home} nfs4 rw 0 0\nc {home}/local xfs rw 0 0\n")
    monkeypatch.setattr(folders, "MOUNT_TABLE", mounts)
    for _ in range(2):
        localcore.core_numbers(nx.path_graph(2), [0], cache=tmp_path / folder, cache_key="path")
    assert caplog.text.count("network disk") == warnings
