import bz2
import csv
import gzip
import io
import lzma
import os
import random
import zipfile

import networkx as nx
import pytest

from localcore.errors import LocalcoreError, SourceError
from localcore.textfiles import streams
from localcore_adapters.edgelist.options import FORMATS, ReadOptions
from localcore_adapters.edgelist.readers import documents, read_graph
from tests.adapters.edgelist.helpers import edge_set, edges, load, write
from tests.reference import SHARED, needs_shared

TRIANGLE = "1-2 2-3 3-1"
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="undirected">'
SAMPLES = [
    ("edgelist", "x.graph", "1 2 / 2 3 / 3 1", TRIANGLE, ""),
    ("edgelist", "x.mtx", "1 2 / 2 3 / 3 1", TRIANGLE, ""),
    ("edgelist", "x.csv", 'from,to,w / "1",2,0.5 / 2,3,1 / 3,1,2', TRIANGLE, ""),
    ("konect", "x", "% sym positive / % 3 3 3 / 1 2\t5 / 2 3 / 3 1 1 99", TRIANGLE, ""),
    ("konect", "x", "% bip unweighted / 1 1 / 1 2 / 2 1", "L1-R1 L1-R2 L2-R1", ""),
    ("mtx", "x", "%%MatrixMarket matrix coordinate real general / 3 3 1 / 2 1 .5", "1-2", "3"),
    ("mtx", "x", "%%MatrixMarket matrix coordinate pattern general / 1 2 1 / 1 1", "L1-R1", ""),
    ("mtx", "x.mtx", "4 4 3 / 1 2 / 2 3 / 3 1", TRIANGLE, "4"),
    ("sif", "x.sif", "1 pp 2 3 / 2 pd 3 / 4", TRIANGLE, "4"),
    ("sif", "x.sif", "source\ttype\ttarget / a b\tbinds to\tc d", "a_b-c_d", ""),
    ("adjlist", "x.adjlist", "# c / 1 2 3 # c / 2 3 / 4", TRIANGLE, "4"),
    ("adjlist", "x.adj", "1: [2, 3] / 2: [3] / 4: []", TRIANGLE, "4"),
    ("adjlist", "x.adj", "a: b, c / b: c", "a-b a-c b-c", ""),
    ("pajek", "x", '*Vertices 4 / 1 "a b" 0 0 / *Arcs / 1 2 1 / *Edges / 2 3 / 3 1', TRIANGLE, "4"),
    ("pajek", "x", "*Network n / *vertices 3 / *Edgeslist / 1 2 3 / 2 3", TRIANGLE, ""),
    ("pajek", "x", "*Vertices 3 / *Matrix / 0 1 1 / 0 0 2.5 / 0 0 0", TRIANGLE, ""),
    ("pajek", "x", "*Vertices 3 1 / *Matrix / 0 1 / *Partition p / *Vertices 3 / 1", "1-3", "2"),
    ("dimacs", "x", "c hi / p edge 4 3 / n 1 7 / e 1 2 / e 2 3 / e 3 1", TRIANGLE, "4"),
    ("dimacs", "x", "p sp 3 3 / a 1 2 9 / a 2 3 9 / a 3 1 9", TRIANGLE, ""),
    ("metis", "x.graph", "3 3 / 2 3 / 1 3 / 1 2", TRIANGLE, ""),
    ("metis", "x.graph", "% c / 4 1 /  / 3 / 2", "2-3", "1 4"),
    ("metis", "x.metis", "3 2 11 2 / 7 7 2 9 / 7 7 1 9 3 8 / 7 7 2 8", "1-2 2-3", ""),
    (
        "gml",
        "x",
        'graph [ node [ id 1 label "é" ] node [ id 2 ] node [ id 3 ] / '
        "edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]",
        "1-2",
        "3",
    ),
    (
        "graphml",
        "x",
        GRAPHML + '<node id="3"/><edge source="é" target="2"/></graph></graphml>',
        "é-2",
        "3",
    ),
    (
        "gexf",
        "x",
        '<?xml version="1.0"?> / <gexf xmlns="http://gexf.net/1.3" version="1.3"><graph><nodes>'
        '<node id="1"/><node id="2"/></nodes><edges><edge source="1" target="2"/></edges></graph>'
        "</gexf>",
        "1-2",
        "",
    ),
]


