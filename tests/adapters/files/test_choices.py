"""Files of several graphs, and files cut short, are refused with a flag that reads them."""

import zipfile

import pytest

from localcore.errors import LocalcoreError
from tests.adapters.files.helpers import advised, attempt, edge_set, edges, load, write

GRAPHML = '<graph id="{}"><edge source="{}" target="{}"/></graph>'
SEVERAL = {
    "graphml": f"<graphml>{GRAPHML.format('May', 1, 2)}{GRAPHML.format('in June', 2, 3)}</graphml>",
    "alike": f"<graphml>{GRAPHML.format('G', 1, 2)}{GRAPHML.format('G', 2, 3)}</graphml>",
    "gml": "graph [ edge [ source 1 target 2 ] ] graph [ edge [ target 3 source 2 ] ]",
    "gdf": "nodedef>name / edgedef>a,b / 1,2 / nodedef>name / 3 / edgedef>a,b / 2,3",
    "gexf": f"<gexf>{GRAPHML.format('', 1, 2)}{GRAPHML.format('', 2, 3)}</gexf>",
    "jsonl": '{"nodes": [], "links": [[1, 2]]} / {"nodes": [], "links": [[2, 3]]}',
    "dot": 'graph a { 1 -- 2 }; / strict digraph "b" { 2 -> 3 }',
    "pajek": "*Network a / *Vertices 2 / *Edges / 1 2 / *Partition p / *Vertices 2 / 1 / 1 / "
    "*Network b c / *Vertices 3 / *Arcs / 2 3",
}


def readings(path):
    """The edges under each flag that the refusal names."""
    graph, said = attempt(path)
    assert graph is None
    return [edge_set(load(path, **options)) for options in advised(said)]


@pytest.mark.parametrize("kind", SEVERAL)
def test_several_graphs(tmp_path, kind):
    path = write(tmp_path, SEVERAL[kind])
    assert readings(path) == [edges("1-2"), edges("2-3")]
    with pytest.raises(LocalcoreError, match=r"has no .*'other'.*--table"):
        load(path, table="other")


def test_several_files_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("net/rel.csv", "from,to\n1,2\n")
        archive.writestr("net/more.gml", "graph [ edge [ source 2 target 3 ] ]")
    assert readings(tmp_path / "both.zip") == [edges("1-2"), edges("2-3")]


@pytest.mark.parametrize(
    "text",
    [
        "p edge 3 3 / e 1 2",
        "p edge 3 2 / e 1 2",
        "% sym unweighted / % 2 3 3 / 1 2",
        "%%MatrixMarket matrix coordinate pattern symmetric / 3 3 2 / 2 1",
        "*Vertices 3 / *Edges 2 / 1 2",
        "*Vertices 3 / *Matrix / 0 1 0 / 1 0",
        "dl n=3 / data: / 0 1 0 / 1",
        "1 3 / 2 {}",
        '<gexf><graph><edges count="2"><edge source="1" target="2"/></edges></graph></gexf>',
    ],
)
def test_fewer_rows_than_declared(tmp_path, text):
    assert readings(write(tmp_path, text)) == [edges("1-2")]


def test_fewer_lists_than_declared(tmp_path):
    assert readings(write(tmp_path, "4 3 / 2 / 1", "x.metis")) == [edges("1-2")]


@pytest.mark.parametrize(
    "text",
    [
        "*Vertices 3 / *Edges / 1 2 1 / 1 3 0 / 2 3 0.0",
        "nodedef>name / 1 / 2 / 3 / edgedef>a,b,weight / 1,2,1 / 1,3,0 / 2,3,0",
        '{"nodes": [1, 2, 3], "links": [{"from": 1, "to": 2, "weight": 1}, '
        '{"from": 1, "to": 3, "weight": 0}, {"from": 2, "to": 3, "weight": 0}]}',
    ],
)
def test_zero_is_no_edge_where_every_pair_is_listed(tmp_path, text):
    assert edge_set(load(path := write(tmp_path, text))) == edges("1-2")
    assert edge_set(load(path, skip_zeros=False)) == edges("1-2 1-3 2-3")
