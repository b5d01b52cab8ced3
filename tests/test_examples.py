import subprocess
import sys

import networkx as nx
import pytest

from localcore import PartialGraph
from localcore.testing import serve
from tests.reference import ROOT

SPIDER = ROOT / "examples" / "crawler_scrapy.py"
SCRIPTS = sorted(set(ROOT.glob("examples/*.py")) - {SPIDER})


def output_of(script, folder, *arguments):
    result = subprocess.run(
        [sys.executable, script, *arguments],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
    return result.stdout


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_example_runs(script, tmp_path):
    assert output_of(script, tmp_path).strip()


def test_the_scrapy_spider_resumes_and_reads_no_list_twice(tmp_path):
    assert output_of(SPIDER, tmp_path).endswith("run again to go on\n")
    saved = PartialGraph.load(tmp_path / "known.json").export()
    read = {v for v, is_whole in saved.nodes(data="whole") if is_whole}
    novel = nx.les_miserables_graph()
    with serve(novel, page_size=3, private=["Marguerite"]) as server:
        said = output_of(SPIDER, tmp_path, server.url)
    assert read and read.isdisjoint(server.requests_by_vertex) and said.endswith("done\n")
    for name in "Myriel", "Valjean":
        assert f"{name}: core number in {[nx.core_number(novel)[name]] * 2}" in said