def zipped(data, name="inner.txt"):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
        archive.writestr("__MACOSX/._" + name, b"\0")
    return buffer.getvalue()


def real_files():
    if not SHARED.is_dir():
        return []
    with (SHARED / "formats" / "expected.tsv").open(encoding="utf-8") as file:
        return [pytest.param(row, id=row["file"]) for row in csv.DictReader(file, delimiter="\t")]


@needs_shared
@pytest.mark.parametrize("row", real_files())
def test_real_files(row, caplog):
    graph = load(SHARED / "formats" / row["file"])
    cores = nx.core_number(graph)
    found = {
        "vertices": graph.graph["vertices"] - graph.graph["isolated"],
        "edges": graph.graph["edges"],
        "degeneracy": max(cores.values()),
        "degree": graph.degree[row["vertex"]],
        "core": cores[row["vertex"]],
    }
    assert found == {key: int(row[key]) for key in found}
    assert not caplog.messages


@pytest.mark.parametrize(("expected_format", "name", "text", "expected", "isolated"), SAMPLES)
def test_formats(tmp_path, expected_format, name, text, expected, isolated):
    lines = text.replace(" / ", "\r\n")
    for graph in (
        load(write(tmp_path, text, name)),
        load(write(tmp_path, zipped(lines.encode("utf-16"), name), "download.zip")),
        load(write(tmp_path, text, "misnamed.sif"), input_format=expected_format),
    ):
        assert graph.graph["format"] == expected_format
        assert edge_set(graph) == edges(expected)
        assert set(nx.isolates(graph)) == set(isolated.split())


@pytest.mark.parametrize(
    "writer", ["edgelist", "weighted_edgelist", "adjlist", "gml", "graphml", "gexf", "pajek"]
)
def test_what_networkx_writes(tmp_path, writer):
    graph = nx.karate_club_graph()
    getattr(nx, f"write_{writer}")(graph, tmp_path / "graph")
    if writer == "pajek":
        graph = nx.convert_node_labels_to_integers(graph, 1)
    assert edge_set(load(tmp_path / "graph")) == edge_set(graph)


@pytest.mark.parametrize(
    ("start", "row"),
    [
        ("%%MatrixMarket matrix coordinate real symmetric\n60 60 300\n", "{} {} 0.5\n"),
        ("p edge 60 300\n", "e {} {}\n"),
        ("*Vertices 60\n*Edges\n", " {} {}\n"),
        ("% sym unweighted\n", "{}\t{} \n"),
    ],
)
def test_undirected_formats_in_many_blocks_keep_their_edges_with_mutual(
    tmp_path, monkeypatch, start, row
):
    monkeypatch.setattr(streams, "PIECE_BYTES", 300)
    graph = nx.convert_node_labels_to_integers(nx.gnm_random_graph(60, 300, seed=1), 1)
    path = write(tmp_path, start + "".join(row.format(*edge) for edge in graph.edges))
    assert edge_set(load(path, direction="mutual")) == edge_set(graph)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x", "%%MatrixMarket matrix array real general / 2 2 / 1 / 2", "dense"),
        ("x", "%%MatrixMarket matrix coordinate real general / 3 3 2 / 1 2 1", "2 entries"),
        ("x", "%%MatrixMarket matrix coordinate real general / 3 3 1 / 0 2 1", "line 3"),
        ("x", "p edge 2 1 / e 1 3", "line 2"),
        ("x", "*Vertices 2000000000 / *Edges / 1 2", "limit"),
        ("x", "*Vertices 2 / *Edges / 1 2 / *Vertices 2", "second network"),
        ("x.graph", "4 4 / 2 3 / 1 3 4", "4 edges are declared"),
        ("x.sif", "a pp b / a c", "line 2"),
        ("x.adjlist", "a 1 / b {}", "edge data"),
        ("x", "graph [ node [ id 1 ", "not valid gml"),
        ("x", GRAPHML, "not valid graphml"),
        ("x", '<!DOCTYPE x [<!ENTITY a "b">]>' + GRAPHML, "entities"),
        ("x", GRAPHML + " " * 2000, "is read up to"),
    ],
)
def test_malformed_files(tmp_path, monkeypatch, name, text, message):
    monkeypatch.setattr(documents, "MAX_DOCUMENT_BYTES", 1000)
    with pytest.raises(SourceError, match=message):
        load(write(tmp_path, text, name))


