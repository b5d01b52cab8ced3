import runpy
import subprocess
import sys

import networkx as nx
import pytest

from localcore import PartialGraph
from localcore.testing import serve
from tests.reference import ROOT

SPIDER = ROOT / "examples" / "crawler_scrapy.py"
DEMO_API = ROOT / "examples" / "demo_api.py"  # test_docs.py runs it, for the manual's commands.
SCRIPTS = sorted(set(ROOT.glob("examples/*.py")) - {SPIDER, DEMO_API})


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_example_runs(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.strip()


def crawl(folder, *arguments):
    """In a process of its own, since Scrapy's reactor runs only once in each."""
    command = [sys.executable, SPIDER, *arguments]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0 and "Traceback" not in result.stderr, result.stderr
    return result.stdout


def test_the_scrapy_spider_resumes_and_reads_no_list_twice(tmp_path):
    assert crawl(tmp_path).endswith("run again to go on\n")
    saved = PartialGraph.load(tmp_path / "known.json").export()
    read = {v for v, is_whole in saved.nodes(data="whole") if is_whole}
    novel = nx.les_miserables_graph()
    with serve(novel, page_size=3, private=["Marguerite"]) as server:
        said = crawl(tmp_path, server.url)
    assert read and read.isdisjoint(server.requests_by_vertex) and said.endswith("done\n")
    for name in "Myriel", "Valjean":
        assert f"{name}: core number in {[nx.core_number(novel)[name]] * 2}" in said
