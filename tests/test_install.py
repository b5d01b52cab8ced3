"""A wheel, unpacked outside the checkout and run with no extras."""

import json
import os
import subprocess
import sys
import zipfile

import networkx as nx
from hatchling.builders.wheel import WheelBuilder

from tests.cli.running import LESMIS
from tests.reference import ROOT

# Without `site` no .pth file is read, so an editable install cannot stand in for a missing file.
WITHOUT_EXTRAS = """
import runpy, sys
sys.modules.update(dict.fromkeys(["scipy", "matplotlib", "dask", "distributed", "cloudpickle"]))
runpy.run_module("localcore", run_name="__main__")
"""


def test_the_wheel_is_whole_does_the_main_job_and_names_each_missing_extra(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {
        file.relative_to(package.parent).as_posix()
        for package in (ROOT / "localcore", ROOT / "adapters" / "localcore_adapters")
        for file in package.rglob("*")
        if file.suffix in (".py", ".pyi", ".toml", ".json", ".typed")
    }

    libraries = [folder for folder in sys.path if folder.endswith("-packages")]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(["site", *libraries])}

    def localcore(command, *args):
        call = [sys.executable, "-S", "-c", WITHOUT_EXTRAS, command, LESMIS, *args]
        return subprocess.run(call, cwd=tmp_path, env=environment, capture_output=True, text=True)

    result = localcore("core", "--all", "--format", "jsonl")
    assert result.returncode == 0, result.stderr
    cores = {row["vertex"]: row["lower"] for row in map(json.loads, result.stdout.splitlines())}
    assert cores == nx.core_number(nx.les_miserables_graph())

    for extra, args in [
        ("studies", ["sample"]),
        ("studies", ["core", "Valjean", "--plot", "why.png"]),
        ("dask", ["estimate", "Valjean", "--workers", "2"]),
    ]:
        result = localcore(*args)
        (line,) = result.stderr.splitlines()
        assert (result.returncode, result.stdout) == (1, "")
        assert f"pip install '.[{extra}]'" in line