def damaged(rng, data):
    noise = [*(bytes([byte]) for byte in b'\n\r\t ,;|"#%*-019[{<\0\xff'), "²٣é".encode()]
    noise += [b"9" * 30, b"9" * 5000, b"source", b"\xff\xfe", b"\xc2\xb2", b"\xc2\xa0"]
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 1, 3, 1000])
        data = data[:start] + rng.choice([b"", data[start // 2 : start], *noise]) + data[end:]
    return data


def test_fuzzed_files_give_a_graph_or_our_error(tmp_path):
    """For a longer run, set LOCALCORE_FUZZ_ROUNDS."""
    rng = random.Random(0)
    outcomes = set()
    for _ in range(int(os.environ.get("LOCALCORE_FUZZ_ROUNDS", 1500))):
        _, name, text, *_ = rng.choice(SAMPLES + SAMPLES[:3] * 4)
        data = damaged(rng, text.replace(" / ", "\n").encode())
        if rng.random() < 0.1:
            data = damaged(
                rng, rng.choice([gzip.compress, bz2.compress, lzma.compress, zipped])(data)
            )
        options = rng.choice(
            [{}] * 6
            + [{"input_format": rng.choice(FORMATS)}, {"header": rng.random() < 0.5}]
            + [{"columns": "3,1"}, {"columns": "to,w"}, {"delimiter": rng.choice(",\t ]#§")}]
            + [{"encoding": rng.choice(["utf-16", "latin-1", "utf-8", "shift_jis"])}]
        )
        path = write(tmp_path, data, name)
        try:
            for kind, ids in read_graph(str(path), name, ReadOptions.parse(options), {}):
                assert kind == "vertices" or len(ids.numbers) % 2 == 0
                assert all(ids.texts())
            outcomes.add("graph")
        except LocalcoreError as error:
            assert "\n" not in str(error)
            outcomes.add("error")
    assert outcomes == {"graph", "error"}


@pytest.mark.parametrize("rows", ["1 2 0,5 / 2 3 1,5", "1;2;0,5 / 2;3;1,5", "1,2 / 2,3"])
def test_konect_saved_by_a_spreadsheet(tmp_path, rows):
    assert edge_set(load(write(tmp_path, f"% sym weighted / {rows}"))) == edges("1-2 2-3")


@pytest.mark.parametrize("value", ["NaN", "Inf", "-Inf"])
def test_gml_with_a_value_that_is_not_finite(tmp_path, value):
    text = f"graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 /   weight {value} / ] ]"
    assert edge_set(load(write(tmp_path, text))) == edges("1-2")


@pytest.mark.parametrize("space", ["www.gexf.net/1.3", "gexf.net/1.2", "www.gexf.net/1.1draft"])
def test_gexf_of_any_version(tmp_path, space):
    text = (
        f'<gexf xmlns="http://{space}" xmlns:viz="http://{space}/viz"><graph><nodes>'
        '<node id="a"><viz:size value="2"/></node><node id="b"/></nodes>'
        '<edges><edge source="a" target="b"/></edges></graph></gexf>'
    )
    assert edge_set(load(write(tmp_path, text))) == edges("a-b")
